import { compileInline } from "../sql/compiler.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { ColumnDescription } from "../sql/table.ts";
import { DEFAULT_LENGTH } from "../sql/value_type.ts";
import { sqlCode } from "./code.ts";

function defaultCode({ default: initial }: ColumnDescription, dialect: Dialect): unknown {
  if (initial?.kind === "now") return "CURRENT_TIMESTAMP";
  return initial?.kind === "sql" ? sqlCode(compileInline(initial.sql, dialect)) : initial?.value;
}

/** The options that would declare this column, without the ones that go without saying. */
export function columnOptions(column: ColumnDescription, dialect: Dialect): Record<string, unknown> {
  const { type, length, precision, scale, values, array, native, nullable, identity, computed } = column;
  return {
    type,
    length: type === "varchar" && length !== DEFAULT_LENGTH ? length : undefined,
    precision,
    scale,
    values,
    array: array || undefined,
    native,
    nullable: nullable || undefined,
    generated: identity || undefined,
    defaultValue: defaultCode(column, dialect),
    computed: computed && sqlCode(compileInline(computed, dialect)),
  };
}

/** What every database's introspection has in common. */
import { keyword } from "../sql/expressions.ts";
import { acceptWritten, InvalidValue } from "../sql/forms.ts";
import type { Codec } from "../sql/dialect.ts";
import type { ColumnDefault } from "../sql/table.ts";
import type { ValueType } from "../sql/value_type.ts";

/** A default's literal as a value of the column's type, or else the SQL as the database gave it. */
export function literalDefault(sql: string, literal: unknown, type: ValueType, codec: Codec): ColumnDefault {
  try {
    const decoded = literal === undefined ? null : codec.decode(literal as never);
    // As a value, JSON's null would mean no default.
    if (decoded !== null) return { kind: "value", value: acceptWritten(decoded, type) };
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
  }
  return { kind: "sql", sql: keyword(sql) };
}

/** The text inside single quotes, or a number's. */
export function plainLiteral(sql: string): string | undefined {
  if (/^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$|^(true|false)$/i.test(sql)) return sql;
  return /^'((?:[^']|'')*)'$/s.exec(sql)?.[1].replaceAll("''", "'");
}

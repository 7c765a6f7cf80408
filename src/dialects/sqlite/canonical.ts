/** SQLite keeps SQL as it was written, so two spellings are compared token by token. */
import { messageOf } from "../../errors/hints.ts";
import type { Spelled } from "../../sql/alteration.ts";
import { compileInline } from "../../sql/compiler.ts";
import { columnType, defaultClause } from "../../sql/ddl.ts";
import type { Run } from "../../sql/dialect.ts";
import { identifier, keyword, list, spell } from "../../sql/expressions.ts";
import type { ColumnDescription, TableDescription } from "../../sql/table.ts";
import { declaredType, parseDeclaredType } from "./column_types.ts";
import { dialect } from "./dialect.ts";
import { defaultOf } from "./introspection.ts";
import { bare, normalized, standalone } from "./stored_sql.ts";

/** The type that introspection would read the column back as. */
export function canonicalType(column: ColumnDescription): string {
  return declaredType({ ...parseDeclaredType(columnType(column, dialect)), name: column.name, nullable: true });
}

/** A literal is compared as the value that it gives the column. */
function asValueOf(sql: string, column: ColumnDescription): string {
  const plain = { ...column, conversion: undefined };
  return defaultClause({ ...plain, default: defaultOf(bare(sql), plain) }, dialect) ?? "NULL";
}

export async function canonical(run: Run, table: TableDescription, subject: Spelled): Promise<string> {
  if ("type" in subject) return canonicalType(subject.type);
  const names = table.columns.map(({ name }) => name);
  const sql = bare(compileInline(subject.expression, dialect));
  const row = list([...new Set([...names, "rowid"])].map((name) => spell`NULL AS ${identifier(name)}`));
  await run(spell`SELECT (${keyword(sql)}) FROM (SELECT ${row}) AS ${identifier(table.name)} LIMIT 0`).catch(
    (error) => {
      // Another program may bring functions and collations of its own.
      if (!/no such (function|collation)/.test(messageOf(error))) throw error;
    },
  );
  return normalized(standalone(subject.as ? asValueOf(sql, subject.as) : sql, table.name, names));
}

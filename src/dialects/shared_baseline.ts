/** What every database's dump has in common. */
import { compileInline } from "../sql/compiler.ts";
import { defaultClause } from "../sql/ddl.ts";
import type { Dialect } from "../sql/dialect.ts";
import { keyword } from "../sql/expressions.ts";
import { inOrderOfNeed } from "../sql/order_of_need.ts";
import { scan } from "../sql/scanner.ts";
import { nameIn } from "../sql/stored_text.ts";
import { type ColumnDescription, type IndexDescription, type TableDescription, tableLabel } from "../sql/table.ts";

export function parentsFirst(tables: readonly TableDescription[]): TableDescription[] {
  const byLabel = new Map(tables.map((table) => [tableLabel(table), table]));
  return inOrderOfNeed(tables, (table) => table.foreignKeys.map((key) => byLabel.get(tableLabel(key.target))));
}

/** A description calls many defaults "now". Where the builder would write another than `stored`, this keeps the SQL. */
export function withStoredDefault(
  column: ColumnDescription,
  stored: string | null | undefined,
  dialect: Dialect,
): ColumnDescription {
  if (!column.default || !stored) return column;
  const bare = (sql: string): string => sql.toLowerCase().replace(/::[\w ."]+(\[\])?|[\s()'"]/g, "");
  if (bare(defaultClause(column, dialect)!) === bare(stored)) return column;
  return { ...column, default: { kind: "sql", sql: keyword(stored) } };
}

/** Whether the builder's CREATE INDEX is `stored`, apart from quotes and case. */
export function buildsIndex(
  table: TableDescription,
  index: IndexDescription,
  stored: string,
  dialect: Dialect,
): boolean {
  const words = (sql: string): string =>
    scan(sql, dialect.lexicon).map((token) => (nameIn(token) ?? token.text).toLowerCase()).toArray().join(" ");
  return words(dialect.ddl.createIndex(table, index).map((sql) => compileInline(sql, dialect)).join(";")) ===
    words(stored);
}

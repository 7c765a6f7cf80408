/**
 * Defaults and expressions as exact SQL. information_schema prints "?" for a character of four bytes, and for a byte that
 * is not text. MySQL's also encodes an expression twice, and cuts bytes short.
 */
import type { Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import type { CatalogRow, ColumnRow } from "./catalog.ts";
import type { Server } from "./server.ts";
import { bracketed, clauseOf, named, type ShownColumn, showTable } from "./shown_table.ts";
import { quote } from "./spelling.ts";
import { literal } from "./values.ts";

export type CheckRow = CatalogRow<"constraint_name" | "check_clause">;

function isDoubtful(text: string | null): boolean {
  return text !== null && /[?\ufffd]/.test(text);
}

/** A column's default as SQL. On MariaDB, even SHOW CREATE TABLE garbles one that is kept as a value, and not as an expression. */
export async function exactDefault(run: Run, table: string, column: ShownColumn): Promise<string | undefined> {
  const printed = clauseOf(column, "DEFAULT")?.slice("DEFAULT ".length);
  if (!printed?.startsWith("'") || !isDoubtful(printed) || /^\w*(text|blob)/.test(column.type)) return printed;
  // The outer join gives a row to ask about. Joined directly, the table would give NULL for a NOT NULL column.
  const name = quote(column.name);
  const empty = `(SELECT ${name} FROM ${quote(table)} LIMIT 0)`;
  // So does a second run of the prepared statement, which a new alias rules out.
  const alias = quote(crypto.randomUUID());
  const [[stored]] = await run(
    keyword(`SELECT DEFAULT(t.${name}) AS ${alias} FROM (SELECT 1) AS one LEFT JOIN ${empty} AS t ON TRUE`),
  );
  return stored === null ? printed : literal(stored);
}

/** MySQL escapes an expression once more, as if it stood in a string. */
function unescaped(printed: string): string {
  return printed.replace(/\\(['\\])/g, "$1");
}

function isExpression({ extra }: ColumnRow): boolean {
  return extra.includes("DEFAULT_GENERATED");
}

function defaultSql(row: ColumnRow): string {
  const printed = row.column_default;
  if (printed === null) return "NULL";
  return isExpression(row) ? unescaped(printed) : row.column_type.startsWith("bit") ? printed : literal(printed);
}

export interface TableRows {
  readonly columns: readonly ColumnRow[];
  readonly checks: readonly CheckRow[];
}

export function asSql({ columns, checks }: TableRows, server: Server): TableRows {
  if (server.catalogHoldsSql) return { columns, checks };
  return {
    columns: columns.map((row) => ({
      ...row,
      column_default: defaultSql(row),
      generation_expression: unescaped(row.generation_expression),
    })),
    checks: checks.map((row) => ({ ...row, check_clause: unescaped(row.check_clause) })),
  };
}

/** One table's rows, with whatever may have been garbled read again in another way. */
export async function exactRows(run: Run, server: Server, table: string, rows: TableRows): Promise<TableRows> {
  const { columns, checks } = rows;
  const isSuspect = (text: string | null): boolean =>
    isDoubtful(text) || (!server.catalogHoldsSql && /^'0x|[^\0-\x7f]/.test(text ?? ""));
  const texts = columns.flatMap((row) => [row.column_default, row.generation_expression]);
  if (![...texts, ...checks.map((row) => row.check_clause)].some(isSuspect)) return rows;
  const shown = await showTable(run, server, table);
  const inside = (clause: string | undefined, printed: string): string =>
    clause && isSuspect(printed) ? bracketed(clause)[0] : printed;
  const exact: ColumnRow[] = [];
  for (const row of columns) {
    const column = named(shown.columns, row.column_name);
    const initial = column && isSuspect(row.column_default) ? await exactDefault(run, table, column) : undefined;
    exact.push({
      ...row,
      column_default: initial && isExpression(row) ? bracketed(initial)[0] : initial ?? row.column_default,
      generation_expression: inside(clauseOf(column, "GENERATED"), row.generation_expression),
    });
  }
  return {
    columns: exact,
    checks: checks.map((row) => {
      const name = row.constraint_name;
      const clause = named(shown.checks, name)?.text ?? clauseOf(named(shown.columns, name), "CHECK");
      return { ...row, check_clause: inside(clause, row.check_clause) };
    }),
  };
}

/** Lets the server spell a type or an expression, in a temporary table that only this connection sees. */
import type { Spelled } from "../../sql/alteration.ts";
import { compileInline } from "../../sql/compiler.ts";
import type { Dialect, Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { mentions } from "../../sql/stored_text.ts";
import type { ColumnDescription, TableDescription } from "../../sql/table.ts";
import { isJsonColumn } from "./column_clauses.ts";
import { parseDeclaredType, storedType } from "./column_types.ts";
import { exactDefault } from "./exact_catalog.ts";
import { NOW } from "./introspection.ts";
import type { Server } from "./server.ts";
import { bracketed, clauseOf, type ShownTable, showTable, withNames } from "./shown_table.ts";
import { quote } from "./spelling.ts";

/** The name of the table, and of the column or check in it. */
const PROBE = "rex_spelling";

async function probe(
  run: Run,
  server: Server,
  dialect: Dialect,
  items: readonly string[],
  read: (shown: ShownTable) => string | Promise<string>,
): Promise<string> {
  await run(keyword(`CREATE TEMPORARY TABLE ${PROBE} (${items.join(", ")})${dialect.ddl.tableOptions}`));
  try {
    return await read(await showTable(run, server, PROBE));
  } finally {
    await run(keyword(`DROP TEMPORARY TABLE ${PROBE}`));
  }
}

async function canonicalType(run: Run, server: Server, dialect: Dialect, type: ColumnDescription): Promise<string> {
  if (type.native?.mysql === undefined) return storedType(type);
  return await probe(
    run,
    server,
    dialect,
    [`${PROBE} ${storedType(type)}`],
    ({ columns: [column] }) => storedType(parseDeclaredType(isJsonColumn(column) ? "json" : column.type, false)),
  );
}

export async function canonical(
  run: Run,
  server: Server,
  dialect: Dialect,
  table: TableDescription,
  subject: Spelled,
): Promise<string> {
  if ("type" in subject) return await canonicalType(run, server, dialect, subject.type);
  const { expression, as } = subject;
  // A comment at its end must not swallow the bracket.
  const sql = `(${compileInline(expression, dialect)}\n)`;
  const items = [
    ...table.columns.filter(({ name }) => mentions(expression, name, dialect))
      .map((column) => `${quote(column.name)} ${storedType(column)}`),
    ...as
      ? [`${PROBE} ${storedType(as)} ${as.computed ? `GENERATED ALWAYS AS ${sql} STORED` : `DEFAULT ${sql}`}`]
      : [`${PROBE} int`, `CONSTRAINT ${PROBE} CHECK ${sql}`],
  ];
  const text = await probe(run, server, dialect, items, async ({ columns, checks }) => {
    const column = columns.at(-1)!;
    if (as && !as.computed) return await exactDefault(run, PROBE, column) ?? "NULL";
    return bracketed(as ? clauseOf(column, "GENERATED")! : checks[0].text)[0];
  });
  // Introspection gives every way to say "now" as the same default.
  return NOW.test(text.replace(/^\((.*)\)$/, "$1")) ? "now" : withNames(text, (name) => name.toLowerCase());
}

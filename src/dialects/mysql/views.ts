import type { Run, Values } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { scan } from "../../sql/scanner.ts";
import type { TableDescription } from "../../sql/table.ts";
import { listing } from "./catalog.ts";
import { introspect } from "./introspection.ts";
import type { Server } from "./server.ts";
import { lexicon, quote } from "./spelling.ts";

/** The catalog names the database before each table and column, which would tie the query to it. */
export function withoutDatabase(query: string, database: string): string {
  const tokens = [...scan(query, lexicon)];
  const isTable = (at: number): boolean => /^(from|join|straight_join|\()$/i.test(tokens[at - 1]?.text);
  const qualifiers = tokens.filter(({ text }, at) =>
    text === quote(database) && tokens[at + 1]?.text === "." && tokens[at - 1]?.text !== "." &&
    (tokens[at + 3]?.text === "." || isTable(at))
  );
  return qualifiers.reduceRight(
    (rest, { start, text }) => rest.slice(0, start) + rest.slice(start + text.length + 1),
    query,
  );
}

export async function views(run: Run, server: Server, values: Values): Promise<TableDescription[]> {
  const found: TableDescription[] = [];
  const rows = await listing(run, { view: "views", fields: ["table_schema", "view_definition"], order: "table_name" });
  for (const { table_name: name, table_schema: database, view_definition: query } of rows) {
    const [described] = await introspect(run, server, values, { name });
    // Without the SHOW VIEW privilege, the query is empty.
    found.push({ ...described, view: { query: query ? keyword(withoutDatabase(query, database)) : undefined } });
  }
  return found;
}

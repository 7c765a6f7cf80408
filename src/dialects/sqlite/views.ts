import { DatabaseError } from "../../errors/errors.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell } from "../../sql/expressions.ts";
import { scan } from "../../sql/scanner.ts";
import type { TableDescription } from "../../sql/table.ts";
import { introspect } from "./introspection.ts";
import { lexicon } from "./spelling.ts";

/** What follows the first AS of a CREATE VIEW. */
function queryOf(sql: string): string {
  const as = scan(sql, lexicon).find(({ text }) => /^as$/i.test(text))!;
  return sql.slice(as.start + as.text.length).trim();
}

export async function views(run: Run): Promise<TableDescription[]> {
  const found: TableDescription[] = [];
  const stored = await run(spell`SELECT name, sql FROM sqlite_schema WHERE type = 'view' ORDER BY name`);
  for (const [name, sql] of stored as string[][]) {
    // SQLite keeps a view whose table has gone, and then cannot say what its columns are.
    const [described] = await introspect(run, { name }).catch((error) => {
      if (error instanceof DatabaseError) return [];
      throw error;
    });
    const columns = described?.columns ?? [];
    const view = { query: keyword(queryOf(sql)) };
    found.push({ name, columns, primaryKey: [], foreignKeys: [], indexes: [], checks: [], view });
  }
  return found;
}

import { changesSchema, type ScriptStatement } from "../sql/script.ts";
import { isOwnTable, tableLabel } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";
import type { QueryResult } from "./contract.ts";
import { hasOwnTable } from "./own_tables.ts";

/** Decides how, and whether, one statement of a schema change runs. */
export type Step = (statement: ScriptStatement, run: () => Promise<QueryResult>) => Promise<QueryResult>;

/** The tables that have capture, whichever process installed it. */
export async function capturedTables(adapter: Adapter): Promise<TableName[]> {
  const { dialect, rows } = adapter;
  if (!dialect.capture || !await hasOwnTable(adapter, "changes")) return [];
  const captured: TableName[] = [];
  for (const { schema, name } of await dialect.introspect(rows)) {
    const table = { schema, name };
    if (!isOwnTable(table) && await dialect.capture.state(rows, table) !== "absent") captured.push(table);
  }
  return captured;
}

/**
 * Keeps change capture working while tables are altered or rebuilt. Triggers are lifted for one statement only, so
 * that the rows which a migration writes are logged like any others.
 */
export async function keepingCapture(locked: Adapter): Promise<Step> {
  const captured = await capturedTables(locked);
  const { dialect, rows } = locked;
  return async (statement, run) => {
    if (captured.length === 0 || !changesSchema(statement)) return await run();
    const capture = dialect.capture!;
    // Without a transaction around it, lifting would let other programs write unseen.
    if (capture.namesColumns && dialect.supports.transactionalDdl && statement.head.startsWith("alter ")) {
      for (const table of captured) await capture.remove(rows, table);
    }
    const result = await run();
    if (/\brename\b/i.test(statement.text)) {
      // A renamed table takes its triggers along, and would go on logging as the table that it was.
      for (const table of await capturedTables(locked)) {
        if (!captured.some((known) => tableLabel(known) === tableLabel(table))) await capture.remove(rows, table);
      }
    }
    // Every table is looked at, since one's triggers may sit on another, or name its columns.
    for (const table of captured) {
      const state = await capture.state(rows, table);
      if (state === "no table") await capture.remove(rows, table);
      else if (state !== "current") await capture.install(rows, table);
    }
    return result;
  };
}

import { TimeoutError } from "../errors/errors.ts";
import { changesSchema, type ScriptStatement } from "../sql/script.ts";
import { isOwnTable, tableLabel } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";
import { hasOwnTable } from "./own_tables.ts";

/** Decides how, and whether, one statement of a schema change runs. */
export type Step = <R>(statement: ScriptStatement, run: () => Promise<R>) => Promise<R>;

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

/** Each try waits about a second for its table. */
const TRIES = 60;

/** Outside a transaction the change has been made, and giving up would leave triggers that fail every write. */
async function install(locked: Adapter, table: TableName): Promise<void> {
  for (let tried = 1;; tried++) {
    try {
      return await locked.dialect.capture!.install(locked.rows, table);
    } catch (error) {
      if (!(error instanceof TimeoutError) || locked.inTransaction || tried === TRIES) throw error;
    }
  }
}

/** Brings triggers up to date with their tables. */
export async function renewCapture(locked: Adapter, tables: readonly TableName[]): Promise<void> {
  const { dialect: { capture }, rows } = locked;
  for (const table of tables) {
    const state = await capture!.state(rows, table);
    if (state === "no table") await capture!.remove(rows, table);
    else if (state !== "current") await install(locked, table);
  }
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
    const { head, text } = statement;
    const movesTable = head.startsWith("rename ") ||
      /\b(?:rename\s+(?!column\b|index\b|key\b|constraint\b)(?!\S+\s+to\b)|set\s+schema\b)/i.test(text);
    const alters = capture.namesColumns && head.startsWith("alter ") && !movesTable;
    // Without a transaction around it, lifting would let other programs write unseen.
    if (alters && dialect.supports.transactionalDdl) {
      for (const table of captured) await capture.remove(rows, table);
    }
    const result = await run();
    if (movesTable) {
      // A renamed table takes its triggers along. It goes first, to free their names for a table that takes its place.
      const labels = new Set(captured.map(tableLabel));
      captured.unshift(...(await capturedTables(locked)).filter((table) => !labels.has(tableLabel(table))));
    } else if (alters && !dialect.supports.transactionalDdl) {
      // Other programs' writes meet the old triggers until this is done, so it does not wait its turn below.
      for (const table of captured) if (text.includes(table.name)) await install(locked, table);
    }
    // Every table is looked at, since one's triggers may sit on another, or name its columns.
    await renewCapture(locked, captured);
    return result;
  };
}

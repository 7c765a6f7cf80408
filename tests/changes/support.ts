import { ensureCapture, ensureLog } from "../../src/changes/capture.ts";
import { ChangeLog, type LogEntry } from "../../src/changes/log.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import type { DatabaseAdapter } from "../../mod.ts";

/** Captures the tables, and opens the log. */
export async function openLog(on: DatabaseAdapter, ...tables: string[]) {
  const adapter = (on as Adapter).inBackground();
  const log = new ChangeLog(adapter, await ensureLog(adapter));
  for (const name of tables) await ensureCapture(adapter, { name });
  return log;
}

export async function readAll(log: ChangeLog, after: string, until?: string) {
  const pages: (readonly LogEntry[])[] = [];
  for (let position = after;;) {
    const page = await log.read(position, until);
    if (!page) throw new Error(`The log has no position ${position}.`);
    pages.push(page.entries);
    position = page.position;
    if (!page.more) return { pages, entries: pages.flat(), position };
  }
}

/** Each entry as `op id`. */
export function brief(log: ChangeLog, entries: readonly LogEntry[]) {
  return entries.map(({ op, table, oldRow, newRow }) => {
    const row = newRow ?? oldRow;
    return `${op} ${row ? log.adapter.dialect.capture!.parseRow(row, [{ name: "id", type: "text" }])[0] : table}`;
  });
}

/** Gives a function that reads what is new. */
export async function tail(log: ChangeLog) {
  let position = await log.position();
  return async () => {
    const read = await readAll(log, position);
    position = read.position;
    return brief(log, read.entries);
  };
}

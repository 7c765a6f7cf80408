import { ensureCapture, ensureLog } from "../../src/changes/capture.ts";
import { ChangeLog, type LogEntry } from "../../src/changes/log.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { type Change, changeFeed, type ChangeFeedOptions, type DatabaseAdapter, type ModelClass } from "../../mod.ts";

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

/** Starts a feed. `take` gives its next changes, and `brief` the same as `op id`. */
export async function openFeed<M extends ModelClass>(options: ChangeFeedOptions<M>) {
  const feed = changeFeed({ signal: AbortSignal.timeout(60_000), ...options });
  await feed.ready;
  const iterator = feed[Symbol.asyncIterator]();
  const take = async (count: number) => {
    const changes: Change<M>[] = [];
    while (changes.length < count) {
      const { done, value } = await iterator.next();
      if (done) throw new Error(`The feed ended after ${changes.map(briefChange)}.`);
      changes.push(value);
    }
    return changes;
  };
  const brief = async (count: number) => (await take(count)).map(briefChange);
  return { feed, take, brief, [Symbol.asyncDispose]: () => feed[Symbol.asyncDispose]() };
}

export function briefChange({ op, key, model }: Change) {
  return `${op} ${key ? Object.values(key) : model.name}`;
}

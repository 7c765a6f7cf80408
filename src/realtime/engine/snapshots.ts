/** Reads from the database on behalf of many subscriptions, so that one's failure is not another's. */
import { breathe, type ChangeLog } from "../../changes/log.ts";
import type { Adapter } from "../../database/adapter.ts";
import { AbortError, ConnectionError, SerializationError, TimeoutError } from "../../errors/errors.ts";

/** How many subscriptions share one transaction. SQLite serves no one else meanwhile. */
const GROUP = 25;
/** Every subscriber waits for these reads, so one that takes longer is given up. */
const TIMEOUT_MS = 10_000;

/** Whether trying again later may succeed. */
export function isOutage(error: unknown): boolean {
  return error instanceof ConnectionError || error instanceof TimeoutError || error instanceof SerializationError;
}

export type Outcome<T> = { readonly value: T; readonly snapshot: string } | { readonly error: unknown };

/** Each outcome has the position of the snapshot that it was read in. An outage leaves the rest without one. */
export async function readEach<Item, T>(
  log: ChangeLog,
  items: readonly Item[],
  read: (item: Item, tx: Adapter, signal: AbortSignal) => Promise<T>,
): Promise<Map<Item, Outcome<T>>> {
  const outcomes = new Map<Item, Outcome<T>>();
  const attempt = async (group: readonly Item[]): Promise<void> => {
    let current: Item | undefined;
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), TIMEOUT_MS);
    try {
      await log.adapter.transaction(async (tx) => {
        const snapshot = await log.snapshot(tx);
        for (current of group) outcomes.set(current, { value: await read(current, tx, patience.signal), snapshot });
        current = undefined;
      }, { isolation: "repeatable read", readOnly: true });
    } catch (error) {
      if (isOutage(error) || current === undefined) throw error;
      // The time may have gone to those before it.
      const isToBlame = !(error instanceof AbortError) || current === group[0];
      if (isToBlame) outcomes.set(current, { error });
      const rest = group.filter((item) => !outcomes.has(item));
      if (rest.length > 0) await attempt(rest);
    } finally {
      clearTimeout(timer);
    }
  };
  try {
    for (let i = 0; i < items.length; i += GROUP) {
      if (i > 0) await breathe();
      await attempt(items.slice(i, i + GROUP));
    }
  } catch (error) {
    if (!isOutage(error)) { for (const item of items) outcomes.getOrInsert(item, { error }); }
  }
  return outcomes;
}

/** Reads from the database on behalf of many subscriptions, so that one's failure is not another's. */
import { breathe, type ChangeLog } from "../../changes/log.ts";
import type { Adapter } from "../../database/adapter.ts";
import { isBlameless, isOutage } from "../../database/outages.ts";
import { AbortError } from "../../errors/errors.ts";

/** How many subscriptions share one transaction. SQLite serves no one else meanwhile. */
const GROUP = 25;
/** Every subscriber waits for these reads, so one that takes longer is given up. */
const TIMEOUT_MS = 10_000;

export type Outcome<T> = { readonly value: T; readonly snapshot: string } | { readonly error: unknown };

/** Each outcome has the position of the snapshot that it was read in. An outage leaves the rest without one. So does `canWait`. */
export async function readEach<Item, T>(
  log: ChangeLog,
  items: readonly Item[],
  read: (item: Item, tx: Adapter, signal: AbortSignal) => Promise<T>,
  canWait: (item: Item) => boolean = () => false,
): Promise<Map<Item, Outcome<T>>> {
  const outcomes = new Map<Item, Outcome<T>>();
  const attempt = async (some: readonly Item[]): Promise<void> => {
    const group = some.filter((item) => !outcomes.has(item) && !canWait(item));
    if (group.length === 0) return;
    let current: Item | undefined;
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), TIMEOUT_MS);
    try {
      await log.adapter.transaction(async (tx) => {
        const snapshot = await log.snapshot(tx);
        for (current of group) {
          if (current !== group[0] && canWait(current)) continue;
          outcomes.set(current, { value: await read(current, tx, patience.signal), snapshot });
        }
        current = undefined;
      }, { isolation: "repeatable read", readOnly: true });
    } catch (error) {
      if (isBlameless(error) || current === undefined) throw error;
      // The time may have gone to those before it.
      const isToBlame = !(error instanceof AbortError) || current === group[0];
      if (isToBlame) outcomes.set(current, { error });
      await attempt(group);
    } finally {
      clearTimeout(timer);
    }
  };
  try {
    for (let i = 0; i < items.length; i += GROUP) {
      const done = outcomes.size;
      await attempt(items.slice(i, i + GROUP));
      if (outcomes.size > done && i + GROUP < items.length) await breathe();
    }
  } catch (error) {
    if (!isOutage(error)) { for (const item of items) outcomes.getOrInsert(item, { error }); }
  }
  return outcomes;
}

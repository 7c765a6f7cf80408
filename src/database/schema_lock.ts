/** The lock that keeps schema changes apart. It is polled: a waiter that blocked could deadlock with the holder. */
import { AbortError, ConfigError, TimeoutError } from "../errors/errors.ts";
import type { Adapter } from "./adapter.ts";
import { withAmbient } from "./ambient.ts";
import type { TransactionOptions } from "./contract.ts";
import { tentativeRows } from "./schema/tentative.ts";

/** How many milliseconds a change waits for a table's lock, unless it is told otherwise. Others queue behind it. */
export const LOCK_TIMEOUT = 5000;
const LONGEST_WAIT = 600_000;
const SECOND_CONNECTION_WAIT = 3000;

type Attempt<T> = Promise<{ result: T } | undefined>;

async function poll<T>(wait: number, attempt: (left: number) => Attempt<T>): Promise<T> {
  const deadline = Date.now() + wait;
  do {
    const done = await attempt(Math.max(deadline - Date.now(), 1));
    if (done) return done.result;
    await new Promise((resolve) => setTimeout(resolve, 25 + Math.random() * 50));
  } while (Date.now() < deadline);
  throw new TimeoutError(`Another process has kept the schema locked for ${wait} ms. Try again once it has finished.`);
}

/** Limits only the wait for a transaction to begin. `late` stands in for one that did not. */
async function beginWithin<T>(
  adapter: Adapter,
  wait: number,
  work: (tx: Adapter) => Attempt<T>,
  late: () => undefined,
  options: TransactionOptions = {},
): Attempt<T> {
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), wait);
  let begun = false;
  try {
    return await adapter.transaction((tx) => {
      begun = true;
      clearTimeout(timer);
      return work(tx);
    }, { ...options, signal: patience.signal });
  } catch (error) {
    if (begun || !(error instanceof AbortError || error instanceof TimeoutError)) throw error;
    return late();
  } finally {
    clearTimeout(timer);
  }
}

export function limitingLockWaits<T>(locked: Adapter, change: () => Promise<T>, wait = LOCK_TIMEOUT): Promise<T> {
  return locked.dialect.ddl.limitLockWaits?.(locked.rows, wait, change) ?? change();
}

/** Throws if the change broke the data, on a database that would not notice by itself. */
export function guarded<T>(locked: Adapter, change: () => Promise<T>): Promise<T> {
  return locked.dialect.ddl.guard?.(tentativeRows(locked), change) ?? change();
}

/** Runs a schema change with no other one under way, from any process, and all or nothing where the database can. */
export function changeSchema<T>(
  adapter: Adapter,
  change: (adapter: Adapter) => Promise<T>,
  wait = LONGEST_WAIT,
): Promise<T> {
  const { ddl, supports } = adapter.dialect;
  const attempt = async (held: Adapter): Attempt<T> => {
    if (!await ddl.tryLock(held.rows)) return undefined;
    return { result: await guarded(held, () => change(held)) };
  };
  const take = (held: Adapter): Promise<T> =>
    poll(wait, (left) => supports.transactionalDdl ? beginWithin(held, left, attempt, () => undefined) : attempt(held));
  return adapter.onOneConnection((held) => ddl.prepare?.(held.rows, () => take(held)) ?? take(held));
}

/**
 * The same with no transaction around the change, for a dialect that has `holdLockAside`. A transaction on a second
 * connection holds the lock, since behind a pooler nothing else lasts from one statement to the next.
 */
export function changeSchemaBare<T>(adapter: Adapter, change: (adapter: Adapter) => Promise<T>): Promise<T> {
  const { ddl } = adapter.dialect;
  const refuse = (): never => {
    throw new ConfigError(
      `A migration with "transaction: false" needs a second connection to hold the lock, and none came free. ` +
        `Run it with a poolSize of 2 or more.`,
    );
  };
  return adapter.onOneConnection((held) => {
    const { session } = held;
    const attempt = async (holder: Adapter): Attempt<T> => {
      if (!await ddl.tryLock(holder.rows)) return undefined;
      // As a script it also ends the last statement's snapshot, which a concurrent index would wait for without end.
      await holder.execute(ddl.holdLockAside!);
      return { result: await withAmbient({ session }, () => change(held)) };
    };
    return poll(
      LONGEST_WAIT,
      () => beginWithin(held.inBackground(), SECOND_CONNECTION_WAIT, attempt, refuse, { isolation: "read committed" }),
    );
  });
}

import { TimeoutError } from "../errors/errors.ts";
import type { Adapter } from "./adapter.ts";

/**
 * Runs a schema change with no other one under way, from any process, and all or nothing where the database can.
 * The lock is polled: a waiter that blocked inside the database could deadlock with the holder's own work.
 */
export function changeSchema<T>(
  adapter: Adapter,
  change: (adapter: Adapter) => Promise<T>,
  lockTimeout = 600_000,
): Promise<T> {
  const { ddl, supports } = adapter.dialect;
  const attempt = async (held: Adapter): Promise<{ result: T } | undefined> => {
    if (!await ddl.tryLock(held.rows)) return undefined;
    return { result: await (ddl.guard?.(held.rows, () => change(held)) ?? change(held)) };
  };
  const poll = async (held: Adapter): Promise<T> => {
    const deadline = Date.now() + lockTimeout;
    do {
      const done = await (supports.transactionalDdl ? held.transaction(attempt) : attempt(held));
      if (done) return done.result;
      await new Promise((resolve) => setTimeout(resolve, 25 + Math.random() * 50));
    } while (Date.now() < deadline);
    throw new TimeoutError(`Another process has been changing the schema for ${lockTimeout} ms. Try again after it.`);
  };
  return adapter.onOneConnection((held) => ddl.prepare?.(held.rows, () => poll(held)) ?? poll(held));
}

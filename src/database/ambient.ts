/** What the running code has inherited from its callers: open transactions, and a default adapter. */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter } from "./adapter.ts";
import type { Database } from "./database.ts";
import type { Session } from "./session.ts";

interface Ambient {
  readonly session?: Session;
  readonly adapter?: Adapter;
  readonly outer?: Ambient;
}

const storage = new AsyncLocalStorage<Ambient | undefined>();

export function withAmbient<T>(ambient: Omit<Ambient, "outer">, work: () => T): T {
  return storage.run({ ...ambient, outer: storage.getStore() }, work);
}

/** For timers and listeners, which would otherwise keep the transaction in which they were set up. */
export function withoutAmbient<T>(work: () => T): T {
  return storage.run(undefined, work);
}

/**
 * The innermost session on `database`, or on any. Work that outlives a commit carries on outside it. Work that
 * outlives a rollback still finds its session, and is refused: it may be the second half of what was undone.
 */
export function ambientSession(database?: Database): Session | undefined {
  for (let ambient = storage.getStore(); ambient; ambient = ambient.outer) {
    const { session } = ambient;
    if (!session || (database && session.database !== database)) continue;
    const current = session.nearestUncommitted();
    if (current) return current;
  }
  return undefined;
}

export function ambientAdapter(): Adapter | undefined {
  for (let ambient = storage.getStore(); ambient; ambient = ambient.outer) {
    if (ambient.adapter) return ambient.adapter;
  }
  return undefined;
}

/**
 * Every `import()` goes through this. In Deno 2.9, a module's first import leaves its caller's context behind as that
 * of whatever starts next, such as the next request, which would then join the caller's transaction.
 */
export const detached: <T>(load: () => T) => T = AsyncLocalStorage.snapshot();

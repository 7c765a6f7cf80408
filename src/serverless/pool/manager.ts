import type { DatabaseAdapter } from "../../database/contract.ts";
import { ConfigError } from "../../errors/errors.ts";
import { StatelessPool } from "./pool.ts";
import { isServedBy, keyOf, type PoolConfig, resolveSettings } from "./settings.ts";
import { noStats, type PoolStats } from "./stats.ts";

/** By the key of their settings. */
const pools = new Map<string, StatelessPool>();
const lent = new WeakSet<DatabaseAdapter>();
let main: StatelessPool | undefined;
/** The pool that `initialize` made, as against one that a handler brought along. */
let initialized: StatelessPool | undefined;

function unlessClosed(pool: StatelessPool | undefined): StatelessPool | undefined {
  return pool?.closed ? undefined : pool;
}

/** The manager's pool, or the one for `database`, which becomes the manager's if there is none. Connects nothing. */
export function poolFor(database: PoolConfig | undefined): StatelessPool {
  main = unlessClosed(main);
  if (main && database === undefined) return main;
  const settings = resolveSettings(database);
  const key = keyOf(settings);
  const pool = unlessClosed(pools.get(key)) ??
    (main && isServedBy(settings, main.settings) ? main : new StatelessPool(database));
  pools.set(key, pool);
  main ??= pool;
  return pool;
}

/**
 * The pool that outlives an invocation. The Lambda handlers use it, and so do models that are given no adapter.
 *
 * ```ts
 * import { StatelessPoolManager } from "@rex/orm";
 * StatelessPoolManager.initialize({ url: "sqlite::memory:" });
 * const connection = await StatelessPoolManager.getConnection();
 * await connection.execute("select 1");
 * await StatelessPoolManager.releaseConnection(connection);
 * await StatelessPoolManager.shutdown();
 * ```
 */
export class StatelessPoolManager {
  /** Checks the config, and connects nothing yet. Calling it again with the same config keeps the pool. */
  static initialize(config: PoolConfig = {}): void {
    main = unlessClosed(main);
    const key = keyOf(resolveSettings(config));
    if (main && keyOf(main.settings) !== key) {
      if (main === initialized || main.stats.acquired + main.stats.waiting > 0) {
        throw new ConfigError(
          `StatelessPoolManager already has a pool for ${main.adapter.database.label}, with another config. ` +
            `Initialize it once, before its first use, or await StatelessPoolManager.shutdown() first.`,
        );
      }
      // The handlers were made first. They ask for their pool at each invocation, and this one has nothing open.
      main.close();
    }
    initialized = poolFor(config);
  }

  /** An adapter on one connection, so a raw BEGIN works. Release it, or declare it with `await using`. */
  static async getConnection(): Promise<DatabaseAdapter> {
    const connection = await poolFor(undefined).lend();
    lent.add(connection);
    return connection;
  }

  /** Rolls back a transaction that is still open, and gives the connection back. A second call does nothing. */
  static async releaseConnection(connection: DatabaseAdapter): Promise<void> {
    if (!lent.has(connection)) {
      throw new ConfigError("releaseConnection takes the connection that `await getConnection()` gave.");
    }
    await connection.disconnect();
  }

  /** All zero while there is no pool. */
  static getStats(): PoolStats {
    return unlessClosed(main)?.stats ?? noStats();
  }

  /** Closes every connection, those of the handlers too. The manager can be initialized again afterwards. */
  static async shutdown(): Promise<void> {
    const all = new Set(pools.values());
    pools.clear();
    main = initialized = undefined;
    await Promise.all([...all].map((pool) => pool.close()));
  }
}

import { Adapter, connectedAdapters } from "../../database/adapter.ts";
import { asAdapter, standbyAdapters } from "../../database/choose_adapter.ts";
import { Database } from "../../database/database.ts";
import { DatabaseFactory } from "../../dialects/factory.ts";
import { PooledDriver } from "./driver.ts";
import { type PoolConfig, type PoolSettings, resolveSettings } from "./settings.ts";
import type { PoolStats } from "./stats.ts";

export type { PoolConfig, PoolStats };

/** Connections for a process that may be frozen between any two invocations. */
export class StatelessPool {
  /** Needs no `connect`. Every statement and transaction checks a connection out of this pool. */
  readonly adapter: Adapter;
  readonly settings: PoolSettings;
  /** The primary's first, then the replicas'. */
  readonly #drivers: PooledDriver[] = [];
  readonly #lent = new Set<Adapter>();

  constructor(config?: PoolConfig) {
    const settings = this.settings = resolveSettings(config);
    const { database: kind, databasePath } = settings.config;
    const { makeDriver } = asAdapter(DatabaseFactory.createAdapter({ database: kind, databasePath })).database;
    const database = new Database(settings.config, makeDriver, (driver, config) => {
      const pooled = new PooledDriver(driver, config, settings);
      this.#drivers.push(pooled);
      return pooled;
    });
    this.adapter = Object.assign(new Adapter(database), { disconnect: () => this.close() });
    standbyAdapters.add(this.adapter);
    if (database.isDefault) connectedAdapters.add(this.adapter);
  }

  /** Of the primary. Each replica has as many connections again. */
  get stats(): PoolStats {
    return this.#drivers[0].connections.stats;
  }

  get closed(): boolean {
    return this.#drivers[0].closed;
  }

  /** Makes `adapter.dialect` final. That takes a connection only on MySQL, which may turn out to be MariaDB. */
  async ready(): Promise<void> {
    await this.adapter.database.identify();
  }

  /** An adapter on one connection, which has just answered. Its `disconnect` gives the connection back. */
  async lend(): Promise<Adapter> {
    this.#drivers[0].connections.doubtAll();
    const lent = await this.adapter.lend();
    const release = lent.disconnect;
    this.#lent.add(lent);
    return Object.assign(lent, { disconnect: () => (this.#lent.delete(lent), release()) });
  }

  /** Resolves when the process may be frozen. It does not wait for a connection that is merely held. */
  async idle(): Promise<void> {
    await Promise.all(this.#drivers.map((driver) => driver.idle()));
  }

  /** Ends the work that an invocation had no time for, which would otherwise keep its locks through a freeze. */
  recall(): void {
    for (const driver of this.#drivers) driver.recall();
  }

  /** Takes back what was lent, gives other work five seconds, and closes every connection. */
  async close(): Promise<void> {
    standbyAdapters.delete(this.adapter);
    connectedAdapters.delete(this.adapter);
    await Promise.all([
      ...this.#drivers.map((driver) => driver.close()),
      ...[...this.#lent].map((lent) => lent.disconnect()),
      this.adapter.database.close(),
    ]);
  }
}

import type { DatabaseConfig } from "../database/config.ts";
import { resolveConfig } from "../database/config.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { quoted, suggest } from "../errors/hints.ts";
import { PostgresAdapter } from "./postgres/adapter.ts";
import { SqliteAdapter } from "./sqlite/adapter.ts";

/** A class that makes adapters for one kind of database. */
export type AdapterClass = new (config: DatabaseConfig | string) => DatabaseAdapter;

const adapters = new Map<string, AdapterClass>([["postgres", PostgresAdapter], ["sqlite", SqliteAdapter]]);

/** What to do about a database that Rex supports through a plugin. */
const PLUGIN_HINTS = new Map([
  ["mysql", `Import MySQLPlugin from "@rex/orm/mysql", and call ORM.initialize([new MySQLPlugin()]) first.`],
]);

/**
 * Makes adapters.
 *
 * ```ts
 * import { DatabaseFactory } from "@rex/orm";
 * await using adapter = DatabaseFactory.createAdapter("sqlite::memory:");
 * await adapter.connect();
 * ```
 */
export class DatabaseFactory {
  /** Checks the config, and connects nothing yet. */
  static createAdapter(config: DatabaseConfig | string): DatabaseAdapter {
    const { database } = resolveConfig(config);
    const Adapter = adapters.get(database);
    if (Adapter) return new Adapter(config);
    const hint = PLUGIN_HINTS.get(database) ?? suggest(database, adapters.keys());
    throw new ConfigError(`No adapter is registered for the database ${quoted(database)}. ${hint}`);
  }

  /** Makes `name` usable as a config's `database` and as a URL's scheme. */
  static registerAdapter(name: string, adapter: AdapterClass): void {
    if (typeof adapter !== "function") throw new ConfigError("registerAdapter takes a name and an adapter's class.");
    adapters.set(name, adapter);
  }
}

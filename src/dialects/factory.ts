import type { DatabaseConfig } from "../database/config.ts";
import { resolveConfig } from "../database/config.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { quoted, suggest } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { onRemoval } from "./plugins.ts";
import { PostgresAdapter as BuiltInPostgres } from "./postgres/adapter.ts";
import { SqliteAdapter } from "./sqlite/adapter.ts";

/**
 * A class that makes adapters for one kind of database.
 * @internal
 */
export type AdapterClass = new (config: DatabaseConfig | string) => DatabaseAdapter;

/** The adapter for PostgreSQL, for a plugin to extend. */
export const PostgresAdapter: AdapterClass = BuiltInPostgres;
/** The adapter for SQLite, for a plugin to extend. */
export const SQLiteAdapter: AdapterClass = SqliteAdapter;

/** The last one of a name holds, so that removing a plugin brings back what it replaced. */
const registered = new Set<readonly [string, AdapterClass]>([["postgres", PostgresAdapter], ["sqlite", SQLiteAdapter]]);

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
    const adapters = new Map(registered);
    const Adapter = adapters.get(database);
    if (Adapter) return new Adapter(config);
    const hint = PLUGIN_HINTS.get(database) ?? suggest(database, adapters.keys());
    throw new ConfigError(`No adapter is registered for the database ${quoted(database)}. ${hint}`);
  }

  /** Makes `name` usable as a config's `database` and as a URL's scheme. It replaces an adapter of that name. */
  static registerAdapter(name: string, adapter: AdapterClass): void {
    if (typeof name !== "string" || name === "" || typeof adapter !== "function") {
      throw new ConfigError(
        `registerAdapter takes a name and an adapter's class, such as registerAdapter("mysql", MySQLAdapter).`,
      );
    }
    if ((new Map(registered).get(name) ?? adapter) !== adapter) {
      report(`The database ${quoted(name)} had an adapter already, which ${adapter.name || "another"} now replaces.`);
    }
    const entry = [name, adapter] as const;
    registered.add(entry);
    onRemoval(() => void registered.delete(entry));
  }
}

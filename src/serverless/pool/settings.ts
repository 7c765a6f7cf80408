import { CONFIG_OPTIONS, type DatabaseConfig, resolveConfig, type ResolvedConfig } from "../../database/config.ts";
import { ConfigError } from "../../errors/errors.ts";
import { checkOptions, kindOf } from "../../errors/hints.ts";

/**
 * What a stateless pool takes besides a database's own options. Times are in milliseconds.
 * @internal
 */
export interface PoolOptions {
  /** The most connections to open. The default is 2. */
  maxConnections?: number;
  /** A connection this old is replaced. The default is 1,800,000, and 0 keeps it. */
  maxAge?: number;
  /** A connection that has rested for this long must answer before it is used. The default is 10. */
  probeAfter?: number;
  /** How long it has for that answer. The default is 1,000. */
  probeTimeout?: number;
}

/** A URL, or a database's config with the pool's options. One that names no place takes it from `DATABASE_URL`. */
export type PoolConfig = string | (DatabaseConfig & PoolOptions);

export interface PoolSettings extends Required<Omit<PoolOptions, "maxConnections">> {
  /** Its `poolSize` is `maxConnections`. */
  readonly config: ResolvedConfig;
}

const LEAST = { maxConnections: 1, maxAge: 0, probeAfter: 0, probeTimeout: 1 };
/** Short enough for a failure to be reported within API Gateway's 29 seconds. */
const DEFAULTS = { poolSize: 2, acquireTimeout: 10_000, connectTimeout: 5000 };
const RDS_PROXY = /\.proxy-[a-z\d]+\.[a-z\d-]+\.rds\.amazonaws\.com$/i;

function withEnvironment(given: DatabaseConfig): DatabaseConfig {
  if ((given.url ?? given.host ?? given.databasePath) !== undefined) return given;
  const mayRead = Deno.permissions.querySync({ name: "env", variable: "DATABASE_URL" }).state === "granted";
  const url = mayRead && Deno.env.get("DATABASE_URL");
  if (!url) {
    if (given.database !== undefined) return given;
    throw new ConfigError(
      `No database is named, and DATABASE_URL ${mayRead ? "is not set" : "cannot be read without --allow-env"}. ` +
        `Set it, or give a config or a URL.`,
    );
  }
  const named = resolveConfig(url).database;
  if (given.database === undefined || resolveConfig(given).database === named) return { ...given, url };
  if (given.databaseName !== undefined) return given;
  throw new ConfigError(`The pool is for ${given.database}, but DATABASE_URL names a ${named} database. Give "url".`);
}

export function resolveSettings(input: PoolConfig = {}): PoolSettings {
  const given = typeof input === "string" || input instanceof URL ? { url: String(input) } : input;
  checkOptions("A pool's config", given, [...CONFIG_OPTIONS, ...Object.keys(LEAST)]);
  for (const [name, least] of Object.entries(LEAST)) {
    const value = (given as Record<string, unknown>)[name];
    if (value === undefined || (Number.isInteger(value) && Number(value) >= least)) continue;
    const shown = typeof value === "number" ? value : kindOf(value);
    throw new ConfigError(`The pool's option "${name}" must be a whole number, ${least} or more, not ${shown}.`);
  }
  const { maxConnections, maxAge = 1_800_000, probeAfter = 10, probeTimeout = 1000, ...rest } = given as Exclude<
    PoolConfig,
    string
  >;
  const database = withEnvironment({ ...rest, poolSize: maxConnections ?? rest.poolSize });
  const config = resolveConfig(database, DEFAULTS);
  // A named prepared statement would pin the proxy's connection.
  const isProxied = RDS_PROXY.test(config.host ?? "");
  return {
    config: isProxied ? resolveConfig(database, { ...DEFAULTS, pooler: true }) : config,
    maxAge,
    probeAfter,
    probeTimeout,
  };
}

const functionIds = new WeakMap<object, string>();

/** Equal for settings that would make the same pool. */
export function keyOf(settings: object): string {
  return JSON.stringify(settings, (_, value) => {
    if (typeof value === "function") return functionIds.getOrInsertComputed(value, () => crypto.randomUUID());
    if (typeof value !== "object" || value === null) return value;
    return Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1));
  });
}

/** Whether `asked` is for the same database as `existing`, and leaves the size and the times to the defaults. */
export function isServedBy(asked: PoolSettings, existing: PoolSettings): boolean {
  const plain = resolveSettings({ database: "sqlite", databasePath: ":memory:" });
  const { poolSize, idleTimeout, acquireTimeout, connectTimeout } = plain.config;
  const config = { ...existing.config, poolSize, idleTimeout, acquireTimeout, connectTimeout };
  return keyOf(asked) === keyOf({ ...plain, config });
}

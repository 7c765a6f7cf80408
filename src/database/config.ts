import { fileURLToPath } from "node:url";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, kindOf, quoted } from "../errors/hints.ts";

/**
 * Certificates as PEM text. The server's certificate is checked unless `rejectUnauthorized` is false.
 * @internal
 */
export interface TlsOptions {
  ca?: string | string[];
  cert?: string;
  key?: string;
  servername?: string;
  rejectUnauthorized?: boolean;
}

/** Where a database is, and how to use it. Times are in milliseconds. */
export interface DatabaseConfig {
  /** `"postgres"`, `"sqlite"`, or a name that a plugin registered. */
  database?: string;
  /** Supplies whatever the other options leave out. */
  url?: string;
  /** The server's name or address. */
  host?: string;
  /** The default is the database's usual one. */
  port?: number;
  /** The user to log in as. */
  username?: string;
  /** A function is asked again for each new connection, which suits tokens that expire. */
  password?: string | (() => string | Promise<string>);
  /** The database on that server. */
  databaseName?: string;
  /** SQLite's file, or `":memory:"`. */
  databasePath?: string;
  /** The most connections to open. The default is 10. */
  poolSize?: number;
  /** A connection that has been unused for this long is closed. The default is 60,000, and 0 keeps it. */
  idleTimeout?: number;
  /** The longest wait for a free connection or for SQLite's write lock. The default is 30,000. */
  acquireTimeout?: number;
  /** The longest wait for a new connection. The default is 10,000. */
  connectTimeout?: number;
  /** Stops a statement that runs for longer. */
  statementTimeout?: number;
  /** `true` and `"verify-full"` check the server's certificate; `"require"` only encrypts. */
  ssl?: boolean | string | TlsOptions;
  /** Set this behind a pooler in transaction mode, such as PgBouncer. */
  pooler?: boolean;
  /** Read-only copies. Each takes what it leaves out from this config. */
  replicas?: readonly (DatabaseConfig | string)[];
  /** Models use this adapter when they are given none. */
  default?: boolean;
  /** Logs every statement to stderr, except Rex's background work. */
  logQueries?: boolean;
  /** Logs each statement that takes this long or longer, even without `logQueries`. */
  slowQueryThreshold?: number;
  /** Shows values in the query log. They may be personal data or secrets. */
  logValues?: boolean;
}

export interface ResolvedConfig extends Omit<DatabaseConfig, "url" | "replicas"> {
  readonly database: string;
  readonly poolSize: number;
  readonly idleTimeout: number;
  readonly acquireTimeout: number;
  readonly connectTimeout: number;
  readonly replicas: readonly ResolvedConfig[];
  /** The URL's parameters that are not Rex's own. They are the driver's to use or refuse. */
  readonly parameters: Readonly<Record<string, string>>;
}

const TEXTS = ["database", "url", "host", "username", "password", "databaseName", "databasePath"];
const NUMBERS = [
  "port",
  "poolSize",
  "idleTimeout",
  "acquireTimeout",
  "connectTimeout",
  "statementTimeout",
  "slowQueryThreshold",
];
const FLAGS = ["pooler", "default", "logQueries", "logValues"];
const ALIASES = new Map([["postgresql", "postgres"], ["mariadb", "mysql"], ["sqlite3", "sqlite"], ["file", "sqlite"]]);
/** The schemes after which `//` starts a path, and not a host. */
const PATH_SCHEMES = ["sqlite", "sqlite3", "file"];

type UrlConfig = DatabaseConfig & { parameters?: Record<string, string> };

function parseServerUrl(text: string): UrlConfig {
  const url = new URL(text);
  // A raw / ? or # in the password ends the host early, and the rest would show in messages as a name.
  if (text.includes("#") || [url.pathname, ...url.searchParams.keys()].join().includes("@")) throw new URIError();
  const part = (encoded: string): string | undefined => decodeURIComponent(encoded) || undefined;
  const config: Record<string, unknown> = {
    host: part(url.hostname.replace(/^\[|\]$/g, "")),
    port: url.port ? Number(url.port) : undefined,
    username: part(url.username),
    password: part(url.password),
    databaseName: part(url.pathname.slice(1)),
  };
  const parameters: [string, string][] = [];
  for (const [name, value] of url.searchParams) {
    const flag = value === "true" ? true : value === "false" ? false : value;
    if (NUMBERS.includes(name)) config[name] = Number(value);
    else if (FLAGS.includes(name)) config[name] = flag;
    else if (name === "ssl" || name === "sslmode") config.ssl = flag;
    else if (name === "host" || name === "password") config[name] = value;
    else if (name === "user") config.username = value;
    else if (name === "connect_timeout" && /^[1-9]\d{0,5}$/.test(value)) config.connectTimeout ??= Number(value) * 1000;
    else parameters.push([name, value]);
  }
  return { ...config, parameters: Object.fromEntries(parameters) };
}

/** No message here quotes the URL, which may hold a password. */
function parseUrl(text: string): UrlConfig {
  const [, scheme, rest] = /^([a-z][a-z\d+.-]{0,63}):(.*)$/is.exec(text.trim()) ?? [];
  if (!scheme) {
    throw new ConfigError("A database URL starts with its kind: postgres://user@host/name, or sqlite:./app.db.");
  }
  const database = ALIASES.get(scheme.toLowerCase()) ?? scheme.toLowerCase();
  try {
    if (/^file:\/\/\//i.test(text.trim())) return { database, databasePath: fileURLToPath(text.trim()) };
    const isPath = !rest.startsWith("//") || PATH_SCHEMES.includes(scheme.toLowerCase());
    if (isPath) return { database, databasePath: rest.replace(/^\/\//, "") };
    return { ...parseServerUrl(text.trim()), database };
  } catch {
    throw new ConfigError(
      `The ${database} URL cannot be read. Its form is ${database}://user:password@host:port/name, ` +
        `and any of @ : / ? # % in the password must be percent-encoded.`,
    );
  }
}

function checkValue(name: string, value: unknown): void {
  const shown = typeof value === "number" && NUMBERS.includes(name) ? value : kindOf(value);
  const refuse = (expected: string): never => {
    throw new ConfigError(`The database option "${name}" must be ${expected}, not ${shown}.`);
  };
  if (name === "password" && typeof value === "function") return;
  if (TEXTS.includes(name) && typeof value !== "string") refuse("a string");
  if (["database", "host", "databaseName"].includes(name) && String(value).includes("://")) {
    throw new ConfigError(`The database option "${name}" holds a whole URL. Give that as "url".`);
  }
  if (name === "ssl" && typeof value !== "string" && typeof value !== "boolean" && !isPlainObject(value)) {
    refuse(`true, false, a mode such as "require", or TLS options`);
  }
  if (FLAGS.includes(name) && typeof value !== "boolean") refuse("true or false");
  if (name === "replicas" && !Array.isArray(value)) refuse("a list of configs or URLs");
  if (NUMBERS.includes(name)) {
    const [least, most] = [/^(idle|statement|slow)/.test(name) ? 0 : 1, name === "port" ? 65535 : 2 ** 31 - 1];
    if (!Number.isInteger(value) || Number(value) < least || Number(value) > most) {
      refuse(`a whole number from ${least} to ${most}`);
    }
  }
  if (name === "ssl" && typeof value === "string" && !/^(disable|allow|prefer|require|verify-(ca|full))$/.test(value)) {
    throw new ConfigError(
      `"ssl" cannot be ${quoted(value)}. Use true, false, "require", "verify-full" or TLS options.`,
    );
  }
}

function defined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

export const CONFIG_OPTIONS: readonly string[] = [...TEXTS, ...NUMBERS, ...FLAGS, "ssl", "replicas"];

export function resolveConfig(input: DatabaseConfig | string, inherited: Partial<ResolvedConfig> = {}): ResolvedConfig {
  if (input === undefined || input === null) {
    throw new ConfigError(`A database needs a config or a URL, not ${input}. Is an environment variable unset?`);
  }
  const given = typeof input === "string" || input instanceof URL ? { url: String(input) } : input;
  checkOptions("A database config", given, CONFIG_OPTIONS);
  const { url, ...explicit } = defined(given as DatabaseConfig);
  if (url !== undefined) checkValue("url", url);
  const { replicas = [], ...merged } = {
    ...inherited,
    ...url === undefined ? {} : defined(parseUrl(url)),
    ...explicit,
  };
  for (const [name, value] of Object.entries({ ...merged, replicas })) checkValue(name, value);
  if (merged.database === undefined) {
    throw new ConfigError(`A database config needs "database" ("postgres" or "sqlite", for example), or "url".`);
  }
  const own = {
    poolSize: 10,
    idleTimeout: 60_000,
    acquireTimeout: 30_000,
    connectTimeout: 10_000,
    parameters: {},
    ...merged,
    database: ALIASES.get(merged.database) ?? merged.database,
  };
  if (inherited.database === undefined) {
    return { ...own, replicas: (replicas as DatabaseConfig[]).map((replica) => resolveConfig(replica, own)) };
  }
  // Nothing reads a replica's own replicas, and they could lead back to it.
  if (inherited.database === own.database) return { ...own, replicas: [] };
  throw new ConfigError(
    `A replica of a ${inherited.database.slice(0, 64)} database cannot be ${quoted(own.database)}.`,
  );
}

/** Names a server's database for people, without the password. */
export function serverLabel({ database, username, host, port, databaseName }: ResolvedConfig): string {
  return `${database}://${username ? `${username}@` : ""}${host ?? "localhost"}${port ? `:${port}` : ""}/${
    databaseName ?? ""
  }`;
}

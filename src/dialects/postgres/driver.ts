import type { Options, PendingQuery, Row, Sql } from "npm:postgres@^4.3.0";
import { type ResolvedConfig, serverLabel } from "../../database/config.ts";
import type { Connection, Driver, DriverRequest, DriverResult, ResultColumn } from "../../database/driver.ts";
import { ConfigError } from "../../errors/errors.ts";
import { narrowInteger } from "../../sql/codecs.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { dialect } from "./dialect.ts";
import { translate } from "./failures.ts";

const same = (value: unknown): unknown => value;

/** JSON stays text both ways, so that the codec is the only layer that converts it. A date never meets a `Date`. */
const TYPES = {
  json: {
    to: 114,
    from: [114, 3802],
    parse: same,
    serialize: (value: unknown) => typeof value === "string" ? value : JSON.stringify(value),
  },
  int8: { to: 20, from: [20], parse: narrowInteger, serialize: String },
  day: {
    to: 1082,
    from: [1082],
    parse: same,
    serialize: (value: unknown) => value instanceof Date ? value.toISOString().slice(0, 10) : String(value),
  },
};

const parseEach = (items: unknown): unknown =>
  Array.isArray(items) ? items.map(parseEach) : items === null ? null : JSON.parse(items as string);

/** By type: json, jsonb, their arrays, and bytea. */
const READERS = new Map<number, ResultColumn["read"]>([
  ...[114, 3802, 199, 3807].map((oid) => [oid, parseEach] as const),
  [17, (bytes) => new Uint8Array(bytes as Uint8Array)],
]);

function tlsOf({ ssl, parameters }: ResolvedConfig): unknown {
  if (ssl === "disable") return false;
  // With a root certificate file, the driver's "require" checks the chain and not the name.
  return ssl === "verify-ca" && parameters.sslrootcert ? "require" : ssl;
}

function optionsOf(config: ResolvedConfig): Options<Record<never, never>> {
  const { statementTimeout, pooler } = config;
  return {
    host: config.host && [config.host],
    port: config.port,
    username: config.username,
    password: config.password,
    database: config.databaseName,
    ssl: tlsOf(config),
    max: config.poolSize,
    idle_timeout: config.idleTimeout && config.idleTimeout / 1000,
    connect_timeout: config.connectTimeout / 1000,
    queue_timeout: config.acquireTimeout / 1000,
    // The default grows to 20 seconds, which would outlast most restarts of the server.
    backoff: (attempt: number) => Math.min(0.02 * 2 ** attempt, 1) * (0.5 + Math.random() / 2),
    prepare: !pooler,
    // A pooler refuses the server's own time-out as a start-up parameter.
    query_timeout: pooler && statementTimeout ? statementTimeout / 1000 : 0,
    connection: {
      application_name: "rex",
      // Columns without a zone are UTC, for CURRENT_TIMESTAMP as for Rex.
      TimeZone: "UTC",
      DateStyle: "ISO",
      ...statementTimeout && !pooler ? { statement_timeout: statementTimeout } : {},
    },
    types: TYPES,
    onnotice: () => {},
  } as unknown as Options<Record<never, never>>;
}

type Result = unknown[][] & { count: number | null; command: string; columns?: { name: string; type: number }[] };

function resultOf(answer: Result | Result[], { script, describe }: DriverRequest): DriverResult {
  // Several statements give a plain list of results.
  const result = (script && !("command" in answer) ? answer.at(-1) : answer) as Result;
  return {
    rows: result,
    rowCount: result.count ?? result.length,
    columns: describe ? result.columns?.map(({ name, type }) => ({ name, read: READERS.get(type) })) : undefined,
    rolledBack: result.command === "ROLLBACK",
  };
}

export class PostgresDriver implements Driver {
  readonly dialect: Dialect = dialect;
  readonly label: string;
  readonly #config: ResolvedConfig;
  #pool?: Sql;

  constructor(config: ResolvedConfig) {
    if (config.databasePath !== undefined) {
      throw new ConfigError(`PostgreSQL takes "databaseName", or a URL like postgres://user@host/name, not a path.`);
    }
    this.#config = config;
    this.label = serverLabel(config);
  }

  async open(): Promise<void> {
    const { default: postgres } = await import("npm:postgres@^4.3.0");
    try {
      this.#pool = postgres(`postgres://?${new URLSearchParams(this.#config.parameters)}`, optionsOf(this.#config));
      await this.#pool.unsafe("SELECT 1");
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) {
        throw new ConfigError(`PostgreSQL needs --allow-net, and --allow-env for the PG* variables. ${error.message}`);
      }
      throw translate(error, this.#config);
    }
  }

  async close(): Promise<void> {
    await this.#pool?.end({ timeout: 5 });
  }

  query(request: DriverRequest): Promise<DriverResult> {
    return this.#send(this.#pool!, request);
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    const reserved = await this.#pool!.reserve().signal(signal).catch((error) => {
      throw translate(error, this.#config, { signal });
    });
    return {
      query: (request) => this.#send(reserved, request),
      // The pool itself closes a connection that is lost, or comes home in a transaction.
      release: () => void reserved.release(),
    };
  }

  #send(target: Pick<Sql, "unsafe">, request: DriverRequest): Promise<DriverResult> {
    const { sql, params, script = false, signal } = request;
    const query: PendingQuery<Row[]> = target.unsafe(sql, params as never[], { prepare: !script, simple: script });
    return query.signal(signal).values().execute().then(
      (answer) => resultOf(answer as unknown as Result, request),
      (error) => {
        throw translate(error, this.#config, request);
      },
    );
  }
}

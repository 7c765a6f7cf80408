import type { Options, PendingQuery, Row, Sql } from "npm:postgres@^4.3.0";
import { detached } from "../../database/ambient.ts";
import { type ResolvedConfig, serverLabel } from "../../database/config.ts";
import type {
  ConnectingDriver,
  Connection,
  DriverRequest,
  DriverResult,
  OwnConnection,
  ResultColumn,
} from "../../database/driver.ts";
import { askPassword, withPassword } from "../../database/password.ts";
import { ConfigError } from "../../errors/errors.ts";
import { jsonText, narrowInteger } from "../../sql/codecs.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { abortable } from "./abortable.ts";
import { copiesThroughClient, copyRefused } from "./copy.ts";
import { dialect } from "./dialect.ts";
import { isStalePlan, translate } from "./failures.ts";
import { instantType } from "./instants.ts";
import { withWritableBytes } from "./late_types.ts";
import { MeteredRows } from "./metering.ts";
import { ownConnection } from "./own_connection.ts";
import { poolerSocket } from "./pooler_socket.ts";
import { Templates } from "./templates.ts";

export type { Sql };

/** A pool, or a connection that is reserved. */
export type Sender =
  & Pick<Sql, "unsafe">
  & ((template: TemplateStringsArray, ...params: never[]) => PendingQuery<Row[]>);

const MAY_BEGIN = /\b(begin|start)\b/i;

const same = (value: unknown): unknown => value;

/** JSON stays text both ways, so that the codec is the only layer that converts it. A date never meets a `Date`. */
const TYPES = {
  json: {
    to: 114,
    from: [114, 3802],
    parse: same,
    serialize: (value: unknown) => typeof value === "string" ? value : jsonText(value),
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
  // The driver would let a weaker mode win over this, and then check nothing.
  if (parameters.sslrootcert === "system" && typeof ssl === "string") return "verify-full";
  if (ssl !== "verify-ca") return ssl;
  // The driver has no such mode. Its "require" checks the chain and not the name, but only with a root certificate file.
  return parameters.sslrootcert ? "require" : "verify-full";
}

function optionsOf(config: ResolvedConfig): Options<Record<never, never>> {
  const { statementTimeout, pooler } = config;
  return {
    host: config.host && [config.host],
    port: config.port,
    username: config.username,
    password: typeof config.password === "function" ? () => askPassword(config) : config.password,
    database: config.databaseName,
    ssl: tlsOf(config),
    max: config.poolSize,
    idle_timeout: config.idleTimeout / 1000,
    connect_timeout: config.connectTimeout / 1000,
    queue_timeout: config.acquireTimeout / 1000,
    // The default grows to 20 seconds, which would outlast most restarts of the server.
    backoff: (attempt: number) => Math.min(0.02 * 2 ** attempt, 1) * (0.5 + Math.random() / 2),
    prepare: !pooler,
    // Some poolers lose track of requests that are sent before the last one's answer.
    max_pipeline: pooler ? 1 : undefined,
    socket: pooler ? poolerSocket : undefined,
    // A pooler refuses the server's own time-out as a start-up parameter.
    query_timeout: pooler && statementTimeout ? statementTimeout / 1000 : 0,
    connection: {
      application_name: "rex",
      // Columns without a zone are UTC, for CURRENT_TIMESTAMP as for Rex.
      TimeZone: "UTC",
      DateStyle: "ISO",
      ...statementTimeout && !pooler ? { statement_timeout: statementTimeout } : {},
    },
    onnotice: () => {},
  } as unknown as Options<Record<never, never>>;
}

async function poolMaker(config: ResolvedConfig): Promise<(overrides?: object) => Sql> {
  const { default: postgres } = await detached(() => import("npm:postgres@^4.3.0"));
  const url = `postgres://?${new URLSearchParams(config.parameters)}`;
  return (overrides) => {
    // A pool that is never used opens nothing.
    const types = { ...TYPES, instant: instantType(postgres(url, optionsOf(config)).options.parsers[1184]) };
    return postgres(url, { ...optionsOf(config), types, ...overrides } as Options<Record<never, never>>);
  };
}

function openingFailure(error: unknown, config: ResolvedConfig): Error {
  return error instanceof Deno.errors.NotCapable
    ? new ConfigError(`PostgreSQL needs --allow-net, and --allow-env for the PG* variables. ${error.message}`)
    : translate(error, config);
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

export class PostgresDriver implements ConnectingDriver {
  readonly dialect: Dialect = dialect;
  readonly label: string;
  readonly #config: ResolvedConfig;
  #makePool?: () => Sql;
  #pool?: Sql;
  /** Statements under way, and connections that are held. */
  #users = 0;
  /** By the wall clock, which unlike a timer keeps counting while the process is frozen. */
  #lastUsed = 0;
  #templates = new Templates("");
  #schemaVersion = 0;

  constructor(config: ResolvedConfig) {
    if (config.databasePath !== undefined) {
      throw new ConfigError(`PostgreSQL takes "databaseName", or a URL like postgres://user@host/name, not a path.`);
    }
    this.#config = config;
    this.label = serverLabel(config);
  }

  async open(): Promise<void> {
    this.#makePool = await poolMaker(this.#config);
    try {
      this.#pool = this.#makePool();
      await this.#pool.unsafe("SELECT 1");
      this.#lastUsed = Date.now();
    } catch (error) {
      throw openingFailure(error, this.#config);
    }
  }

  async connect(): Promise<OwnConnection> {
    const config = await withPassword(this.#config);
    return await ownConnection(
      await poolMaker(config),
      (target, request, mayRetry) => this.#send(target, request, mayRetry),
    )
      .catch((error) => Promise.reject(openingFailure(error, config)));
  }

  async close(): Promise<void> {
    await this.#pool?.end({ timeout: 5 });
  }

  query(request: DriverRequest): Promise<DriverResult> {
    if (request.script && MAY_BEGIN.test(request.sql)) return this.#alone(request);
    return this.#send(this.#checkOut(), request, !request.script, this.#checkIn);
  }

  /** The driver knows a prepared statement by its text, so a new comment on each has them all prepared afresh. */
  schemaChanged(): void {
    this.#templates = new Templates(`\n-- schema ${++this.#schemaVersion}`);
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    const reserved = await this.#checkOut().reserve().signal(signal).catch((error) => {
      this.#checkIn();
      throw translate(error, this.#config, { signal });
    });
    return {
      query: (request) => this.#send(reserved, request),
      // The pool itself closes a connection that is lost, or comes home in a transaction.
      release: () => {
        reserved.release();
        this.#checkIn();
      },
    };
  }

  /** A script that fails between its own BEGIN and COMMIT must not hand its transaction to the next caller. */
  async #alone(request: DriverRequest): Promise<DriverResult> {
    const connection = await this.reserve(request.signal);
    return await connection.query(request).finally(() => connection.release(false));
  }

  /** After a long silence the sockets may be dead without knowing it, and even a goodbye on them could hang. */
  #checkOut(): Sql {
    const { idleTimeout } = this.#config;
    if (this.#users === 0 && idleTimeout > 0 && Date.now() - this.#lastUsed > idleTimeout) {
      const stale = this.#pool!;
      this.#pool = this.#makePool!();
      stale.end({ timeout: 0 });
    }
    this.#users++;
    return this.#pool!;
  }

  readonly #checkIn = (): void => {
    if (--this.#users === 0) this.#lastUsed = Date.now();
  };

  #send(target: Sender, request: DriverRequest, mayRetry = false, done?: () => void): Promise<DriverResult> {
    const { sql, params, script = false, signal, meter } = request;
    if (params.length === 0 && copiesThroughClient(sql)) {
      done?.();
      return Promise.reject(copyRefused());
    }
    const templates = this.#templates;
    const template = script ? undefined : templates.get(sql, params.length);
    const bound = withWritableBytes(params) as never[];
    const query: PendingQuery<Row[]> = template
      ? target(template, ...bound)
      : target.unsafe(script ? sql : sql + templates.suffix, bound, { prepare: !script, simple: script });
    const running = query.values().execute();
    const metered = meter && new MeteredRows(running, meter);
    return (signal ? abortable(running, sql, signal) : running).then(
      (answer) => {
        done?.();
        if (!metered) return resultOf(answer as unknown as Result, request);
        if (metered.isCut) throw meter.exceeded();
        return { rows: metered.rows, rowCount: metered.rows.length };
      },
      (error) => {
        if (isStalePlan(error)) {
          // The driver would keep a statement whose result changed only in a length, and fail on it for ever.
          if (templates === this.#templates) this.schemaChanged();
          if (mayRetry) return this.#send(target, request, false, done);
        }
        done?.();
        throw metered?.isCut ? meter!.exceeded() : translate(error, this.#config, request);
      },
    );
  }
}

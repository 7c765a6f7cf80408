import { AbortError, ConnectionError, QueryError, SerializationError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { Statement } from "../sql/tree.ts";
import { withoutAmbient } from "./ambient.ts";
import type { ResolvedConfig } from "./config.ts";
import type { ConnectingDriver, Connection, Driver, DriverRequest, DriverResult, Queryable } from "./driver.ts";
import { type Outcome, type QueryLog, queryLog } from "./query_log.ts";
import { traceStatement } from "./query_spans.ts";
import { Sequence } from "./sequence.ts";
import { isInOwnTrace, isTracing } from "./tracing.ts";

/** One statement that was sent. Its bound values are left out, so that it is safe to log. */
export interface QueryEvent {
  /** The statement's text. */
  readonly sql: string;
  /** How long it took. */
  readonly durationMs: number;
  /** Present if the statement failed. */
  readonly error?: unknown;
  /** True for Rex's own background work, such as polling the change log. */
  readonly background: boolean;
}

export interface Request extends DriverRequest {
  readonly background?: boolean;
  /** What it was compiled from, unless it is raw SQL. */
  readonly statement?: Statement;
}

/** How long a replica that failed is left out before it is tried again. */
const REPLICA_REST_MS = 5000;

/** What all the handles on one database share: its pools and its listeners. */
export class Database {
  readonly queryListeners: Set<(event: QueryEvent) => void> = new Set();
  /** Called after this process may have committed a write. */
  readonly writeListeners: Set<() => void> = new Set();
  /** Goes up whenever this process may have changed the schema. */
  schemaVersion = 0;
  readonly acquireTimeout: number;
  readonly isDefault: boolean;
  readonly #primary: Driver;
  readonly #replicas: { readonly driver: Driver; readonly config: ResolvedConfig; restUntil: number }[];
  readonly #config: ResolvedConfig;
  readonly #log?: QueryLog;
  readonly #lazy: boolean;
  #nextReplica = 0;
  #connected: boolean;
  readonly #transitions = new Sequence();

  /** With `lazyPool`, that stands before each driver and connects when it must, so there is no need to `open`. */
  constructor(
    config: ResolvedConfig,
    readonly makeDriver: (config: ResolvedConfig) => ConnectingDriver,
    lazyPool?: (driver: ConnectingDriver, config: ResolvedConfig) => Driver,
  ) {
    const make = (config: ResolvedConfig): Driver => lazyPool?.(makeDriver(config), config) ?? makeDriver(config);
    this.#primary = make(config);
    this.#replicas = config.replicas.map((replica) => ({ driver: make(replica), config: replica, restUntil: 0 }));
    this.#config = config;
    this.#log = queryLog(config);
    this.#connected = this.#lazy = lazyPool !== undefined;
    this.acquireTimeout = config.acquireTimeout;
    this.isDefault = config.default ?? false;
  }

  get dialect(): Dialect {
    return this.#primary.dialect;
  }

  get label(): string {
    return this.#primary.label;
  }

  get connected(): boolean {
    return this.#connected;
  }

  /** Gives a promise while `dialect` is only a guess, as it can be before a lazy pool's first connection. */
  identify(): Promise<void> | undefined {
    return this.#primary.identify?.();
  }

  open(): Promise<void> {
    if (this.#lazy) return this.#primary.open();
    return this.#become(true, async () => {
      const opened = await Promise.allSettled(this.#drivers().map((driver) => driver.open()));
      const failed = opened.find((result) => result.status === "rejected");
      if (failed) await Promise.all(this.#drivers().map((driver) => driver.close()));
      if (failed) throw failed.reason;
      this.#connected = true;
      // Whatever was known of the schema before may no longer hold.
      this.schemaVersion++;
    });
  }

  close(): Promise<void> {
    return this.#become(false, async () => {
      this.#connected = false;
      await Promise.all(this.#drivers().map((driver) => driver.close()));
    });
  }

  reserve(signal?: AbortSignal): Promise<Connection> {
    this.#assertConnected();
    if (signal?.aborted) throw new AbortError(signal);
    return this.#primary.reserve(signal);
  }

  query(request: Request): Promise<DriverResult> {
    this.#assertConnected();
    return this.send(this.#primary, request);
  }

  /** Reads from the replicas in turn, or from the primary when there is none that answers. */
  read(request: Request): Promise<DriverResult> {
    const count = this.#replicas.length;
    for (let tried = 0; tried < count; tried++) {
      const replica = this.#replicas[this.#nextReplica++ % count];
      if (replica.restUntil > Date.now()) continue;
      this.#assertConnected();
      return this.send(replica.driver, request, replica.config).catch((error) => {
        // A standby stops a read that is in the way of what it has to replay.
        if (error instanceof SerializationError) return this.query(request);
        if (!(error instanceof ConnectionError)) throw error;
        if (replica.restUntil <= Date.now()) report(`A replica is left out for now. ${messageOf(error)}`);
        replica.restUntil = Date.now() + REPLICA_REST_MS;
        return this.query(request);
      });
    }
    return this.query(request);
  }

  /** Every statement passes through here. */
  send(target: Queryable, request: Request, config: ResolvedConfig = this.#config): Promise<DriverResult> {
    if (request.signal?.aborted) return Promise.reject(new AbortError(request.signal));
    if (request.sql.includes("\0") && !this.dialect.supports.nulInText) {
      return Promise.reject(
        new QueryError("Cannot run SQL whose text has a NUL character. Remove it, or pass that value as a parameter."),
      );
    }
    if (!isTracing() || (request.background && !isInOwnTrace())) return this.#timed(target, request);
    return traceStatement(request, this.dialect, config, () => this.#timed(target, request));
  }

  schemaChanged(): void {
    this.schemaVersion++;
    for (const driver of this.#drivers()) driver.schemaChanged?.();
  }

  wrote(): void {
    for (const listener of this.writeListeners) withoutAmbient(listener);
  }

  #timed(target: Queryable, request: Request): Promise<DriverResult> {
    if (this.queryListeners.size === 0 && !this.#log) return target.query(request);
    const start = performance.now();
    const tell = (outcome: Outcome): void => {
      const durationMs = performance.now() - start;
      this.#log?.(request, this.dialect, durationMs, outcome);
      const failure = "error" in outcome ? outcome : undefined;
      this.#tell({ sql: request.sql, durationMs, background: request.background ?? false, ...failure });
    };
    return target.query(request).then((result) => (tell(result), result), (error) => {
      tell({ error });
      throw error;
    });
  }

  #tell(event: QueryEvent): void {
    for (const listener of this.queryListeners) {
      try {
        listener(event);
      } catch (error) {
        report("An onQuery listener threw.", error);
      }
    }
  }

  #drivers(): Driver[] {
    return [this.#primary, ...this.#replicas.map(({ driver }) => driver)];
  }

  /** Calls to connect and disconnect take effect one after another, however they overlap. */
  #become(connected: boolean, change: () => Promise<void>): Promise<void> {
    return this.#transitions.run(() => this.#connected === connected ? undefined : change());
  }

  #assertConnected(): void {
    if (this.#connected || this.#lazy) return;
    throw new ConnectionError(`${this.label} is not connected. Await adapter.connect() first.`);
  }
}

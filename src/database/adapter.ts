import { ConfigError, SerializationError, TransactionError } from "../errors/errors.ts";
import { checkOptions, quoted, suggest } from "../errors/hints.ts";
import { compile, type CompiledStatement } from "../sql/compiler.ts";
import type { Dialect, Run } from "../sql/dialect.ts";
import type { Sql } from "../sql/sql.ts";
import type { Statement } from "../sql/tree.ts";
import { ambientSession, withAmbient } from "./ambient.ts";
import { checkSignal } from "./arguments.ts";
import type {
  DatabaseAdapter,
  ExecuteOptions,
  ManualTransaction,
  QueryResult,
  Row,
  TransactionOptions,
} from "./contract.ts";
import type { Database, QueryEvent, Request } from "./database.ts";
import type { DriverResult } from "./driver.ts";
import { prepareRaw } from "./raw.ts";
import type { ReadMeter } from "./read_meter.ts";
import { toObjects } from "./rows.ts";
import { SchemaBuilder } from "./schema_builder.ts";
import { runAfterCommit, Session } from "./session.ts";
import { passWriteGates } from "./write_gates.ts";

export interface RunOptions {
  readonly signal?: AbortSignal;
  readonly describe?: boolean;
  /** The statement only reads, and may see slightly old data. */
  readonly replica?: boolean;
  readonly meter?: ReadMeter;
}

/** The adapters that are connected now. */
export const connectedAdapters: Set<Adapter> = new Set();

const ISOLATION_LEVELS = ["read uncommitted", "read committed", "repeatable read", "serializable"];

function checkTransactionOptions(options: TransactionOptions, known: readonly string[]): void {
  checkOptions("A transaction", options, ["isolation", "readOnly", "signal", ...known]);
  const { isolation, readOnly = false, retries = 0, signal } = options;
  checkSignal(signal);
  if (typeof readOnly !== "boolean") throw new ConfigError(`"readOnly" must be true or false.`);
  if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation)) {
    throw new ConfigError(
      `There is no isolation level ${quoted(isolation)}. ${suggest(`${isolation}`, ISOLATION_LEVELS)}`,
    );
  }
  if (!Number.isInteger(retries) || retries < 0) throw new ConfigError(`"retries" must be a whole number, 0 or more.`);
}

/** A database, and where on it statements go: to the ambient transaction, to one session, or to the pool. */
export class Adapter implements DatabaseAdapter {
  readonly #root: Adapter;
  readonly #outer?: Adapter;
  readonly #session?: Session;
  readonly #background: boolean;
  #ofCallback = false;

  constructor(
    readonly database: Database,
    from?: { root: Adapter; outer?: Adapter; session?: Session; background: boolean },
  ) {
    this.#root = from?.root ?? this;
    this.#outer = from?.outer;
    this.#session = from?.session;
    this.#background = from?.background ?? false;
  }

  get dialect(): Dialect {
    return this.database.dialect;
  }

  get schema(): SchemaBuilder {
    return new SchemaBuilder(this);
  }

  /** The session that a statement sent now would join. */
  get session(): Session | undefined {
    if (this.#background) return this.#session;
    const ambient = ambientSession(this.database);
    // A transaction's handle also serves inside its savepoints.
    return !this.#session || ambient?.within(this.#session) ? ambient : this.#session;
  }

  get inTransaction(): boolean {
    return this.session?.inTransaction ?? false;
  }

  get isBackground(): boolean {
    return this.#background;
  }

  /** This handle while its transaction lasts, and after that the one that began it. */
  get lasting(): Adapter {
    return this.#session && !this.#session.open ? this.#outer!.lasting : this;
  }

  /** The handle to keep in an object that other code shares. Only the callback's own work joins its transaction. */
  get portable(): Adapter {
    return this.#ofCallback ? this.#outer!.portable : this;
  }

  /** A handle for Rex's own work, which joins nobody's transaction and waits at no gate. */
  inBackground(): Adapter {
    return new Adapter(this.database, { root: this.#root, background: true });
  }

  async connect(): Promise<void> {
    await this.database.open();
    connectedAdapters.add(this.#root);
  }

  async disconnect(): Promise<void> {
    if (this.#session) throw new TransactionError("A transaction cannot disconnect. Use the adapter that began it.");
    await this.database.close();
    connectedAdapters.delete(this.#root);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.disconnect();
  }

  onQuery(listener: (event: QueryEvent) => void): () => void {
    if (typeof listener !== "function") throw new ConfigError("onQuery takes a function.");
    const own = (event: QueryEvent): void => listener(event);
    this.database.queryListeners.add(own);
    return () => void this.database.queryListeners.delete(own);
  }

  async execute<R = Row>(
    input: string | Sql,
    second?: readonly unknown[] | ExecuteOptions,
    third?: ExecuteOptions,
  ): Promise<QueryResult<R>> {
    const identifying = this.database.identify();
    if (identifying) await identifying;
    const { request, changesSchema } = prepareRaw(input, second, third, this.dialect, this.session);
    try {
      const { rows, rowCount, columns = [] } = await this.#write({ ...request, background: this.#background });
      return { rows: toObjects(rows, columns) as R[], rowCount };
    } finally {
      if (changesSchema) this.schemaChanged();
    }
  }

  /** Compiles and sends a statement, and gives its rows by position, in the driver's form. */
  run(statement: Statement, options: RunOptions = {}): Promise<DriverResult> {
    try {
      const identifying = this.database.identify();
      if (!identifying) return this.send(statement, compile(statement, this.dialect), options);
      return identifying.then(() => this.send(statement, compile(statement, this.dialect), options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** `run` for a statement that is compiled already. It may throw at once. */
  send(statement: Statement, { sql, params }: CompiledStatement, options: RunOptions): Promise<DriverResult> {
    const { signal, describe, replica, meter } = options;
    const request = { sql, params, signal, describe, meter, statement, background: this.#background };
    if (statement.kind !== "select" && statement.kind !== "fragment") return this.#write(request);
    return this.session?.query(request) ?? (replica ? this.database.read(request) : this.database.query(request));
  }

  /** `run` in the form that dialects take. */
  get rows(): Run {
    return async (statement) => (await this.run(statement)).rows;
  }

  schemaChanged(): void {
    const bump = (): void => this.database.schemaChanged();
    bump();
    const { session } = this;
    if (!session?.open || !session.inTransaction) return;
    session.afterCommit(bump);
    session.onRollback(bump);
  }

  async transaction<T>(work: (tx: Adapter) => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    checkTransactionOptions(options, ["retries"]);
    if (typeof work !== "function") throw new ConfigError("transaction takes a callback. For none, use begin().");
    for (let attempt = 0;; attempt++) {
      const session = await this.#begin(options);
      try {
        return await this.#runIn(session, work);
      } catch (error) {
        const clashed = error instanceof SerializationError || session.failure instanceof SerializationError;
        if (!clashed || session.depth > 1 || attempt >= (options.retries ?? 0)) throw error;
        // The jitter keeps two rivals from clashing again in step.
        await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(5 * 2 ** attempt, 250)));
      }
    }
  }

  /** Runs `work` in the transaction that is open, or else in one of its own. */
  atomically<T>(work: (tx: Adapter) => Promise<T>): Promise<T> {
    return this.inTransaction ? work(this) : this.transaction(work);
  }

  /** Runs `work` with every statement on one connection, which is what locks and settings need. */
  async onOneConnection<T>(work: (held: Adapter) => Promise<T>): Promise<T> {
    if (this.session) return await work(this);
    return await this.#runIn(await Session.hold(this.database, { background: this.#background }), work);
  }

  /** A handle on one connection, on which raw SQL may open a transaction. Disconnecting gives the connection back. */
  async lend(): Promise<Adapter> {
    await passWriteGates(this.database);
    const session = await Session.hold(this.database, { lent: true });
    let released: Promise<void> | undefined;
    return Object.assign(this.#on(session), {
      connect: () => Promise.resolve(),
      disconnect: () => released ??= session.rollback(),
    });
  }

  async begin(options: Omit<TransactionOptions, "retries"> = {}): Promise<ManualTransaction> {
    checkTransactionOptions(options, []);
    const session = await this.#begin(options);
    return Object.assign(this.#on(session), {
      commit: () => session.commit(),
      rollback: () => session.rollback(),
      [Symbol.asyncDispose]: () => session.rollback(),
    });
  }

  afterCommit(callback: () => unknown): Promise<void> {
    if (typeof callback !== "function") throw new ConfigError("afterCommit takes a function, which it calls later.");
    if (!this.inTransaction) return runAfterCommit(callback);
    this.session!.afterCommit(callback);
    return Promise.resolve();
  }

  #on(session: Session): Adapter {
    return new Adapter(this.database, { root: this.#root, outer: this, session, background: this.#background });
  }

  async #runIn<T>(session: Session, work: (tx: Adapter) => T | Promise<T>): Promise<T> {
    const tx = this.#on(session);
    tx.#ofCallback = true;
    let result: T;
    try {
      result = await withAmbient({ session }, () => work(tx));
    } catch (error) {
      await session.rollback();
      throw error;
    }
    await session.commit();
    return result;
  }

  async #begin(options: TransactionOptions): Promise<Session> {
    const { session } = this;
    if (!session && !this.#background) await passWriteGates(this.database);
    return await Session.begin(this.database, session, { ...options, background: this.#background });
  }

  async #write(request: Request): Promise<DriverResult> {
    const { session } = this;
    if (session) return await session.query(request);
    if (this.#background) return await this.database.query(request);
    const gates = passWriteGates(this.database);
    if (gates) await gates;
    const result = await this.database.query(request);
    this.database.wrote();
    return result;
  }
}

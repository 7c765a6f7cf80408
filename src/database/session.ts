import {
  CommitUnknownError,
  ConnectionError,
  SerializationError,
  TimeoutError,
  TransactionError,
} from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { endsTransaction, splitScript } from "../sql/script.ts";
import type { TransactionOptions } from "./contract.ts";
import type { Database, Request } from "./database.ts";
import type { Connection, DriverResult } from "./driver.ts";
import { Turns } from "./turns.ts";

export interface SessionOptions extends Omit<TransactionOptions, "retries"> {
  readonly background?: boolean;
  /** The user holds the connection, and may open and end transactions on it with raw SQL. */
  readonly lent?: boolean;
}

/**
 * One level of work on one connection. At depth 0 the connection is only held, at 1 it is in a transaction, and
 * deeper in a savepoint. Statements and inner levels take turns, since savepoints are a stack.
 */
export class Session {
  readonly #connection: Connection;
  readonly #parent?: Session;
  readonly #options: SessionOptions;
  readonly #turns = new Turns();
  #state: "open" | "committed" | "rolled back" = "open";
  #failure?: unknown;
  #doubtful = false;
  /** Raw SQL has opened a transaction on a lent connection. Inner levels are then savepoints in it. */
  #byHand = false;
  #afterCommit: (() => unknown)[] = [];
  #onRollback: (() => void)[] = [];

  private constructor(
    readonly database: Database,
    readonly depth: number,
    connection: Connection,
    parent: Session | undefined,
    options: SessionOptions,
  ) {
    this.#connection = connection;
    this.#parent = parent;
    this.#options = { ...options, signal: anySignal(options.signal, parent && parent.#options.signal) };
  }

  /** Holds a connection, with no transaction, until `commit` or `rollback`. */
  static async hold(database: Database, options: SessionOptions): Promise<Session> {
    return new Session(database, 0, await database.reserve(options.signal), undefined, options);
  }

  static async begin(database: Database, parent: Session | undefined, options: SessionOptions): Promise<Session> {
    if (parent) await parent.#lend(options);
    const connection = parent ? parent.#connection : await database.reserve(options.signal);
    const depth = !parent ? 1 : parent.#byHand ? 2 : parent.depth + 1;
    const session = new Session(database, depth, connection, parent, options);
    try {
      const opening = session.depth > 1
        ? [`SAVEPOINT ${session.#savepoint}`]
        : database.dialect.spelling.begin(options);
      for (const sql of opening) await session.#control(sql, session.#options.signal);
    } catch (error) {
      await session.rollback();
      throw error;
    }
    return session;
  }

  get open(): boolean {
    return this.#state === "open" && (this.#parent?.open ?? true);
  }

  get inTransaction(): boolean {
    return this.depth > 0 || this.#byHand;
  }

  /** The first error that a statement met here. */
  get failure(): unknown {
    return this.#failure;
  }

  nearestUncommitted(): Session | undefined {
    return this.#state === "committed" ? this.#parent?.nearestUncommitted() : this;
  }

  within(outer: Session): boolean {
    return this === outer || (this.#parent?.within(outer) ?? false);
  }

  query(request: Request): Promise<DriverResult> {
    return this.#options.lent ? this.#queryLent(request) : this.#query(request);
  }

  /** Follows the transaction that the user's SQL opens and ends, for the sake of the callbacks that wait on it. */
  async #queryLent(request: Request): Promise<DriverResult> {
    let committed = false;
    try {
      const result = await this.#query(request);
      const ending = request.script && splitScript(request.sql, this.database.dialect.lexicon).find(endsTransaction);
      committed = !result.rolledBack && !(ending && ending.head.startsWith("rollback "));
      return result;
    } finally {
      if (this.open && !this.#byHand) {
        const [callbacks, undos] = [this.#afterCommit.splice(0), this.#onRollback.splice(0)];
        if (committed && !/^\s*select\b/i.test(request.sql)) this.database.wrote();
        if (committed) { for (const callback of callbacks) await runAfterCommit(callback); }
        else for (const undo of undos.reverse()) undo();
      }
    }
  }

  async #query(request: Request): Promise<DriverResult> {
    const signal = anySignal(request.signal, this.#options.signal);
    await this.#turns.take(signal);
    try {
      this.#assertUsable();
      return await this.database.send(this.#connection, signal ? { ...request, signal } : request);
    } catch (error) {
      if (this.depth > 0) this.#failure ??= error;
      throw error;
    } finally {
      if (this.#options.lent) this.#byHand = this.open && this.#connection.inTransaction === true;
      this.#turns.pass();
    }
  }

  afterCommit(callback: () => unknown): void {
    this.#assertOpen();
    this.#afterCommit.push(callback);
  }

  /** Registers the undoing of a change in memory, so that a retry starts from where the first attempt did. */
  onRollback(undo: () => void): void {
    if (this.#options.lent && this.open && !this.#byHand) return;
    if (this.open) this.#onRollback.push(undo);
    else if (!this.nearestUncommitted()?.open) undo();
  }

  /** Waits for the statements under way, and rolls back if it cannot commit. */
  async commit(): Promise<void> {
    this.#assertOpen();
    try {
      await this.#turns.take(this.#options.signal);
      this.#turns.pass();
      this.#assertUsable();
    } catch (error) {
      await this.rollback();
      throw error;
    }
    this.#state = "committed";
    try {
      if (this.depth > 1) await this.#control(`RELEASE SAVEPOINT ${this.#savepoint}`);
      else if (this.depth === 1 && (await this.#control("COMMIT")).rolledBack) {
        throw new TransactionError("The database rolled the transaction back instead of committing it.");
      }
    } catch (error) {
      this.#state = "open";
      await this.rollback();
      if (this.depth > 1 || !(error instanceof ConnectionError || error instanceof TimeoutError)) throw error;
      throw new CommitUnknownError(
        `No answer came to COMMIT, so the transaction may or may not have taken effect. Check before you repeat it.`,
        { cause: error },
      );
    }
    await this.#committed();
  }

  /** Never throws, so that the error that led here is the one that the caller sees. */
  async rollback(): Promise<void> {
    if (this.#state !== "open") return;
    const connected = this.open;
    this.#state = "rolled back";
    this.#turns.failAll(() => this.#ended());
    // A deadlock ends the whole transaction on some databases, so it does on all.
    if (this.#failure instanceof SerializationError) this.#failParent(this.#failure);
    try {
      if (connected && this.depth === 1) await this.#control("ROLLBACK");
      else if (connected && this.depth > 1) {
        await this.#control(`ROLLBACK TO SAVEPOINT ${this.#savepoint}`);
        if (this.#parent!.open) await this.#control(`RELEASE SAVEPOINT ${this.#savepoint}`);
      }
    } catch (error) {
      if (this.depth > 1) this.#failParent(this.#failure ?? error);
      else this.#doubtful = true;
    }
    for (const undo of this.#onRollback.splice(0).reverse()) undo();
    await this.#leave();
  }

  get #savepoint(): string {
    return `rex_${this.depth}`;
  }

  #control(sql: string, signal?: AbortSignal): Promise<DriverResult> {
    const { background } = this.#options;
    return this.database.send(this.#connection, { sql, params: [], script: true, background, signal });
  }

  /** Gives this level's turn to an inner one, until that leaves. */
  async #lend({ isolation, readOnly, signal }: SessionOptions): Promise<void> {
    if (this.inTransaction) {
      const outermost = this.#outermostOptions();
      if ((isolation && isolation !== outermost.isolation) || (readOnly && !outermost.readOnly)) {
        throw new TransactionError(
          "A nested transaction is a savepoint, and cannot change isolation or readOnly. Set them on the outermost.",
        );
      }
    }
    await this.#turns.take(signal, {
      milliseconds: this.database.acquireTimeout,
      error: () => new TimeoutError("A nested transaction is still open. End it before using the one around it."),
    });
    try {
      this.#assertUsable();
    } catch (error) {
      this.#turns.pass();
      throw error;
    }
  }

  #outermostOptions(): SessionOptions {
    return this.depth > 1 ? this.#parent!.#outermostOptions() : this.#options;
  }

  #failParent(error: unknown): void {
    if (this.depth > 1 && this.#parent!.depth > 0) this.#parent!.#failure ??= error;
  }

  async #committed(): Promise<void> {
    const [callbacks, undos] = [this.#afterCommit.splice(0), this.#onRollback.splice(0)];
    if (this.depth > 1) {
      for (const callback of callbacks) this.#parent!.#afterCommit.push(callback);
      for (const undo of undos) this.#parent!.onRollback(undo);
      return this.#leave();
    }
    await this.#leave();
    if (!this.#options.background) this.database.wrote();
    for (const callback of callbacks) await runAfterCommit(callback);
  }

  async #leave(): Promise<void> {
    const resets = this.depth === 1 && this.database.dialect.spelling.afterTransaction?.(this.#options);
    for (const sql of resets || []) await this.#control(sql).catch(() => this.#doubtful = true);
    if (!this.#parent) return this.#connection.release(this.#doubtful);
    this.#parent.#doubtful ||= this.#doubtful;
    this.#parent.#turns.pass();
  }

  #ended(): TransactionError | ConnectionError {
    if (this.#options.lent) {
      return new ConnectionError("This connection was released. Get another, or release it after its last use.");
    }
    return new TransactionError(
      `The transaction has already ${this.#state === "committed" ? "committed" : "been rolled back"}. ` +
        `Await all of its work inside its callback.`,
    );
  }

  #assertOpen(): void {
    if (!this.open) throw this.#ended();
  }

  #assertUsable(): void {
    this.#assertOpen();
    if (this.#failure === undefined) return;
    throw new TransactionError(
      `The transaction failed earlier and can only roll back. To carry on after an error, run the statement in a ` +
        `nested transaction. The first error: ${messageOf(this.#failure)}`,
      { cause: this.#failure },
    );
  }
}

function anySignal(a: AbortSignal | undefined, b: AbortSignal | undefined): AbortSignal | undefined {
  return a && b && a !== b ? AbortSignal.any([a, b]) : a ?? b;
}

/** The commit has happened, so a failure here is logged: throwing would tell the caller that it had not. */
export async function runAfterCommit(callback: () => unknown): Promise<void> {
  try {
    await callback();
  } catch (error) {
    report("An afterCommit callback threw. The transaction is committed all the same.", error);
  }
}

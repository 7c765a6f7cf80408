/** The pool. mysql2's own can neither time out nor abort a wait, and hands out sockets that died while it slept. */
import { type ResolvedConfig, serverLabel } from "../../database/config.ts";
import { acquireTimedOut } from "../../database/failures.ts";
import { waitAtMost } from "../../database/wait_at_most.ts";
import { AbortError, ConnectionError } from "../../errors/errors.ts";
import { MySQLConnection } from "./connection.ts";

/** A connection that has rested for longer has to answer before it is trusted with a statement. */
const TRUSTED_REST_MS = 5000;
/** How long closing waits for the work under way. */
const CLOSE_GRACE_MS = 5000;

interface Resting {
  readonly connection: MySQLConnection;
  readonly since: number;
}

export class Pool {
  readonly #config: ResolvedConfig;
  readonly #resting: Resting[] = [];
  readonly #lent = new Set<MySQLConnection>();
  /** Each with its deadline. */
  readonly #waiting = new Map<(error?: Error) => void, number>();
  #patience?: ReturnType<typeof setTimeout>;
  readonly #closing = new Set<Promise<void>>();
  /** The callers that hold a connection, or are getting one. */
  #users = 0;
  #closed = false;
  /** Set for the connection that has rested longest. One for each would be set and cleared at every statement. */
  #expiry?: ReturnType<typeof setTimeout>;
  #onUnused?: () => void;

  constructor(config: ResolvedConfig) {
    this.#config = config;
  }

  async acquire(signal?: AbortSignal): Promise<MySQLConnection> {
    if (this.#users < this.#config.poolSize) this.#users++;
    else await this.#wait(signal);
    try {
      const connection = await this.#reuse() ?? await this.#open();
      this.#lent.add(connection);
      return connection;
    } catch (error) {
      this.#leave();
      throw error;
    }
  }

  /** Closing a connection is what rolls back, unlocks and resets all that may be left on it. */
  release(connection: MySQLConnection, doubtful: boolean): void {
    if (!this.#lent.delete(connection)) return;
    const isChanged = connection.tainted || connection.owesSettings;
    if (doubtful || isChanged || connection.inTransaction || !connection.usable) this.#discard(connection);
    else {
      this.#resting.push({ connection, since: Date.now() });
      this.#expireLater();
    }
    this.#leave();
  }

  async close(): Promise<void> {
    if (this.#users > 0) await waitAtMost(CLOSE_GRACE_MS, new Promise<void>((resolve) => this.#onUnused = resolve));
    this.#closed = true;
    clearTimeout(this.#expiry);
    for (const { connection } of this.#resting.splice(0)) this.#discard(connection);
    for (const connection of this.#lent) this.release(connection, true);
    await Promise.all(this.#closing);
  }

  #expireLater(): void {
    const { idleTimeout } = this.#config;
    if (this.#expiry !== undefined || !idleTimeout || this.#resting.length === 0) return;
    const left = (): number => this.#resting[0].since + idleTimeout - Date.now();
    this.#expiry = setTimeout(() => {
      this.#expiry = undefined;
      while (this.#resting.length > 0 && left() <= 0) this.#discard(this.#resting.shift()!.connection);
      this.#expireLater();
    }, Math.max(Math.min(left(), idleTimeout), 0));
  }

  async #open(): Promise<MySQLConnection> {
    const connection = this.#closed ? undefined : await MySQLConnection.open(this.#config);
    if (!this.#closed) return connection!;
    await connection?.close();
    throw new ConnectionError(`${serverLabel(this.#config)} was disconnected.`);
  }

  /** The clock decides, since no timer runs while a process is frozen. */
  async #reuse(): Promise<MySQLConnection | undefined> {
    for (let resting; (resting = this.#resting.pop());) {
      const { connection, since } = resting;
      const rest = Date.now() - since;
      const current = connection.usable && rest < (this.#config.idleTimeout || Infinity);
      if (current && (rest < TRUSTED_REST_MS || (await connection.answers() && !this.#closed))) return connection;
      connection.abandon();
    }
  }

  #wait(signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const finish = (error?: Error): void => {
        this.#waiting.delete(finish);
        signal?.removeEventListener("abort", abort);
        if (error) reject(error);
        else resolve();
      };
      const abort = (): void => finish(new AbortError(signal!));
      signal?.addEventListener("abort", abort);
      this.#waiting.set(finish, performance.now() + this.#config.acquireTimeout);
      this.#timeOutLater();
    });
  }

  /** One timer serves the queue, whose deadlines are in order. */
  #timeOutLater(): void {
    if (this.#patience !== undefined || this.#waiting.size === 0) return;
    this.#patience = setTimeout(() => {
      this.#patience = undefined;
      for (const [finish, deadline] of this.#waiting) {
        if (deadline <= performance.now()) finish(acquireTimedOut(this.#config.acquireTimeout));
      }
      this.#timeOutLater();
    }, Math.max(this.#waiting.values().next().value! - performance.now(), 0));
  }

  /** A place passes straight to the first in line, so that nobody can jump the queue. */
  #leave(): void {
    const next = this.#waiting.keys().next().value;
    if (next) return next();
    clearTimeout(this.#patience);
    this.#patience = undefined;
    if (--this.#users === 0) this.#onUnused?.();
  }

  #discard(connection: MySQLConnection): void {
    const closing = connection.close().finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
  }
}

/** The pool. mysql2's own can neither time out nor abort a wait, and hands out sockets that died while it slept. */
import { type ResolvedConfig, serverLabel } from "../../database/config.ts";
import { acquireTimedOut } from "../../database/failures.ts";
import { AbortError, ConnectionError } from "../../errors/errors.ts";
import { MySQLConnection } from "./connection.ts";

/** A connection that has rested for longer has to answer before it is trusted with a statement. */
const TRUSTED_REST_MS = 5000;
/** How long closing waits for the work under way. */
const CLOSE_GRACE_MS = 5000;

interface Resting {
  readonly connection: MySQLConnection;
  readonly since: number;
  readonly timer?: ReturnType<typeof setTimeout>;
}

export class Pool {
  readonly #config: ResolvedConfig;
  readonly #resting: Resting[] = [];
  readonly #lent = new Set<MySQLConnection>();
  readonly #waiting = new Set<() => void>();
  readonly #closing = new Set<Promise<void>>();
  /** The callers that hold a connection, or are getting one. */
  #users = 0;
  #closed = false;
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
      const { idleTimeout } = this.#config;
      const expire = (): void => this.#discard(this.#resting.splice(this.#resting.indexOf(resting), 1)[0].connection);
      const resting = {
        connection,
        since: Date.now(),
        timer: idleTimeout ? setTimeout(expire, idleTimeout) : undefined,
      };
      this.#resting.push(resting);
    }
    this.#leave();
  }

  async close(): Promise<void> {
    if (this.#users > 0) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => timer = setTimeout(this.#onUnused = resolve, CLOSE_GRACE_MS));
      clearTimeout(timer);
    }
    this.#closed = true;
    for (const { connection, timer } of this.#resting.splice(0)) {
      clearTimeout(timer);
      this.#discard(connection);
    }
    for (const connection of this.#lent) this.release(connection, true);
    await Promise.all(this.#closing);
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
      const { connection, since, timer } = resting;
      clearTimeout(timer);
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
        clearTimeout(timer);
        signal?.removeEventListener("abort", abort);
        if (error) reject(error);
        else resolve();
      };
      const { acquireTimeout } = this.#config;
      const timer = setTimeout(() => finish(acquireTimedOut(acquireTimeout)), acquireTimeout);
      const abort = (): void => finish(new AbortError(signal!));
      signal?.addEventListener("abort", abort);
      this.#waiting.add(finish);
    });
  }

  /** A place passes straight to the first in line, so that nobody can jump the queue. */
  #leave(): void {
    const [next] = this.#waiting;
    if (next) next();
    else if (--this.#users === 0) this.#onUnused?.();
  }

  #discard(connection: MySQLConnection): void {
    const closing = connection.close().finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
  }
}

import type { ResolvedConfig } from "../../database/config.ts";
import type {
  ConnectingDriver,
  Connection,
  Driver,
  DriverRequest,
  DriverResult,
  OwnConnection,
} from "../../database/driver.ts";
import { leftTransactionOpen } from "../../database/failures.ts";
import { ConnectionError } from "../../errors/errors.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { succeedsWithin } from "./awake.ts";
import { Connections } from "./connections.ts";
import type { PoolSettings } from "./settings.ts";

/** How long closing waits for the connections that are in use. */
const CLOSE_GRACE_MS = 5000;

function track<T>(work: Promise<T>, set: Set<Promise<unknown>>): Promise<T> {
  const forget = (): void => void set.delete(work);
  set.add(work);
  work.then(forget, forget);
  return work;
}

/** Stands in for a driver's own pool. It sends each statement once, whatever becomes of it. */
export class PooledDriver implements Driver {
  readonly connections: Connections;
  readonly #driver: ConnectingDriver;
  readonly #config: ResolvedConfig;
  readonly #settings: PoolSettings;
  readonly #statements = new Set<Promise<unknown>>();
  /** Each lasts until its connection is back. */
  readonly #loans = new Set<Promise<unknown>>();
  /** Each takes a lent connection back. */
  readonly #recalls = new Set<() => void>();
  #closing?: Promise<void>;

  constructor(driver: ConnectingDriver, config: ResolvedConfig, settings: PoolSettings) {
    [this.#driver, this.#config, this.#settings] = [driver, config, settings];
    this.connections = new Connections(driver, config, settings);
  }

  get dialect(): Dialect {
    return this.#driver.dialect;
  }

  get label(): string {
    return this.#driver.label;
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  identify(): Promise<void> | undefined {
    return this.#driver.guessing ? this.open() : undefined;
  }

  async open(): Promise<void> {
    await (await this.reserve()).release(false);
  }

  schemaChanged(): void {
    this.#driver.schemaChanged?.();
  }

  async query(request: DriverRequest): Promise<DriverResult> {
    const connection = await this.reserve(request.signal);
    try {
      const result = await connection.query(request);
      if (connection.inTransaction) throw leftTransactionOpen();
      return result;
    } finally {
      await connection.release(false);
    }
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    const pooled = await this.connections.checkOut(signal);
    const { connection } = pooled;
    const loan = Promise.withResolvers<void>();
    track(loan.promise, this.#loans);
    const running = new Set<Promise<unknown>>();
    let held = true;
    const giveBack = (sound: boolean): void => {
      this.#recalls.delete(recall);
      this.connections.checkIn(pooled, sound);
      loan.resolve();
    };
    const recall = (): void => {
      if (!held || (running.size === 0 && !connection.inTransaction)) return;
      if (running.size === 0) return void lent.release(false);
      held = false;
      giveBack(false);
    };
    this.#recalls.add(recall);
    const lent: Connection = {
      get inTransaction() {
        return connection.inTransaction;
      },
      query: (request) => {
        if (!held) {
          return Promise.reject(new ConnectionError("This connection was released. Get another from the pool."));
        }
        return track(track(connection.query(request), running), this.#statements);
      },
      release: (doubtful) => {
        if (!held) return;
        held = false;
        if (running.size === 0 && !connection.inTransaction) return giveBack(!doubtful);
        // Where cleaning up fails, closing the connection rolls back.
        const cleaned = succeedsWithin(this.#config.connectTimeout, this.#cleanUp(connection, running));
        return track(
          cleaned.then((ok) => giveBack(ok && !doubtful && !connection.inTransaction)),
          this.connections.chores,
        );
      },
    };
    return lent;
  }

  /** Rolls back every transaction, and drops the connections whose statement has not ended. */
  recall(): void {
    for (const recall of this.#recalls) recall();
  }

  /** Waits for the pool's own work, and briefly for statements, which may be in the middle of being cancelled. */
  async idle(): Promise<void> {
    const { chores } = this.connections;
    const settle = (work: Set<Promise<unknown>>, milliseconds: number): Promise<boolean> =>
      succeedsWithin(milliseconds, Promise.allSettled(work));
    const { connectTimeout } = this.#config;
    // The limit is for other callers, who may keep the pool busy without end.
    for (const end = Date.now() + connectTimeout; chores.size + this.#statements.size > 0 && Date.now() < end;) {
      const [, finished] = await Promise.all([
        settle(chores, connectTimeout),
        settle(this.#statements, this.#settings.probeTimeout),
      ]);
      // Lets the ROLLBACK that follows a failed statement begin.
      await new Promise((resolve) => setTimeout(resolve, 0));
      if (!finished && chores.size === 0) break;
    }
    this.connections.doubtAll();
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async #close(): Promise<void> {
    const { connections } = this;
    connections.drain();
    await succeedsWithin(CLOSE_GRACE_MS, Promise.all(this.#loans));
    connections.takeBackAll();
    while (connections.chores.size > 0) await Promise.allSettled(connections.chores);
  }

  async #cleanUp(connection: OwnConnection, running: Set<Promise<unknown>>): Promise<void> {
    await Promise.allSettled(running);
    if (!connection.inTransaction) return;
    const resets = this.dialect.spelling.afterTransaction?.({ readOnly: true }) ?? [];
    for (const sql of ["ROLLBACK", ...resets]) await connection.query({ sql, params: [], script: true });
  }
}

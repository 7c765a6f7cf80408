import type { ResolvedConfig } from "../../database/config.ts";
import type { ConnectingDriver, OwnConnection } from "../../database/driver.ts";
import { ServerFull } from "../../database/failures.ts";
import { ConnectionError, TimeoutError } from "../../errors/errors.ts";
import { succeedsWithin } from "./awake.ts";
import { Queue } from "./queue.ts";
import type { PoolSettings } from "./settings.ts";
import { noStats, type PoolStats } from "./stats.ts";

/** A connection, with its times by the wall clock, which keeps counting while the process is frozen. */
export interface Pooled {
  readonly connection: OwnConnection;
  readonly openedAt: number;
  restingSince: number;
  /** It must answer before its next use, however short its rest. */
  doubted: boolean;
}

const PROBE = { sql: "SELECT 1", params: [], script: true };

/** One server's connections. Whichever becomes ready, by release, probe or opening, goes to the first in line. */
export class Connections {
  readonly #driver: ConnectingDriver;
  readonly #config: ResolvedConfig;
  readonly #settings: PoolSettings;
  readonly #queue: Queue<Pooled>;
  readonly #counts: PoolStats;
  readonly #lent = new Set<Pooled>();
  readonly #resting: Pooled[] = [];
  /** Probing, opening and closing. */
  readonly chores: Set<Promise<unknown>> = new Set();
  /** Ends the pauses between attempts to connect. */
  readonly #pauses = new Set<() => void>();
  /** The places that are taken, by connections in any state. */
  #size = 0;
  readonly #coming = { probed: 0, opened: 0 };
  #refusal?: ServerFull;
  #sweeper?: ReturnType<typeof setTimeout>;
  #closed = false;

  constructor(driver: ConnectingDriver, config: ResolvedConfig, settings: PoolSettings) {
    [this.#driver, this.#config, this.#settings] = [driver, config, settings];
    this.#counts = { ...noStats(), maxConnections: driver.inMemory ? 1 : config.poolSize };
    const stopTrying = (): void => this.#pauses.forEach((end) => end());
    this.#queue = new Queue(config.acquireTimeout, (place) => this.#overdue(place), stopTrying);
  }

  get stats(): PoolStats {
    const [active, idle] = [this.#lent.size, this.#resting.length];
    return { ...this.#counts, total: active + idle, active, idle, waiting: this.#queue.size };
  }

  checkOut(signal?: AbortSignal): Promise<Pooled> {
    if (this.#closed) return Promise.reject(this.shutDown());
    const turn = this.#queue.join(signal);
    this.#serve();
    return turn;
  }

  checkIn(pooled: Pooled, sound: boolean): void {
    if (!this.#lent.delete(pooled)) return;
    pooled.restingSince = Date.now();
    const keeps = this.#driver.inMemory || (sound && pooled.connection.reusable && !this.#tooOld(pooled));
    if (keeps) this.#offer(pooled);
    else this.#discard(pooled, sound);
    this.#serve();
  }

  doubtAll(): void {
    for (const pooled of this.#resting) pooled.doubted = true;
  }

  /** Refuses those who wait and those who come, and closes each connection that is or becomes free. */
  drain(): void {
    this.#closed = true;
    clearTimeout(this.#sweeper);
    while (this.#queue.first) this.#queue.first.reject(this.shutDown());
    for (const pooled of this.#resting.splice(0)) this.#discard(pooled, true);
  }

  takeBackAll(): void {
    for (const pooled of this.#lent) this.#discard(pooled, false);
    this.#lent.clear();
  }

  shutDown(): ConnectionError {
    return new ConnectionError(`The pool of ${this.#driver.label} was shut down.`);
  }

  #serve(): void {
    this.#sweep();
    const coming = this.#coming;
    // Nobody waits for an opening, which the server may refuse, while a connection rests.
    while (this.#queue.size > coming.probed && this.#resting.length > 0) {
      const pooled = this.#resting.pop()!;
      if (this.#trusted(pooled)) this.#offer(pooled);
      else this.#prepare("probed", this.#probe(pooled));
    }
    while (this.#queue.size > coming.probed + coming.opened && this.#size < this.#counts.maxConnections) {
      this.#prepare("opened", this.#open());
    }
  }

  #offer(pooled: Pooled): void {
    if (this.#closed) return this.#discard(pooled, true);
    pooled.doubted = false;
    const waiter = this.#queue.first;
    if (!waiter) return void this.#resting.push(pooled);
    this.#lent.add(pooled);
    this.#counts.acquired++;
    waiter.resolve(pooled);
  }

  #prepare(how: "probed" | "opened", work: Promise<Pooled | undefined>): void {
    this.#coming[how]++;
    this.#chore(
      work.then((pooled) => pooled && this.#offer(pooled), (error) => this.#queue.first?.reject(error))
        .finally(() => this.#coming[how]--),
    );
  }

  async #probe(pooled: Pooled): Promise<Pooled | undefined> {
    this.#counts.probed++;
    if (await succeedsWithin(this.#settings.probeTimeout, pooled.connection.query(PROBE))) return pooled;
    // The others have rested at least as long on the same path, and each could cost the whole wait again.
    const dead = [pooled, ...this.#resting.splice(0)];
    for (const each of dead) this.#discard(each, false);
  }

  async #open(): Promise<Pooled | undefined> {
    this.#size++;
    let connection: OwnConnection | undefined;
    try {
      for (let attempt = 0; !connection && this.#queue.size > 0; attempt++) connection = await this.#attempt(attempt);
    } finally {
      this.#refusal = undefined;
      if (!connection) this.#size--;
    }
    if (!connection) return undefined;
    this.#counts.opened++;
    return { connection, openedAt: Date.now(), restingSince: Date.now(), doubted: false };
  }

  /** Gives nothing when it is worth trying again. */
  async #attempt(attempt: number): Promise<OwnConnection | undefined> {
    const start = Date.now();
    try {
      return await this.#driver.connect();
    } catch (error) {
      // Only a freeze makes an attempt outlast its time-outs, and the thaw then fires them.
      if (attempt === 0 && Date.now() - start > 2 * this.#config.connectTimeout + 2000) return undefined;
      if (!(error instanceof ServerFull)) throw error;
      this.#refusal = error;
      this.#counts.refused++;
    }
    if (this.#queue.size === 0) return undefined;
    // The jitter keeps the instances that were refused together from coming back together.
    await new Promise<void>((resolve) => {
      const end = (): void => (clearTimeout(timer), this.#pauses.delete(end), resolve());
      const timer = setTimeout(end, Math.min(50 * 2 ** attempt, 1000) * (0.5 + Math.random() / 2));
      this.#pauses.add(end);
    });
  }

  #trusted({ doubted, restingSince }: Pooled): boolean {
    const rest = Date.now() - restingSince;
    return this.#driver.inMemory || (!doubted && rest >= 0 && rest < this.#settings.probeAfter);
  }

  #tooOld({ openedAt }: Pooled): boolean {
    return Date.now() - openedAt >= (this.#settings.maxAge || Infinity);
  }

  /** Runs at every checkout. Its timer only frees the server sooner, in a process that is not frozen. */
  #sweep(): void {
    if (this.#driver.inMemory) return;
    const idleTimeout = this.#config.idleTimeout || Infinity;
    for (const pooled of this.#resting.splice(0)) {
      const isStale = Date.now() - pooled.restingSince >= idleTimeout || this.#tooOld(pooled);
      if (isStale || !pooled.connection.reusable) this.#discard(pooled, false);
      else this.#resting.push(pooled);
    }
    if (this.#sweeper !== undefined || this.#resting.length === 0 || idleTimeout === Infinity) return;
    const left = Math.min(this.#resting[0].restingSince + idleTimeout - Date.now(), idleTimeout);
    this.#sweeper = setTimeout(() => (this.#sweeper = undefined, this.#sweep()), left);
    Deno.unrefTimer(this.#sweeper);
  }

  /** The place is free only once the connection is gone, so that the server never sees more than the limit. */
  #discard({ connection }: Pooled, politely: boolean): void {
    this.#counts.closed++;
    const close = async (): Promise<void> => {
      if (politely) await succeedsWithin(this.#settings.probeTimeout, connection.close());
      await connection.abandon();
    };
    this.#chore(close().catch(() => {}).finally(() => this.#size--));
  }

  #chore(work: Promise<unknown>): void {
    const chore = work.finally(() => (this.chores.delete(chore), this.#serve()));
    this.chores.add(chore);
  }

  #overdue(place: number): Error | undefined {
    // A connection is on its way for this caller, under a time-out of its own.
    if (place < this.#coming.probed + (this.#refusal ? 0 : this.#coming.opened)) return undefined;
    this.#counts.timedOut++;
    const waited = `No connection became free within ${this.#config.acquireTimeout} ms.`;
    if (this.#refusal) {
      const advice = `Lower "maxConnections" or the function's concurrency, or put a pooler before the database.`;
      return new ConnectionError(`${waited} ${this.#refusal.message} ${advice}`, { cause: this.#refusal });
    }
    return new TimeoutError(
      `${waited} The pool has ${this.#lent.size} of ${this.#counts.maxConnections} in use. Release each connection ` +
        `from getConnection() and end each transaction, or raise "maxConnections" or "acquireTimeout".`,
    );
  }
}

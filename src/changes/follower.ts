import { clearImmediate, setImmediate } from "node:timers";
import { withoutAmbient } from "../database/ambient.ts";
import { Sequence } from "../database/sequence.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { breathe, type ChangeLog, type LogPage } from "./log.ts";

/** How long another program's write can go unnoticed. This process's own writes wake the reader at once. */
const POLL_MS = 100;
const RETRY_MS = 500;
/** With fewer, a single write would already cost a statement to pass over the rest. */
const SKIMMED_ROWS = 2;

export interface LogSink {
  /** It only wants to know when there is news, so all but the first few entries of a round are passed over. */
  readonly skims?: boolean;
  /** Gets every page in order, empty ones too, and gets it again if it throws. */
  page(page: LogPage): Promise<void>;
  /** The reader has lost its place, and goes on from now. */
  gap(): void;
}

/** Follows the change log in rounds, each of which ends on a boundary. A lost connection loses nothing. */
export class Follower {
  readonly #sink: LogSink;
  readonly #recheck: () => void;
  readonly #turns = new Sequence();
  #log?: ChangeLog;
  #boundary?: string;
  /** Where a round has got to, until it ends. */
  #midway?: string;
  #queued?: Promise<boolean>;
  #poll?: ReturnType<typeof setTimeout>;
  #wakeUp?: ReturnType<typeof setImmediate>;
  #failing = false;
  #stopped = false;

  /** `recheck` is called when the log may have been replaced. */
  constructor(sink: LogSink, recheck: () => void) {
    this.#sink = sink;
    this.#recheck = recheck;
  }

  get log(): ChangeLog | undefined {
    return this.#log;
  }

  get position(): string | undefined {
    return this.#boundary;
  }

  /** Goes on in this log from a boundary. */
  follow(log: ChangeLog, from: string): Promise<void> {
    return this.#inTurn(() => {
      if (this.#stopped) return;
      const earlier = this.#log;
      earlier?.adapter.database.writeListeners.delete(this.#wake);
      log.adapter.database.writeListeners.add(this.#wake);
      [this.#log, this.#boundary, this.#midway] = [log, from, undefined];
      this.#wake();
      if (earlier) this.#sink.gap();
    }).catch((error) => report("Readers could not be told of a new change log.", error));
  }

  /** Resolves once everything that has committed by now is delivered, or with false if the attempt has failed. */
  catchUp(): Promise<boolean> {
    return this.#queued ??= this.#inTurn(() => {
      this.#queued = undefined;
      return this.#round();
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#log?.adapter.database.writeListeners.delete(this.#wake);
    clearTimeout(this.#poll);
    clearImmediate(this.#wakeUp);
    await this.#turns.run(() => {});
  }

  #inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    return withoutAmbient(() => this.#turns.run(work));
  }

  /** A burst of writes costs one read. */
  readonly #wake = (): void => {
    this.#wakeUp ??= setImmediate(() => {
      this.#wakeUp = undefined;
      this.catchUp();
    });
  };

  async #round(): Promise<boolean> {
    if (!this.#log || this.#stopped) return false;
    clearTimeout(this.#poll);
    let ended = false;
    try {
      ended = await this.#readOn(this.#log);
      if (this.#failing && ended) report("The change log can be read again.");
      this.#failing = false;
    } catch (error) {
      if (!this.#failing && !this.#stopped) {
        report(`Cannot read the change log, and will keep trying. ${messageOf(error)}`);
        this.#recheck();
      }
      this.#failing = true;
    }
    if (!this.#stopped) this.#poll = setTimeout(() => this.catchUp(), this.#failing ? RETRY_MS : POLL_MS);
    return ended;
  }

  async #readOn(log: ChangeLog): Promise<boolean> {
    const { skims } = this.#sink;
    let until: string | undefined;
    while (!this.#stopped) {
      const page = await log.read(this.#midway ?? this.#boundary!, until, skims ? SKIMMED_ROWS : undefined);
      if (!page) return await this.#skipToNow(log);
      // Before the sink hears, so that what it then reads has all that is passed over.
      const end = !page.more ? page.position : skims ? await log.position() : undefined;
      await this.#sink.page(page);
      if (end !== undefined) {
        [this.#boundary, this.#midway] = [end, undefined];
        return true;
      }
      this.#midway = page.position;
      // Without an end, writers that keep ahead of the reader would keep it from ever reaching a boundary.
      until ??= await log.position();
      await breathe();
    }
    return false;
  }

  async #skipToNow(log: ChangeLog): Promise<boolean> {
    const now = await log.position();
    if (!await log.read(now, now)) {
      this.#recheck();
      return false;
    }
    [this.#boundary, this.#midway] = [now, undefined];
    report("This server lost its place in the change log, which was pruned or restored. Its readers get a reset.");
    this.#sink.gap();
    return true;
  }
}

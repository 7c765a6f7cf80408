import { clearImmediate, setImmediate } from "node:timers";
import type { Adapter } from "../database/adapter.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { LogEntry } from "../sql/dialect.ts";
import { column, compare, value } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import { TIMESTAMP } from "../sql/value_type.ts";
import { captureOf } from "./capture.ts";

const PAGE_SIZE = 500;
/** How long another program's write can go unnoticed. This process's own writes wake the feed at once. */
const POLL_MS = 100;
const RETRY_MS = 1000;
const PRUNE_EVERY_MS = 10 * 60_000;
const RETENTION_MS = 24 * 3_600_000;

/** If it throws, it gets the same entries again. */
export type LogListener = (entries: readonly LogEntry[]) => Promise<void>;

/** Follows the change log from a position, or from the moment that it starts. A lost connection loses nothing. */
export class ChangeFeed {
  readonly #adapter: Adapter;
  readonly #listener: LogListener;
  #position: string;
  #reading: Promise<void> = Promise.resolve();
  #queued?: Promise<void>;
  #poll?: ReturnType<typeof setTimeout>;
  #wakeUp?: ReturnType<typeof setImmediate>;
  #failing = false;
  #stopped = false;
  #nextPrune = 0;

  private constructor(adapter: Adapter, position: string, listener: LogListener) {
    this.#adapter = adapter;
    this.#position = position;
    this.#listener = listener;
    adapter.database.writeListeners.add(this.#wake);
    this.#wake();
  }

  static async start(adapter: Adapter, listener: LogListener, from?: string): Promise<ChangeFeed> {
    return new ChangeFeed(adapter, from ?? await captureOf(adapter).position(adapter.rows), listener);
  }

  /** Resolves once everything that has committed by now is delivered, or the attempt has failed. */
  catchUp(): Promise<void> {
    return this.#queued ??= this.#reading.then(() => {
      this.#queued = undefined;
      return this.#reading = this.#read();
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#adapter.database.writeListeners.delete(this.#wake);
    clearTimeout(this.#poll);
    clearImmediate(this.#wakeUp);
    await (this.#queued ?? this.#reading);
  }

  /** A burst of writes costs one read. */
  readonly #wake = (): void => {
    this.#wakeUp ??= setImmediate(() => {
      this.#wakeUp = undefined;
      this.catchUp();
    });
  };

  async #read(): Promise<void> {
    clearTimeout(this.#poll);
    try {
      while (!this.#stopped) {
        const { entries, position, more } = await captureOf(this.#adapter).read(
          this.#adapter.rows,
          this.#position,
          PAGE_SIZE,
        );
        if (entries.length > 0) await this.#listener(entries);
        this.#position = position;
        if (!more) break;
        // A database that answers without waiting would otherwise keep sockets and requests from their turn.
        await new Promise((resolve) => setImmediate(resolve));
      }
      if (this.#failing) report("The change log can be read again.");
      this.#failing = false;
      await this.#prune();
    } catch (error) {
      if (!this.#failing && !this.#stopped) {
        report(`Cannot read the change log, and will keep trying. ${messageOf(error)}`);
      }
      this.#failing = true;
    }
    if (!this.#stopped) this.#poll = setTimeout(() => this.catchUp(), this.#failing ? RETRY_MS : POLL_MS);
  }

  async #prune(): Promise<void> {
    if (this.#stopped || Date.now() < this.#nextPrune) return;
    this.#nextPrune = Date.now() + PRUNE_EVERY_MS;
    const where = compare(column("created_at"), "<", value(new Date(Date.now() - RETENTION_MS), TIMESTAMP), TIMESTAMP);
    const table = { name: OWN_TABLES.changes };
    const select = {
      kind: "select",
      columns: [{ expr: column("id") }],
      source: { from: table },
      where,
      limit: 1,
    } as const;
    try {
      // Looking first spares other programs a write lock that would delete nothing.
      if ((await this.#adapter.rows(select)).length > 0) await this.#adapter.run({ kind: "delete", table, where });
    } catch (error) {
      report(`Cannot prune the change log. ${messageOf(error)}`);
    }
  }
}

import type { Adapter } from "../database/adapter.ts";
import { withoutAmbient } from "../database/ambient.ts";
import { checkSignal } from "../database/arguments.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { isOutage } from "../database/outages.ts";
import { ConfigError, DatabaseError } from "../errors/errors.ts";
import { checkOptions, kindOf } from "../errors/hints.ts";
import { metasOf, type ModelMeta } from "../model/metadata.ts";
import type { ModelClass } from "../query/types.ts";
import { assertCapturable } from "./captured_tables.ts";
import { type Change, changesOf, splitCursor } from "./feed_changes.ts";
import { breathe, type ChangeLog } from "./log.ts";
import type { CaptureOptions } from "./options.ts";
import { Watcher } from "./watcher.ts";

export type { Change };

const RETRY_MS = 500;
/** A cursor that no log knows. Each reset of a series has it but the last, so that none is lost by resuming there. */
const NOWHERE = "reset";

/** What `changeFeed` reads, and from where. */
export interface ChangeFeedOptions<M extends ModelClass = ModelClass> {
  /** The models whose changes it gives. */
  readonly models: readonly M[];
  /** The default is the one that models use. */
  readonly adapter?: DatabaseAdapter;
  /** The cursor of the last change that was dealt with. Without one, the feed starts now. */
  readonly after?: string | null;
  /** Ends the loop, without an error. */
  readonly signal?: AbortSignal;
  /** How capture is installed, and how long the log is kept. */
  readonly capture?: CaptureOptions;
}

/** Committed changes, for one `for await` loop. Leaving the loop stops it. */
export interface ChangeFeed<M extends ModelClass = ModelClass> extends AsyncIterable<Change<M>>, AsyncDisposable {
  /** Starts the feed. Every commit after it has resolved will arrive. */
  readonly ready: Promise<void>;
  /** The cursor after all that the loop has finished with. It also moves past other models' changes. */
  readonly cursor: string | undefined;
}

class Feed implements ChangeFeed {
  readonly #models: readonly ModelMeta[];
  readonly #adapter: Adapter;
  readonly #signal?: AbortSignal;
  readonly #watcher: Watcher;
  #cursor?: string;
  #ready?: Promise<void>;
  #news = Promise.withResolvers<void>();
  #iterated = false;
  #stopped?: Promise<void>;

  constructor(options: ChangeFeedOptions) {
    checkOptions("changeFeed", options, ["models", "adapter", "after", "signal", "capture"]);
    const { models, adapter, after, signal, capture } = options;
    if (!Array.isArray(models) || models.length === 0) {
      throw new ConfigError(`changeFeed needs "models", a list of one or more.`);
    }
    if (typeof (after ?? "") !== "string") {
      throw new ConfigError(`"after" must be a change's cursor, not ${kindOf(after)}.`);
    }
    checkSignal(signal);
    // By name, so that a cursor does not depend on their order.
    this.#models = metasOf(models).sort((a, b) => a.name < b.name ? -1 : 1);
    this.#models.forEach(assertCapturable);
    this.#adapter = chooseAdapter(adapter).portable;
    this.#cursor = after ?? undefined;
    this.#signal = signal;
    // The watcher only says when there is news. The loop reads at its own pace, so nothing piles up for it.
    const wake = (): void => this.#news.resolve();
    this.#watcher = new Watcher(this.#adapter, {
      skims: true,
      gap: wake,
      page: ({ entries, more }) => Promise.resolve(entries.length > 0 || more ? wake() : undefined),
    }, capture);
  }

  get cursor(): string | undefined {
    return this.#cursor;
  }

  get ready(): Promise<void> {
    return this.#ready ??= this.#start();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Change> {
    if (this.#iterated) throw new ConfigError("A change feed serves one loop. Call changeFeed again, with a cursor.");
    this.#iterated = true;
    try {
      await this.ready;
      while (!this.#stopped) {
        this.#news = Promise.withResolvers();
        const batch = await this.#patiently(() => this.#read(this.#watcher.log!));
        if (!batch) return;
        for (const change of batch.changes) {
          if (this.#stopped) return;
          yield change;
          this.#cursor = change.cursor;
        }
        this.#cursor = batch.cursor;
        await (batch.more ? breathe() : this.#pause());
      }
    } finally {
      await this.#stop();
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#stop();
  }

  readonly #stop = (): Promise<void> => {
    this.#signal?.removeEventListener("abort", this.#stop);
    this.#news.resolve();
    return this.#stopped ??= this.#watcher.stop();
  };

  async #start(): Promise<void> {
    if (this.#signal?.aborted) return await this.#stop();
    this.#signal?.addEventListener("abort", this.#stop);
    try {
      await this.#patiently(async () => {
        await this.#watcher.ensure(this.#models);
        const log = this.#watcher.log!;
        this.#cursor ??= log.cursorOf(await log.position());
      });
    } catch (error) {
      await this.#stop();
      throw error;
    }
  }

  async #read(log: ChangeLog): Promise<{ changes: Change[]; cursor: string; more: boolean }> {
    const [given, done] = splitCursor(this.#cursor!);
    const position = log.positionOf(given);
    const page = position === undefined ? undefined : await log.read(position);
    if (page) {
      const changes = await changesOf(this.#models, page.entries, log, done, this.#adapter);
      return { changes, cursor: log.cursorOf(page.position), more: page.more };
    }
    const now = await log.position();
    // The log has been replaced, and the one reset for that has to wait until the watcher has the new one.
    if (!await log.read(now, now)) return { changes: [], cursor: this.#cursor!, more: false };
    const cursor = log.cursorOf(now);
    const changes = this.#models.map((model, i, { length }) =>
      ({ model: model.Class, op: "reset", cursor: i === length - 1 ? cursor : NOWHERE }) as Change
    );
    return { changes, cursor, more: true };
  }

  /** Waits out an outage, which the watcher reports. Undefined once stopped. */
  async #patiently<T>(work: () => Promise<T>): Promise<T | undefined> {
    while (!this.#stopped) {
      try {
        return await withoutAmbient(work);
      } catch (error) {
        if (this.#stopped) break;
        const mayPass = isOutage(error) || error instanceof DatabaseError && await this.#isLogGone();
        if (!mayPass || !this.#adapter.database.connected) throw error;
        this.#news = Promise.withResolvers();
        await this.#pause();
      }
    }
  }

  async #isLogGone(): Promise<boolean> {
    return this.#watcher.log !== undefined && this.#cursor !== undefined && !await this.#watcher.catchUp();
  }

  async #pause(): Promise<void> {
    if (this.#stopped) return;
    const timer = setTimeout(this.#news.resolve, RETRY_MS);
    await this.#news.promise;
    clearTimeout(timer);
  }
}

/**
 * Reads the models' committed changes, from any program, each once and in order for each row.
 *
 * ```ts ignore
 * for await (const { op, row, cursor } of changeFeed({ models: [Post], after: savedCursor })) {
 *   await send(op, row);
 *   await save(cursor);
 * }
 * ```
 */
export function changeFeed<M extends ModelClass>(options: ChangeFeedOptions<M>): ChangeFeed<M> {
  return new Feed(options) as ChangeFeed as ChangeFeed<M>;
}

/** Keeps every live query's result current: in memory where that is sure, and else with one more run for each batch. */
import type { Watcher } from "../../changes/watcher.ts";
import type { LiveRow, LiveSink } from "./contract.ts";
import { LiveQuery } from "./live_query.ts";
import { Loading, MAX_RESULT_BYTES, MAX_RESULT_ROWS, sizeOf } from "./live_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import type { Selection } from "./selection.ts";
import { readEach } from "./snapshots.ts";
import { Subscriber } from "./subscriber.ts";
import { type Tables, WatchIndex } from "./watch_index.ts";

export class LiveSubscriber extends Subscriber {
  declare readonly sink: LiveSink;
  queries!: LiveQueries;

  protected attach(selection: Selection): void {
    this.queries.add(this, selection);
  }

  protected detach(): void {
    this.queries.remove(this);
  }
}

/** What one round spends on first results. The rest wait for the next, so that changes keep flowing. */
const FIRST_RESULTS = { ms: 250, bytes: MAX_RESULT_BYTES };
/** By how much one round lets the other results grow. A socket's limit can end a query only once it is shown. */
const MOST_GROWTH = 4 * MAX_RESULT_BYTES;

interface Shared {
  readonly query: LiveQuery;
  readonly subscribers: Set<LiveSubscriber>;
}

export class LiveQueries {
  readonly #shared = new Map<string, Shared>();
  readonly #index: WatchIndex<Shared>;
  readonly #stale = new Set<Shared>();
  readonly #patched = new Set<Shared>();

  constructor(readonly watcher: Watcher, readonly tables: Tables) {
    this.#index = new WatchIndex(tables);
  }

  add(subscriber: LiveSubscriber, selection: Selection): void {
    selection.model.requireKey("follow");
    const shared = this.#shared.getOrInsertComputed(
      selection.signature,
      () => ({ query: new LiveQuery(selection), subscribers: new Set() }),
    );
    shared.subscribers.add(subscriber);
    const { rows, cursor } = shared.query;
    // A result that waits to be read again may be older than the subscriber's own last write.
    if (rows && !this.#stale.has(shared)) return subscriber.sink.rows(rows, cursor);
    this.#stale.add(shared);
    this.watcher.catchUp();
  }

  remove(subscriber: LiveSubscriber): void {
    const signature = subscriber.selection?.signature ?? "";
    const shared = this.#shared.get(signature);
    if (!shared?.subscribers.delete(subscriber) || shared.subscribers.size > 0) return;
    for (const holder of [this.#index, this.#stale, this.#patched]) holder.delete(shared);
    this.#shared.delete(signature);
  }

  /** Has these results read again. */
  expire(which: (selection: Selection) => boolean): void {
    for (const shared of this.#shared.values()) if (which(shared.query.selection)) this.#stale.add(shared);
  }

  take(change: LoggedChange): void {
    for (const { owner, watch } of this.#index.hits(change)) {
      const { query } = owner;
      if (this.#stale.has(owner) || change.log.covers(query.snapshot!, change.entry)) continue;
      try {
        const isPatched = watch === query.selection.own && query.patch(change, this.tables.exactColumns(watch.table));
        (isPatched ? this.#patched : this.#stale).add(owner);
      } catch {
        // A toJSON that throws does so again in the run, which reports it.
        this.#stale.add(owner);
      }
    }
  }

  /** Reads what a batch has made stale, and gives the function that shows all the new results at once. */
  async settle(position: string): Promise<() => void> {
    const log = this.watcher.log!;
    for (const shared of this.#patched) {
      const { draft = [] } = shared.query;
      if (draft.length > MAX_RESULT_ROWS || sizeOf(draft) > MAX_RESULT_BYTES) this.#stale.add(shared);
    }
    let [deadline, bytes, growth, isDeferred] = [Infinity, 0, 0, false];
    const canWait = ({ query }: Shared): boolean => {
      const isSpent = query.rows ? growth > MOST_GROWTH : performance.now() > deadline || bytes > FIRST_RESULTS.bytes;
      isDeferred ||= isSpent;
      return isSpent;
    };
    const outcomes = await readEach(log, [...this.#stale], async ({ query }, tx, signal) => {
      if (!query.rows) deadline = Math.min(deadline, performance.now() + FIRST_RESULTS.ms);
      const selection = query.rows ? query.selection.renewed() : query.selection;
      const isSame = selection.signature === query.selection.signature;
      const rows = isSame ? await new Loading(tx, signal).load(selection.root) : undefined;
      if (!query.rows) bytes += sizeOf(rows!);
      else if (rows) growth += Math.max(sizeOf(rows) - sizeOf(query.rows), 0);
      return { selection, rows, others: rows && selection.others(rows) };
    }, canWait);
    if (isDeferred) this.watcher.catchUp();
    return () => {
      for (const shared of this.#patched) {
        const { draft, rows } = shared.query;
        if (!this.#stale.has(shared)) this.#show(shared, draft ?? rows!, log.cursorOf(position));
      }
      this.#patched.clear();
      for (const [shared, outcome] of outcomes) {
        if (!this.#stale.has(shared)) continue;
        const subscribers = [...shared.subscribers];
        if ("error" in outcome) subscribers.forEach((subscriber) => subscriber.fail(outcome.error));
        // The rules have changed their mind, perhaps about only some of these users.
        else if (!outcome.value.rows) subscribers.forEach((subscriber) => subscriber.restart());
        else {
          const { selection, rows, others } = outcome.value;
          this.#stale.delete(shared);
          Object.assign(shared.query, { selection, snapshot: outcome.snapshot });
          this.#index.set(shared, [selection.own, ...others!]);
          this.#show(shared, rows, log.cursorOf(outcome.snapshot));
        }
      }
    };
  }

  #show({ query, subscribers }: Shared, rows: readonly LiveRow[], cursor: string): void {
    const isNew = rows !== query.rows;
    query.show(rows, cursor);
    if (!isNew) return;
    for (const { sink } of subscribers) sink.rows(rows, cursor);
  }
}

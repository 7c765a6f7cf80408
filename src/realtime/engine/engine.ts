/** Live queries and change feeds, on the pages of one reader of the log. */
import { breathe, type LogPage } from "../../changes/log.ts";
import type { Watcher } from "../../changes/watcher.ts";
import { withoutAmbient } from "../../database/ambient.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { FeedRequest, FeedSink, LiveRequest, LiveSink, Subscription, SyncEngine } from "./contract.ts";
import { FeedSubscriber } from "./feed_subscriber.ts";
import { Feeds } from "./feeds.ts";
import { LiveQueries, LiveSubscriber } from "./live_queries.ts";
import { LoggedChange } from "./logged_change.ts";
import type { Selection } from "./selection.ts";
import type { Subscriber } from "./subscriber.ts";
import type { Tables } from "./watch_index.ts";

/** How often rules are asked again, for those whose answer changes by itself. */
const REVIEW_MS = 15_000;
const REVIEWS_AT_ONCE = 100;

export class Engine implements SyncEngine {
  readonly #watcher: Watcher;
  readonly #queries: LiveQueries;
  readonly #feeds: Feeds;
  readonly #subscribers = new Set<Subscriber>();
  #timer?: ReturnType<typeof setInterval>;

  constructor(watcher: Watcher) {
    const tables: Tables = {
      loggedName: ({ table }) => watcher.log!.nameOf(table),
      exactColumns: (table) => watcher.exactColumns(table),
    };
    this.#watcher = watcher;
    this.#queries = new LiveQueries(watcher, tables);
    this.#feeds = new Feeds(watcher, tables);
  }

  live(viewer: Viewer, model: ModelMeta, request: LiveRequest, sink: LiveSink): Subscription {
    const subscriber = new LiveSubscriber(this.#watcher, model, request, viewer, sink, this.#forget);
    return this.#start(Object.assign(subscriber, { queries: this.#queries }));
  }

  changes(viewer: Viewer, model: ModelMeta, { where, after, rights }: FeedRequest, sink: FeedSink): Subscription {
    const subscriber = new FeedSubscriber(
      this.#watcher,
      model,
      { query: { where }, includes: [] },
      viewer,
      sink,
      this.#forget,
    );
    return this.#start(
      Object.assign(subscriber, { feeds: this.#feeds, after: after ?? undefined, rights: rights ?? undefined }),
    );
  }

  /** Throws only before anything was delivered, so it can be given the same page again. */
  async page(page: LogPage): Promise<void> {
    const log = this.#watcher.log!;
    const entries = this.#subscribers.size > 0 ? page.entries : [];
    const changes = entries.filter(({ op }) => op !== "message").map((entry) => new LoggedChange(entry, log));
    const deliver = await this.#feeds.read(changes, page);
    deliver();
    for (const change of changes) this.#queries.take(change);
    if (page.more) return;
    const show = await this.#queries.settle(page.position);
    show();
    await this.#feeds.settle(page.position);
  }

  gap(): void {
    this.#queries.expire(() => true);
    this.#feeds.lose();
  }

  stop(): void {
    for (const subscriber of this.#subscribers) subscriber.stop();
  }

  /** Asks every rule again, and reads again what depends on the time. */
  async review(): Promise<void> {
    const isVolatile = (selection: Selection): boolean => selection.isVolatile;
    this.#queries.expire(isVolatile);
    this.#feeds.expire(isVolatile);
    for (const [i, subscriber] of [...this.#subscribers].entries()) {
      if (subscriber.selection) subscriber.setViewer();
      if (i % REVIEWS_AT_ONCE === REVIEWS_AT_ONCE - 1) await breathe();
    }
  }

  #start(subscriber: Subscriber): Subscription {
    this.#subscribers.add(subscriber);
    this.#timer ??= withoutAmbient(() => setInterval(() => this.review(), REVIEW_MS));
    subscriber.start();
    return subscriber;
  }

  readonly #forget = (subscriber: Subscriber): void => {
    this.#subscribers.delete(subscriber);
    if (this.#subscribers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  };
}

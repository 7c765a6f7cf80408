/** One socket's subscriptions. Unlike a server's engine, it does nothing but when its visit tells it to. */
import { isBlameless } from "../../database/outages.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { SyncEngine } from "../../realtime/engine/contract.ts";
import { type FeedMemo, type LiveMemo, type SocketState, TOPICS } from "./records.ts";
import type { Page, Round } from "./round.ts";
import { StoredFeed, StoredLiveQuery, type StoredSubscription, type Surroundings } from "./subscriptions.ts";

export class StoredEngine {
  readonly #around: Surroundings;
  readonly #stored: Map<string, LiveMemo | FeedMemo>;
  readonly #subscriptions = new Map<string, StoredSubscription>();

  constructor(around: Surroundings, memos: SocketState["memos"]) {
    this.#around = around;
    this.#stored = new Map(memos);
  }

  get memos(): SocketState["memos"] {
    return this.#running().map(([id, { memo }]) => [id, memo]);
  }

  get topics(): string[] {
    return this.#running().flatMap(([, { tables }]) => tables.map(TOPICS.table));
  }

  get isDue(): boolean {
    return this.#running().some(([, { isDue }]) => isDue);
  }

  for(id: string): SyncEngine {
    const start = (subscription: StoredSubscription, viewer: Viewer): StoredSubscription => {
      this.#subscriptions.set(id, subscription);
      subscription.setViewer(viewer);
      return subscription;
    };
    const [around, memo] = [this.#around, this.#stored.get(id)];
    return {
      live: (viewer, model, request, sink) =>
        start(new StoredLiveQuery(around, model, request, sink, memo as LiveMemo ?? {}), viewer),
      changes: (viewer, model, request, sink) =>
        start(new StoredFeed(around, model, request, sink, memo as FeedMemo), viewer),
    };
  }

  /** From now on, an id that comes again is a new subscription. */
  resumed(): void {
    this.#stored.clear();
  }

  take(round: Round, page: Page): Promise<void> {
    return this.#each((subscription) => subscription.take(round, page));
  }

  settle(round: Round): Promise<void> {
    return this.#each((subscription) => subscription.settle(round));
  }

  #running(): [string, StoredSubscription][] {
    return [...this.#subscriptions].filter(([, { isStopped }]) => !isStopped);
  }

  /** Throws only in an outage. */
  async #each(work: (subscription: StoredSubscription) => void | Promise<void>): Promise<void> {
    await Promise.all([...this.#subscriptions.values()].map(({ prepared }) => prepared));
    await Promise.all(
      this.#running().map(([, subscription]) =>
        Promise.try(work, subscription).catch((error) => {
          if (isBlameless(error)) this.#around.outage = error;
          else subscription.fail(error);
        })
      ),
    );
    if (this.#around.outage) throw this.#around.outage;
  }
}

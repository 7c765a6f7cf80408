/** One client's subscription, from its request to its place in the engine. */
import { setTimeout as delay } from "node:timers/promises";
import type { Watcher } from "../../changes/watcher.ts";
import { withoutAmbient } from "../../database/ambient.ts";
import { isOutage } from "../../database/outages.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { LiveRequest, Subscription } from "./contract.ts";
import { Selection } from "./selection.ts";

const RETRY_MS = 250;

export abstract class Subscriber implements Subscription {
  /** What it is getting. There is none while its tables' capture is being made sure of. */
  selection?: Selection;
  #viewer: Viewer;
  /** Counts up to make all work that is under way for it stale. */
  #turn = 0;
  #stopped = false;

  constructor(
    readonly watcher: Watcher,
    readonly model: ModelMeta,
    readonly request: LiveRequest,
    viewer: Viewer,
    readonly sink: { fail(error: unknown): void },
    readonly onStop: (subscriber: Subscriber) => void,
  ) {
    this.#viewer = viewer;
  }

  protected abstract attach(selection: Selection): void;

  /** Nothing reaches the sink after this. */
  protected abstract detach(): void;

  start(): void {
    const turn = ++this.#turn;
    const attempt = async (): Promise<void> => {
      await this.watcher.ensure([this.model]);
      const selection = new Selection(this.model, this.request, this.#viewer, this.watcher.log!.adapter.dialect);
      await this.watcher.ensure(selection.others().map(({ table }) => table));
      // What was committed before the request, capture's own installation included, is not news.
      while (turn === this.#turn && !await this.watcher.catchUp()) await delay(RETRY_MS);
      if (turn === this.#turn) this.attach(this.selection = selection);
    };
    withoutAmbient(async () => {
      while (turn === this.#turn) {
        try {
          return await attempt();
        } catch (error) {
          if (isOutage(error)) await delay(RETRY_MS);
          else if (turn === this.#turn) this.fail(error);
        }
      }
    });
  }

  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    this.#turn++;
    this.detach();
    this.onStop(this);
  }

  fail(error: unknown): void {
    if (this.#stopped) return;
    this.stop();
    this.sink.fail(error);
  }

  setViewer(viewer: Viewer = this.#viewer): void {
    this.#viewer = viewer;
    if (this.#stopped || (this.selection && this.#hasSameRights(this.selection))) return;
    this.restart();
  }

  restart(): void {
    this.detach();
    this.selection = undefined;
    this.start();
  }

  #hasSameRights(selection: Selection): boolean {
    try {
      return selection.renewed(this.#viewer).signature === selection.signature;
    } catch {
      // Starting again meets the same error, and reports it.
      return false;
    }
  }
}

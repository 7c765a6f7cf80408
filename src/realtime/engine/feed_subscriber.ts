/** One reader of changes. It follows the shared pages, or when it is behind them reads the log by itself. */
import { setTimeout as delay } from "node:timers/promises";
import { assertHasFeed } from "../../changes/views.ts";
import { breathe, type ChangeLog, type LogPage } from "../../changes/log.ts";
import { isOutage } from "../../database/outages.ts";
import { shortHash } from "../../sql/table.ts";
import type { FeedChange, FeedSink } from "./contract.ts";
import { feedChange, OWED } from "./feed_changes.ts";
import { readAlone } from "./feed_reading.ts";
import type { Feeds } from "./feeds.ts";
import { LoggedChange } from "./logged_change.ts";
import { askDatabase } from "./questions.ts";
import type { Selection } from "./selection.ts";
import { Subscriber } from "./subscriber.ts";

const CONGESTED_MS = 25;
const RETRY_MS = 250;

export class FeedSubscriber extends Subscriber {
  declare readonly sink: FeedSink;
  feeds!: Feeds;
  /** Where it is to go on from, while it does not follow the shared pages. With none, it starts from now. */
  after?: string;
  rights?: string;
  /** It has missed changes, and must be told. */
  isLost = false;
  #isReady = false;
  /** Stands for one stay in the engine, so that work for an earlier one can tell. */
  #stay?: object;

  get cursor(): string | undefined {
    return this.#isReady ? this.feeds.cursorOf(this) ?? this.after : undefined;
  }

  /** The position of `after`, if the log can go on from there. */
  get position(): string | undefined {
    const isUsable = !this.isLost && this.after !== undefined && !this.after.endsWith(OWED);
    return isUsable ? this.watcher.log!.positionOf(this.after!) : undefined;
  }

  protected attach(selection: Selection): void {
    assertHasFeed(this.model);
    this.#stay = {};
    const rights = shortHash(selection.signature);
    if (this.after !== undefined && rights !== (this.rights ?? rights)) this.isLost = true;
    this.rights = rights;
    this.feeds.add(this, selection);
    if (this.position === undefined) return this.feeds.admit(this);
    this.#announce(this.after!);
    this.catchUp();
  }

  protected detach(): void {
    // Its rights are changing, so what it holds may be wrong.
    if (this.#stay && this.#isReady) [this.after, this.isLost] = [this.cursor, true];
    this.#stay = undefined;
    this.feeds.remove(this);
  }

  /** From here on it gets the shared pages. */
  joined(cursor: string): void {
    const isReset = this.after !== undefined && this.position === undefined;
    // If the reset is not heard, asking again must bring it again.
    this.#announce(isReset ? this.after! : cursor);
    [this.after, this.isLost] = [undefined, false];
    if (isReset) this.sink.changes([feedChange(this.selection!, "reset", cursor)], cursor);
  }

  /** Reads the log from `after` until it is close behind the others, at the pace of its socket. */
  async catchUp(): Promise<void> {
    const stay = this.#stay;
    for (let hasRound = false; stay === this.#stay;) {
      try {
        if (this.sink.congested()) await delay(CONGESTED_MS);
        // It may have been paused in the middle of a batch, and so be ahead of the last boundary.
        else if (!(hasRound ||= await this.watcher.catchUp())) await delay(RETRY_MS);
        else if (await this.replay((log, from) => log.read(from, this.watcher.position))) await breathe();
        else return stay === this.#stay ? this.feeds.admit(this) : undefined;
      } catch (error) {
        if (!isOutage(error) && stay === this.#stay) this.fail(error);
        await delay(RETRY_MS);
      }
    }
  }

  /** Delivers one page of its own, and says whether there are more. */
  async replay(read: (log: ChangeLog, from: string) => Promise<LogPage | undefined>): Promise<boolean> {
    const [stay, log, { selection, position, feeds: { tables } }] = [this.#stay, this.watcher.log!, this];
    if (!selection || position === undefined) return false;
    const page = await read(log, position);
    const reading = page && readAlone(selection, page.entries.map((entry) => new LoggedChange(entry, log)), tables);
    if (reading) await askDatabase(log.adapter, reading.questions);
    if (stay !== this.#stay) return false;
    if (!page || !reading) return !(this.isLost = true);
    const changes: FeedChange[] = reading.changes("");
    this.after = log.cursorOf(page.position);
    if (changes.length > 0) this.sink.changes(changes, this.after);
    return page.more;
  }

  #announce(cursor: string): void {
    if (!this.#isReady) this.sink.ready(cursor);
    this.#isReady = true;
  }
}

/** Carries notes between the servers of one database, through its change log. */
import { setTimeout as delay } from "node:timers/promises";
import type { ChangeLog } from "../changes/log.ts";
import { withoutAmbient } from "../database/ambient.ts";
import { isOutage } from "../database/outages.ts";
import { waitAtMost } from "../database/wait_at_most.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { LogEntry } from "../sql/capture.ts";
import { batchIn, type Note, type NoteBatch } from "./notes.ts";

const BATCH_LENGTH = 1 << 20;
/** The least time between two writes, so that a chatty channel costs the database little. */
const PAUSE_MS = 20;
const RETRY_MS = 500;
const MAX_WAITING_LENGTH = 16 << 20;
const MOST_SERVERS = 1000;
const FLUSH_MS = 2000;

export class Cluster {
  readonly id: string = crypto.randomUUID();
  readonly #log: () => ChangeLog | undefined;
  readonly #waiting: string[] = [];
  /** The last batch of each server. A write whose outcome was unknown is made again, so it may come twice. */
  readonly #heard = new Map<string, number>();
  #waitingLength = 0;
  #serial = 0;
  #sending?: Promise<void>;
  #dropping = false;
  #stopped = false;

  constructor(log: () => ChangeLog | undefined) {
    this.#log = log;
  }

  /** With no database, there are no others to tell. */
  get connected(): boolean {
    return !this.#stopped && this.#log()?.adapter.database.connected === true;
  }

  send(note: Note): void {
    if (!this.connected) return;
    if (this.#waitingLength > MAX_WAITING_LENGTH && note.kind !== "revoke") {
      if (!this.#dropping) report("Events and messages come faster than the log takes them. Other servers miss some.");
      this.#dropping = true;
      return;
    }
    const json = JSON.stringify(note);
    this.#waiting.push(json);
    this.#waitingLength += json.length;
    this.#sending ??= withoutAmbient(() => this.#sendWaiting());
  }

  /** What the other servers have said in these entries. */
  notesIn(entries: readonly LogEntry[]): { from: string; note: Note }[] {
    return entries.flatMap(({ op, newRow }) => {
      const batch = op === "message" ? this.#newBatch(newRow ?? "") : undefined;
      return batch?.notes.map((note) => ({ from: batch.from, note })) ?? [];
    });
  }

  async stop(): Promise<void> {
    if (this.#sending) await waitAtMost(FLUSH_MS, this.#sending);
    this.#stopped = true;
  }

  #newBatch(text: string): NoteBatch | undefined {
    const batch = text.startsWith(`{"from":"${this.id}"`) ? undefined : batchIn(text);
    if (!batch || batch.serial <= (this.#heard.get(batch.from) ?? 0)) return undefined;
    this.#heard.delete(batch.from);
    this.#heard.set(batch.from, batch.serial);
    if (this.#heard.size > MOST_SERVERS) this.#heard.delete(this.#heard.keys().next().value!);
    return batch;
  }

  async #sendWaiting(): Promise<void> {
    // Lets the caller's other notes join the first batch.
    await Promise.resolve();
    while (this.#waiting.length > 0) {
      let [count, length] = [0, 0];
      while (count < this.#waiting.length && length < BATCH_LENGTH) length += this.#waiting[count++].length;
      const notes = this.#waiting.splice(0, count).join(",");
      await this.#write(`{"from":"${this.id}","serial":${++this.#serial},"notes":[${notes}]}`);
      this.#waitingLength -= length;
      if (this.connected) await delay(PAUSE_MS);
    }
    this.#sending = undefined;
    this.#dropping = false;
  }

  async #write(batch: string): Promise<void> {
    for (let attempt = 0; this.connected; attempt++) {
      try {
        return await this.#log()!.publish(batch);
      } catch (error) {
        if (!this.connected) return;
        if (attempt === 0) report(`Cannot reach the other servers, and will keep trying. ${messageOf(error)}`);
        // A batch that the database will never take must not hold up all that follow it.
        if (!isOutage(error) && attempt >= 3) {
          return report("The change log refuses some messages, so the other servers miss them.");
        }
        await delay(RETRY_MS);
      }
    }
  }
}

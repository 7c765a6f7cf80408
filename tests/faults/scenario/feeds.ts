/** The two ways in which a change feed is held to account. */
import assert from "node:assert/strict";
import type { WireChange } from "../../../src/protocol/sync.ts";
import type { Change } from "./journal.ts";
import { ownerAllows, type Row, shownTo } from "./models.ts";
import type { FeedQuestion } from "./questions.ts";

export interface FeedCheck {
  receive(change: WireChange): void;
  /** The writers have paused, and these are their changes since the last pause. */
  expect(changes: readonly Change[]): void;
  arrived(): boolean | Promise<boolean>;
  verify(): void | Promise<void>;
}

interface Event {
  readonly op: WireChange["op"];
  readonly key?: unknown;
  readonly row?: unknown;
}

const byRow = (events: readonly Event[]) => Map.groupBy(events, ({ key }) => JSON.stringify(key));

/** Has each change once, in order for each row, and no reset. */
export class ExactFeed implements FeedCheck {
  #received: Event[] = [];
  #expected: Event[] = [];
  #resets = 0;

  constructor(readonly userId: number, readonly question: FeedQuestion) {}

  receive({ op, key, row }: WireChange): void {
    if (op === "reset") this.#resets++;
    else this.#received.push(op === "delete" ? { op, key } : { op, key, row });
  }

  expect(changes: readonly Change[]): void {
    const { name, matches = () => true } = this.question;
    const visible = (row?: Row) => row && ownerAllows(this.userId, name, row) && matches(row) ? row : undefined;
    this.#expected = changes.filter((change) => change.name === name).flatMap((change) => {
      const [before, after] = [visible(change.before), visible(change.after)];
      const stays = before && after && before.id === after.id;
      const events: Event[] = before && !stays ? [{ op: "delete", key: { id: before.id } }] : [];
      if (after) {
        events.push({ op: stays ? "update" : "insert", key: { id: after.id }, row: shownTo(this.userId, after) });
      }
      return events;
    });
  }

  arrived(): boolean {
    return this.#resets > 0 || this.#received.length >= this.#expected.length;
  }

  verify(): void {
    assert.equal(this.#resets, 0, "It was reset.");
    const [received, expected] = [byRow(this.#received.splice(0)), byRow(this.#expected.splice(0))];
    for (const key of new Set([...received.keys(), ...expected.keys()])) {
      assert.deepEqual(received.get(key), expected.get(key));
    }
  }
}

/** Keeps a copy as an application would: it reads afresh at each reset, and applies the changes that follow. */
export class ReplayedFeed implements FeedCheck {
  #resets = 0;
  #base: Promise<Row[]>;
  #since: WireChange[] = [];
  #fresh?: Promise<Row[]>;

  /** `start` is what there was when the feed began. */
  constructor(readonly read: () => Promise<Row[]>, start: Row[]) {
    this.#base = Promise.resolve(start);
  }

  receive(change: WireChange): void {
    if (change.op !== "reset") return void this.#since.push(change);
    const reset = ++this.#resets;
    this.#since = [];
    this.#base = this.#base.then((rows) => reset === this.#resets ? this.read() : rows);
  }

  expect(): void {
    this.#fresh = this.read();
  }

  arrived(): Promise<boolean> {
    return this.verify().then(() => true, () => false);
  }

  async verify(): Promise<void> {
    const [base, since] = [this.#base, this.#since];
    const rows = new Map((await base).map((row) => [row.id, row]));
    for (const { op, key, row } of since) {
      if (op === "delete") rows.delete(key!.id as number);
      else rows.set(key!.id as number, row as Row);
    }
    assert.deepEqual([...rows.values()].sort((a, b) => a.id - b.id), await this.#fresh);
  }
}

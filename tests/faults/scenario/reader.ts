/** One user's client, with every live query and feed, and a record of all that it was shown. */
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import type { DatabaseAdapter, ModelClass } from "../../../mod.ts";
import { type Client, connect } from "../../../src/client/mod.ts";
import type { WireChange } from "../../../src/protocol/sync.ts";
import type { Dice } from "../../access/property/dice.ts";
import { until } from "../../support/until.ts";
import { ExactFeed, type FeedCheck, ReplayedFeed } from "./feeds.ts";
import type { Change, Journal, Sighting } from "./journal.ts";
import { ADMIN, MODELS, type Name, RELATED, type Row, type Stamped, userOf } from "./models.ts";
import { FEED_QUESTIONS, type FeedQuestion, LIVE_QUESTIONS, type LiveQuestion, TEAM_QUESTIONS } from "./questions.ts";

/** A live query or a feed. */
interface Held extends Omit<FeedCheck, "receive"> {
  readonly label: string;
  /** Ends it and asks again, as a page that is reloaded does. */
  reopen(): void;
}

const asJson = (rows: unknown[]): Row[] => JSON.parse(JSON.stringify(rows));

export class Reader implements Disposable {
  /** The highest stamp that a feed has brought. */
  latest = 0;
  readonly tally = { results: 0, changes: 0, resets: 0 };
  readonly #client: Client;
  readonly #held: Held[] = [];
  readonly #sightings: Sighting[] = [];
  readonly #noted = new WeakSet<Row>();
  readonly #faults: string[] = [];

  /** `adapter` is for reading afresh while the writers run. */
  constructor(readonly userId: number, url: string, readonly journal: Journal, readonly adapter: DatabaseAdapter) {
    this.#client = connect(url, { token: () => String(userId), onError: (error) => this.#faults.push(String(error)) });
  }

  /** No one may write meanwhile. */
  async subscribe(): Promise<void> {
    for (const question of LIVE_QUESTIONS) this.#live(question);
    await Promise.all([
      ...FEED_QUESTIONS.map((question) => this.#feed(question, new ExactFeed(this.userId, question))),
      ...TEAM_QUESTIONS.map(async (question) => {
        const read = () => this.#read(question);
        const check = this.userId === ADMIN ? new ExactFeed(ADMIN, question) : new ReplayedFeed(read, await read());
        await this.#feed(question, check);
      }),
    ]);
  }

  reopenSome(dice: Dice): void {
    for (const held of this.#held) if (dice.chance(30)) held.reopen();
  }

  /** While the writers pause: waits for `changes` to arrive, and checks all that came since the last pause. */
  async verify(changes: readonly Change[]): Promise<void> {
    for (const held of this.#held) held.expect(changes);
    for (const held of this.#held) {
      // What is missing says more than the time-out.
      await until("it has arrived", () => this.#faults.length > 0 || held.arrived()).catch(() => {});
      assert.deepEqual(this.#faults.slice(0, 3), []);
      await Promise.try(() => held.verify()).catch((error) => {
        throw new Error(`User ${this.userId}'s ${held.label} is wrong. ${error.message}`);
      });
    }
    for (const sighting of this.#sightings.splice(0)) {
      const objection = this.journal.objectionTo(this.userId, sighting);
      if (objection) assert.fail(`User ${this.userId} saw a row that ${objection}: ${JSON.stringify(sighting)}`);
    }
  }

  [Symbol.dispose](): void {
    this.#client.close();
  }

  #live({ name, query, fresh, invariant }: LiveQuestion): void {
    const label = `live query of ${name} ${JSON.stringify(query)}`;
    let shown: readonly Row[] | undefined;
    let wanted: Promise<Row[]>;
    const open = () =>
      this.#client.live(name, query).subscribe((result) => {
        const rows = shown = result as readonly Row[];
        this.tally.results++;
        for (const row of rows) this.#note(name, row, true);
        if (invariant?.(rows) === false) this.#faults.push(`The ${label} broke its invariant: ${JSON.stringify(rows)}`);
      });
    let stop = open();
    this.#held.push({
      label,
      reopen() {
        stop();
        shown = undefined;
        stop = open();
      },
      expect: () => void (wanted = fresh(userOf(this.userId)).then(asJson)),
      arrived: () => wanted.then((rows) => isDeepStrictEqual(shown, rows)),
      verify: () => wanted.then((rows) => assert.deepEqual(shown, rows)),
    });
  }

  async #feed({ name, where }: FeedQuestion, check: FeedCheck): Promise<void> {
    let after: string | undefined;
    const open = () =>
      this.#client.changes(name, { where, after }, (change: WireChange) => {
        after = change.cursor;
        this.tally[change.op === "reset" ? "resets" : "changes"]++;
        if (change.row) {
          this.latest = Math.max(this.latest, change.row.stamp as number);
          this.#note(name, change.row as Row, false);
        }
        check.receive(change);
      });
    let feed = open();
    this.#held.push({
      label: `feed of ${name} ${JSON.stringify(where ?? {})}`,
      reopen() {
        if (after === undefined) return;
        feed.stop();
        feed = open();
      },
      expect: (changes) => check.expect(changes),
      arrived: () => check.arrived(),
      verify: () => check.verify(),
    });
    await feed.ready;
  }

  async #read({ name, matches = () => true }: FeedQuestion): Promise<Row[]> {
    const model = MODELS[name] as ModelClass<Stamped>;
    return asJson(await model.as(userOf(this.userId)).using(this.adapter).query().orderBy("id").all()).filter(matches);
  }

  /** A row that a patch left alone is the same object, and is noted once. */
  #note(name: Name, row: Row, live: boolean): void {
    if (this.#noted.has(row)) return;
    this.#noted.add(row);
    const columns: Record<string, unknown> = {};
    for (const [key, value] of Object.entries(row)) {
      if (!live || !(key in RELATED)) columns[key] = value;
      else for (const related of [value ?? []].flat()) this.#note(RELATED[key], related, live);
    }
    this.#sightings.push({ name, row: columns as Row, at: this.journal.tick(), live });
  }
}

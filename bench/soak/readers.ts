/** The sockets: some stay, some leave and resume from their cursor, and some only look in. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { createClient } from "npm:graphql-ws@^6.4.2";
import { connect } from "../../src/client/mod.ts";
import { until } from "../../tests/support/until.ts";
import type { Stored } from "./database.ts";
import type { Step } from "./writer.ts";

const brief = ({ id, edits, laneId }: Stored): Stored => ({ id, edits, laneId });
const nameOf = ({ op, id, edits }: Step): string => `${op} ${id} at ${edits}`;

/** One feed of every entry, and live queries that are patched in memory or run again. */
export class Reader {
  readonly steps: Step[] = [];
  readonly errors: unknown[] = [];
  resets = 0;
  #cursor?: string;
  #open?: { close(): void; results(): unknown };

  constructor(readonly authority: string, readonly lane: number) {}

  async join(): Promise<void> {
    const onError = (error: unknown) => void this.errors.push(error);
    const client = connect(`ws://${this.authority}/sync`, { token: `reader${this.lane}`, onError });
    const feed = client.changes("Entry", { after: this.#cursor }, ({ op, row }) => {
      if (op === "reset") this.resets++;
      else this.steps.push({ op, id: row.id, edits: row.edits });
    });
    const own = client.live("Entry", { where: { laneId: { eq: this.lane } }, orderBy: [{ id: "ASC" }] });
    const top = client.live("Entry", { orderBy: [{ edits: "DESC" }, { id: "ASC" }], limit: 10 });
    const nested = client.live("Lane", { where: { id: { eq: this.lane } }, include: { entries: true } });
    for (const live of [own, top, nested]) live.subscribe(() => {});
    this.#open = {
      results: () => [own.rows, top.rows, nested.rows[0]?.entries ?? []].map((rows) => rows.map(brief)),
      close: () => {
        this.#cursor = feed.cursor;
        client.close();
      },
    };
    await feed.ready;
  }

  leave(): void {
    this.#open?.close();
  }

  /** Gives the number of changes that a reset stood in for. */
  async check(written: Step[], stored: Stored[]): Promise<number> {
    const own = stored.filter(({ laneId }) => laneId === this.lane);
    const expected = [own, stored.toSorted((a, b) => b.edits - a.edits).slice(0, 10), own];
    await until("the live queries equal the database", () => isDeepStrictEqual(this.#open!.results(), expected));
    const last = nameOf(written.at(-1)!);
    await until("the feed has the last change", () => this.steps.slice(-50).some((step) => nameOf(step) === last));
    assert.deepEqual(this.errors, []);

    const places = new Map(written.map((step, place) => [nameOf(step), place]));
    const reached = new Map<number, number>();
    for (const step of this.steps) {
      const place = places.get(nameOf(step));
      assert.ok(place !== undefined, `A feed got "${nameOf(step)}", which was never committed.`);
      assert.ok(place > (reached.get(step.id) ?? -1), `A feed got "${nameOf(step)}" twice, or out of order.`);
      reached.set(step.id, place);
    }
    const missed = written.length - this.steps.length;
    assert.ok(missed === 0 || this.resets > 0, `A feed missed ${missed} changes, and had no reset.`);
    return missed;
  }
}

/** A `graphql-ws` client with a live query. `rows` is its latest result. */
export function subscribe(authority: string, lane: number, token: string) {
  const client = createClient({ url: `ws://${authority}/graphql`, connectionParams: { token } });
  const query = `subscription { liveEntries(where: { laneId: { eq: ${lane} } }) { id edits laneId } }`;
  const state = { rows: undefined as unknown, close: () => Promise.resolve(client.dispose()).catch(() => {}) };
  client.subscribe({ query }, {
    next: ({ data, errors }) => state.rows = errors ?? data?.liveEntries,
    error: (error) => state.rows = error,
    complete() {},
  });
  return state;
}

/** Stays for a moment, as a user never seen before, and with a query never seen before where it can. */
export async function visit(authority: string, turn: number): Promise<void> {
  const token = `visitor${turn}`;
  if (turn % 3 === 0) {
    const subscription = subscribe(authority, turn, token);
    await sleep(400).then(subscription.close);
  } else if (turn % 3 === 1) {
    const client = connect(`ws://${authority}/sync`, { token });
    client.live("Entry", { where: { id: { gt: turn } }, limit: 5, include: { lane: true } }).subscribe(() => {});
    await sleep(400).then(() => client.close());
  } else {
    const socket = new WebSocket(`ws://${authority}/sync?token=${token}`);
    await sleep(400).then(() => socket.close());
  }
}

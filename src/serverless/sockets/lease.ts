/** One invocation's sole right to some sockets. It keeps their frames in order, and runs out if the invocation dies. */
import type { Adapter } from "../../database/adapter.ts";
import { Sequence } from "../../database/sequence.ts";
import { allOf, column, compare, value } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import { millisecondsTo } from "../invocation.ts";
import { POST_TIMEOUT_MS } from "./poster.ts";
import type { SocketRecord } from "./records.ts";
import { briefly, byIds, cellsOf, FREE_ROWS, is, seatNotes, select, timesIn, update, writeNotes } from "./store.ts";

const LEASE_MS = 8000;
const RENEW_MS = 1500;

const NAMES = "id position topics expires_at members state outbox sent holder taking answers".split(" ");

export interface Claimed {
  readonly record: SocketRecord;
  /** An invocation died, perhaps after acting on a frame, or before storing or answering one. */
  readonly isDoubtful: boolean;
}

function claimedOf(
  [id, position, topics, expiresAt, members, state, outbox, sent, holder, taking, answers]: unknown[],
): Claimed {
  const record: SocketRecord = {
    id: id as string,
    position: position as string,
    topics: JSON.parse(topics as string),
    isDue: true,
    expiresAt: Number(expiresAt),
    members: JSON.parse(members as string) ?? [],
    state: JSON.parse(state as string),
    outbox: outbox ? (outbox as string).split("\n") : [],
    sent: Number(sent),
  };
  const hadFrame = holder !== null && (Number(taking) > 0 || record.state.waiting.length > 0);
  return { record, isDoubtful: hadFrame || timesIn(answers).some((time) => time < Date.now()) };
}

export class Lease {
  readonly #adapter: Adapter;
  readonly #holder = crypto.randomUUID();
  readonly #end: number;
  #ids: readonly string[] = [];
  #until = 0;
  #timer?: ReturnType<typeof setInterval>;
  #ender?: ReturnType<typeof setTimeout>;
  /** Two statements on the same rows could deadlock. */
  readonly #turns = new Sequence();

  /** It is given up at `end`, or a visit that hangs would renew it for as long as the process is kept warm. */
  constructor(adapter: Adapter, end: number) {
    this.#adapter = adapter;
    this.#end = end;
  }

  /** Whether a post that starts now ends before another invocation can take over. */
  get allowsPost(): boolean {
    return Date.now() + POST_TIMEOUT_MS < this.#until;
  }

  /** Takes those that nobody holds. `isTaking`: the caller brings a frame. */
  async claim(ids: readonly string[], isTaking: boolean): Promise<Claimed[]> {
    const rows = await briefly(this.#adapter, async (tx) => {
      const now = Date.now();
      const free = await select(
        tx,
        NAMES,
        allOf([byIds(ids), compare(column("held_until"), "<", value(now))]),
        FREE_ROWS,
      );
      [this.#ids, this.#until] = [free.map(([id]) => id as string), now + LEASE_MS];
      const cells = { holder: this.#holder, held_until: this.#until, ...isTaking && { taking: 1 } };
      if (free.length > 0) await update(tx, byIds(this.#ids), cells);
      return free;
    });
    if (rows.length === 0) return [];
    this.#timer = setInterval(() => this.#renew(), RENEW_MS);
    // If this fails, the lease runs out.
    this.#ender = setTimeout(() => this.release(false).catch(() => {}), millisecondsTo(this.#end));
    return rows.map(claimedOf);
  }

  /** Gives the ones that are still held. `seats` are the channels whose members this changes. */
  save(records: readonly SocketRecord[], seats: readonly string[] = []): Promise<Set<string>> {
    return this.#turns.run(() =>
      briefly(this.#adapter, async (tx) => {
        const held = new Set<string>();
        for (const record of records) {
          const cells = {
            ...cellsOf(record),
            taking: 0,
            ...record.outbox.length === 0 && !record.isDue && { delivered: record.position },
          };
          if (await update(tx, this.#own([record.id]), cells) > 0) held.add(record.id);
        }
        await writeNotes(tx, seatNotes(seats));
        return held;
      })
    );
  }

  async noteProgress({ id, sent }: SocketRecord): Promise<void> {
    await this.#turns.run(() => update(this.#adapter, this.#own([id]), { sent }));
  }

  /** Empties the outboxes that have been posted. */
  async notePosted(records: readonly SocketRecord[]): Promise<void> {
    for (const [isDue, some] of Map.groupBy(records, ({ isDue }) => isDue)) {
      const cells = { outbox: "", sent: 0, due: Number(isDue), ...!isDue && { delivered: column("position") } };
      await this.#turns.run(() => update(this.#adapter, this.#own(some.map(({ id }) => id)), cells));
    }
  }

  /** `isClean`: all is saved. Otherwise the holder's name stays, which tells the next one to be careful. */
  async release(isClean: boolean): Promise<void> {
    clearInterval(this.#timer);
    clearTimeout(this.#ender);
    this.#until = 0;
    if (this.#ids.length === 0) return;
    const cells = { held_until: 0, ...isClean && { holder: null } };
    await this.#turns.run(() => update(this.#adapter, this.#own(this.#ids), cells));
  }

  /** One that has run out stays so, since some of its sockets may have gone to another. */
  #renew(): void {
    this.#turns.run(async () => {
      const next = Date.now() + LEASE_MS;
      if (Date.now() >= this.#until) return;
      await update(this.#adapter, this.#own(this.#ids), { held_until: next });
      if (Date.now() < this.#until) this.#until = next;
    }).catch(() => {
      // The visit's own next statement meets the same outage.
    });
  }

  #own(ids: readonly string[]): Expr {
    return allOf([byIds(ids), is("holder", this.#holder)]);
  }
}

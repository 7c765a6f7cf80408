import { captureOf, LOG_STATE, readLogState } from "../database/capture_log.ts";
import { replaceSetting } from "../database/own_tables.ts";
import { ConnectionError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { LogStore, Stretch } from "../sql/capture.ts";
import { column, inList } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import { breathe, type ChangeLog } from "./log.ts";
import type { CaptureOptions } from "./options.ts";

const LONGEST_PAUSE_MS = 10_000;
const SHORTEST_PAUSE_MS = 250;
const OVERDUE_MS = 60_000;
/** Stretches are joined until they make up this part of a limit, so there are a few hundred however long the log is. */
const GRAIN = 0.01;
const BATCH = 500;

type Limits = Required<Pick<CaptureOptions, "maxAge" | "maxBytes">>;

/** Keeps the log within its age and size. It measures each entry once, and any number of servers may run one. */
export class Pruner {
  readonly #log: ChangeLog;
  readonly #store: LogStore;
  readonly #limits: Limits;
  /** Oldest first. `since` is the time of a stretch's first part. */
  #stretches: (Stretch & { readonly since: number })[] = [];
  #measured?: string;
  #passing?: Promise<void>;
  #timer?: ReturnType<typeof setTimeout>;
  #problem?: string;
  #stopped = false;

  constructor(log: ChangeLog, limits: Limits) {
    this.#log = log;
    this.#store = captureOf(log.adapter).log;
    this.#limits = limits;
  }

  start(): void {
    this.#run(true);
  }

  #run(isFirst: boolean): void {
    this.#passing = this.pass().then(() => this.#problem = undefined, (error) => {
      const problem = `Cannot prune the change log. ${messageOf(error)}`;
      if (problem !== this.#problem && !this.#stopped && !(error instanceof ConnectionError)) report(problem);
      this.#problem = problem;
    }).then(() => {
      const pause = Math.max(Math.min(this.#limits.maxAge / 2, LONGEST_PAUSE_MS), SHORTEST_PAUSE_MS);
      // What was there long before needs no more time, and this process may not live until the next pass.
      const isOverdue = isFirst && (this.#lastExpired()?.time ?? Infinity) < Date.now() - OVERDUE_MS;
      if (!this.#stopped) this.#timer = setTimeout(() => this.#run(false), isOverdue ? 0 : pause);
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#passing;
  }

  /** What one pass measures, only the next can prune, so that readers have time for a transaction of any size. */
  async pass(): Promise<void> {
    const { adapter, epoch } = this.#log;
    const state = await readLogState(adapter);
    if (state?.epoch !== epoch) return;
    const now = { after: await this.#log.position(), again: false };
    if (this.#measured !== undefined && !this.#store.hasPassed(now, this.#measured)) {
      // The database has gone back in time, and what was measured would put the horizon in its future.
      [this.#stretches, this.#measured] = [[], undefined];
    }
    this.#forget(state.horizon);
    const expired = this.#lastExpired();
    const horizon = expired ? this.#store.later(state.horizon, expired.end) : state.horizon;
    if (expired) {
      // If another server has moved the horizon meanwhile, the next pass starts from there.
      const [from, to] = [state, { ...state, horizon }].map((item) => JSON.stringify(item));
      if (!await replaceSetting(adapter, LOG_STATE, from, to)) return;
      this.#forget(horizon);
    }
    await this.#deleteBefore(horizon);
    await this.#measureAfter(this.#store.later(this.#measured ?? horizon, horizon), now.after);
  }

  #forget(horizon: string): void {
    const passed = { after: horizon, again: false };
    this.#stretches = this.#stretches.filter(({ end }) => !this.#store.hasPassed(passed, end));
  }

  #lastExpired(): Stretch | undefined {
    const { maxAge, maxBytes } = this.#limits;
    let total = this.#stretches.reduce((sum, { bytes }) => sum + bytes, 0);
    let last: Stretch | undefined;
    for (const stretch of this.#stretches) {
      if (total <= maxBytes && stretch.time > Date.now() - maxAge) break;
      total -= stretch.bytes;
      last = stretch;
    }
    return last;
  }

  /** By key and a few at a time, so that no writer waits for it. */
  async #deleteBefore(horizon: string): Promise<void> {
    const { adapter } = this.#log;
    while (!this.#stopped) {
      const ids = (await adapter.rows(this.#store.before(horizon, BATCH))).map(([id]) => BigInt(id as string));
      if (ids.length === 0) return;
      const where = inList(column("id"), ids, { type: "bigint" });
      await adapter.run({ kind: "delete", table: { name: OWN_TABLES.changes }, where });
      await breathe();
    }
  }

  async #measureAfter(start: string, until: string): Promise<void> {
    const { maxAge, maxBytes } = this.#limits;
    for (let after = start; !this.#stopped; await breathe()) {
      const found = await this.#store.measure(this.#log.adapter.rows, after, until);
      if (found.length === 0) return;
      for (const next of found) {
        const last = this.#stretches.at(-1);
        if (last && last.bytes + next.bytes <= maxBytes * GRAIN && next.time - last.since <= maxAge * GRAIN) {
          Object.assign(last, { end: next.end, bytes: last.bytes + next.bytes, time: Math.max(last.time, next.time) });
        } else this.#stretches.push({ ...next, since: next.time });
      }
      after = this.#measured = found.at(-1)!.end;
    }
  }
}

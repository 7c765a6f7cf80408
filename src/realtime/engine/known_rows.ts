/**
 * The keys of the rows that a feed's readers can see, kept where another table has a say in that. When it changes, the
 * keys are read again. That read is ahead of the log, so it is applied a round later, to the rows that have had no
 * change of their own meanwhile.
 */
import type { Adapter } from "../../database/adapter.ts";
import { ReadMeter } from "../../database/read_meter.ts";
import { LimitExceededError } from "../../errors/errors.ts";
import { loadRows } from "../../query/reading/loading.ts";
import { amongKeys } from "../../query/access/matching.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { Scope } from "../../query/access/scope.ts";
import { narrowed, type QuerySpec } from "../../query/spec.ts";
import type { FeedChange } from "./contract.ts";
import { feedChange, idOf } from "./feed_changes.ts";
import type { Selection } from "./selection.ts";

/** With more rows than this, or more that appear at once, the readers get a reset instead. */
const [MOST_KEYS, MOST_ENTERING, MOST_BYTES] = [10_000, 500, 64 << 20];

export interface Census {
  /** Absent if there are too many. */
  readonly ids?: ReadonlySet<string>;
  readonly entering?: readonly Instance[];
}

/** The savepoint lets the transaction go on after a read that was cut short. */
function unlessTooLarge(adapter: Adapter, spec: QuerySpec): Promise<Instance[] | undefined> {
  return adapter.transaction((tx) =>
    loadRows({ ...spec, context: { ...spec.context, adapter: tx }, meter: new ReadMeter(MOST_BYTES) })
  ).catch((error) => error instanceof LimitExceededError ? undefined : Promise.reject(error));
}

export class KnownRows {
  /** The keys have to be read. */
  isStale = true;
  /** They have been read once, so that readers can join. */
  isReady = false;
  #ids?: Set<string> = new Set();
  #census?: Census;
  /** How many entries of other tables may have shown or hidden rows since the keys were last up to date. */
  disturbances = 0;
  /** The last batch in which a row that the readers were not told of came, went or moved. */
  unseenIn = -Infinity;
  /** A row may have been visible for only a while, and so be in a reader's own query but in no census. */
  #isInexact = false;
  /** The rows that have changed since the census was asked for, and whether each is visible. */
  readonly #touched = new Map<string, boolean>();

  constructor(readonly selection: Selection) {}

  get isOwing(): boolean {
    return this.isStale || this.#census !== undefined;
  }

  get isComplete(): boolean {
    return this.#ids !== undefined;
  }

  has(id: string | undefined): boolean {
    return id !== undefined && this.#ids!.has(id);
  }

  clear(): void {
    this.#ids = new Set();
    this.#discard();
  }

  moved(from: string | undefined, to: string | undefined, isVisible: boolean): void {
    for (const id of this.#census ? [from, to] : []) {
      if (id !== undefined) this.#touched.set(id, isVisible && id === to);
    }
    if (this.#touched.size > MOST_KEYS) this.#discard();
    if (from !== undefined) this.#ids?.delete(from);
    if (to !== undefined && isVisible) this.#ids?.add(to);
  }

  /** Between pages, gives up keys that have become too many. */
  trim(): void {
    if (this.#ids && this.#ids.size > MOST_KEYS) this.#ids = undefined;
  }

  async count(adapter: Adapter, signal: AbortSignal): Promise<Census> {
    const { selection } = this;
    const { model, root: { spec } } = selection;
    const all = { ...spec, context: { ...spec.context, adapter }, signal };
    const keys = await loadRows({ ...all, select: model.key, vetted: true, limit: MOST_KEYS + 1 });
    if (keys.length > MOST_KEYS) return {};
    const ids = new Set(keys.map((row) => idOf(selection, row)));
    const added = keys.filter((row) => !this.#ids?.has(idOf(selection, row)));
    if (!this.isReady || !this.#ids || added.length > MOST_ENTERING) return { ids };
    const expr = amongKeys(Scope.root(model, undefined), model.key, added);
    return {
      ids,
      entering: added.length > 0 ? await unlessTooLarge(adapter, narrowed(all, { kind: "raw", expr })) : [],
    };
  }

  /** Called at each boundary while it is owing. Rows are judged ahead of the log, so the batch before counts too. */
  weigh(batch: number): void {
    this.#isInexact ||= this.disturbances > 1 || (this.disturbances > 0 && this.unseenIn >= batch - 1);
  }

  hold(census: Census): void {
    this.#census = census;
    this.isStale = false;
  }

  /** Applies the census that is held, and gives what the readers must be told. `cursor` is that of the last of it. */
  settle(cursor: (isLast: boolean) => string): FeedChange[] {
    if (!this.#census) return [];
    const [{ selection }, { ids, entering }, before, touched] = [this, this.#census, this.#ids, this.#touched];
    const isOwn = (id: string): boolean => !touched.has(id);
    this.#ids = ids &&
      new Set([...ids.values().filter(isOwn), ...touched.keys().filter((id) => touched.get(id))]);
    const moves = [
      ...(before ?? new Set<string>()).values().filter((id) => isOwn(id) && !ids?.has(id)).map((id) =>
        ["delete", id, undefined] as const
      ),
      ...(entering ?? []).map((row) => ["insert", idOf(selection, row), row] as const).filter(([, id]) => isOwn(id)),
    ];
    this.#census = undefined;
    this.isReady = true;
    touched.clear();
    const isInexact = this.#isInexact;
    if (!this.isStale) [this.disturbances, this.#isInexact] = [0, false];
    if (!entering || !before || isInexact) return [feedChange(selection, "reset", cursor(true))];
    return moves.map(([op, id, row], i) => feedChange(selection, op, cursor(i === moves.length - 1), id, row));
  }

  #discard(): void {
    this.#census = undefined;
    this.#touched.clear();
    this.isStale = true;
  }
}

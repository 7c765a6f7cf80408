/** One live result, shared by all who asked the same, and what a change of its own table does to it. */
import type { Instance } from "../../query/instances/row_state.ts";
import { keyTextOf } from "../../query/instances/snapshots.ts";
import type { LiveRow } from "./contract.ts";
import { liveRow, rowJson } from "./live_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import { compareRows, type ExactColumns, matches, MAYBE, sameIn } from "./predicate.ts";
import type { Selection } from "./selection.ts";

/** Past this many changes in one batch, running the query again is cheaper. */
const MOST_PATCHES = 200;

export class LiveQuery {
  /** The result as its subscribers have it. There is none before the first load. */
  rows?: readonly LiveRow[];
  cursor = "";
  /** The position of the last load, which has seen every change up to there. */
  snapshot?: string;
  /** The result with this batch's changes so far, which is shown once the batch is whole. */
  draft?: LiveRow[];
  #patches = 0;

  constructor(public selection: Selection) {}

  show(rows: readonly LiveRow[], cursor: string): void {
    Object.assign(this, { rows, cursor, draft: undefined });
    this.#patches = 0;
  }

  /** Applies a change of the query's own table to the draft. Gives false if only the database can say what it does. */
  patch(change: LoggedChange, exact: ExactColumns): boolean {
    const { model, root, own, tested, sorted, isVolatile } = this.selection;
    const { limit = Infinity, offset = 0 } = root.spec;
    if (change.isSweeping || ++this.#patches > MOST_PATCHES) return false;
    const [before, after] = change.rows(model);
    if (after && model.fields.some(({ property }) => after[property] === undefined)) return false;
    const rows = this.draft ?? this.rows!;
    const id = before && keyTextOf(before, model.key);
    const index = before ? rows.findIndex((row) => row.id === id) : -1;
    const keeps = (fields: typeof tested): boolean =>
      before !== undefined && after !== undefined && sameIn(fields, before, after);
    const keepsIncludes = keeps(root.below.flatMap(({ relation }) => relation.hops[0].from));
    const made = (row: Instance): LiveRow => {
      const json = change.once(model, `row ${root.view}`, () => rowJson(row, root.spec.context.viewer));
      return liveRow(root, row, json, rows[index]?.included ?? []);
    };

    // It matches as it did, and stays where it was, whatever other tables have to say.
    if (!isVolatile && keeps(tested) && keeps(sorted)) {
      if (index < 0) return true;
      if (keepsIncludes) (this.draft ??= [...rows])[index] = made(after!);
      return keepsIncludes;
    }
    const isIn = matches(own.condition, after, exact);
    if (isIn === MAYBE || offset > 0) return false;
    const others = index < 0 ? rows : rows.toSpliced(index, 1);
    const place = isIn ? this.#placeOf(after!, others) : Infinity;
    if (place === MAYBE) return false;
    // A full list has unknown rows after it, one of which moves up when a row leaves or goes to the end.
    if (rows.length >= limit && place >= others.length) return index < 0;
    if (isIn && root.below.length > 0 && !(index >= 0 && keepsIncludes)) return false;
    if (isIn || index >= 0) this.draft = (isIn ? others.toSpliced(place, 0, made(after!)) : others).slice(0, limit);
    return true;
  }

  #placeOf(row: Instance, rows: readonly LiveRow[]): number | typeof MAYBE {
    let [low, high] = [0, rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const sign = compareRows(this.selection.order, row, rows[middle].row);
      if (sign === MAYBE || sign === 0) return MAYBE;
      [low, high] = sign < 0 ? [low, middle] : [middle + 1, high];
    }
    return low;
  }
}

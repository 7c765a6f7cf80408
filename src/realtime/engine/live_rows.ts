/** Loads a live query's rows, and encodes each for its viewer. */
import type { Adapter } from "../../database/adapter.ts";
import { ReadMeter } from "../../database/read_meter.ts";
import { LimitExceededError } from "../../errors/errors.ts";
import type { Viewer } from "../../query/access/access.ts";
import { type BoundSpec, loadRows } from "../../query/reading/loading.ts";
import { groupRelated, type RowBudget } from "../../query/reading/related_loading.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { keyTextOf } from "../../query/instances/snapshots.ts";
import { jsonFor } from "../../query/instances/to_json.ts";
import type { LiveRow } from "./contract.ts";
import type { Level } from "./selection.ts";

/** In one live result, with its includes. */
export const MAX_RESULT_ROWS = 10_000;
export const MAX_RESULT_BYTES = 16 << 20;

/** Through the row's own `toJSON`, so that what an override leaves out stays on the server. */
export function rowJson(row: Instance, viewer: Viewer | undefined): string {
  return jsonFor(viewer, () => JSON.stringify(row));
}

export function sizeOf(rows: readonly LiveRow[]): number {
  return rows.reduce((bytes, { json }) => bytes + json.length, 0);
}

/** `own` is the JSON of the row alone. */
export function liveRow({ spec, below }: Level, row: Instance, own: string, included: LiveRow["included"]): LiveRow {
  const members = below.map(({ key, relation }, i) =>
    `${JSON.stringify(key)}:${
      relation.many ? `[${included[i].map(({ json }) => json).join()}]` : included[i][0]?.json ?? null
    }`
  );
  const json = members.length === 0 ? own : `${own.slice(0, -1)}${own === "{}" ? "" : ","}${members.join()}}`;
  return { id: keyTextOf(row, spec.model.key), row, included, json };
}

/** One load. Rows that many reach are read once, and counted each time that they appear. */
export class Loading implements RowBudget {
  left: number = MAX_RESULT_ROWS;
  readonly #meter = ReadMeter.forAnswer(MAX_RESULT_BYTES);
  #bytes = 0;

  constructor(readonly adapter: Adapter, readonly signal: AbortSignal) {}

  exceeded(): LimitExceededError {
    const most = `${MAX_RESULT_ROWS} rows and ${MAX_RESULT_BYTES >> 20} MiB`;
    return new LimitExceededError(`A live result may have at most ${most}. Narrow the query, or give it a limit.`);
  }

  bound({ spec }: Level): BoundSpec {
    return { ...spec, context: { ...spec.context, adapter: this.adapter }, signal: this.signal, meter: this.#meter };
  }

  async load(root: Level): Promise<LiveRow[]> {
    const rows = await loadRows({
      ...this.bound(root),
      limit: Math.min(root.spec.limit ?? Infinity, MAX_RESULT_ROWS + 1),
    });
    return await this.#complete(root, rows, rows.map(() => 1));
  }

  async #complete(level: Level, rows: readonly Instance[], weights: readonly number[]): Promise<LiveRow[]> {
    const own = rows.map((row, i) => {
      const json = rowJson(row, level.spec.context.viewer);
      this.left -= weights[i];
      this.#bytes += weights[i] * json.length;
      if (this.left < 0 || this.#bytes > MAX_RESULT_BYTES) throw this.exceeded();
      return json;
    });
    const included: (readonly LiveRow[])[][] = rows.map(() => []);
    for (const inner of level.below) {
      const groups = await groupRelated(rows, inner.relation, this.bound(inner), this);
      const shares = new Map<readonly Instance[], number>();
      groups.forEach((group, i) => group && shares.set(group, (shares.get(group) ?? 0) + weights[i]));
      const children = await this.#complete(
        inner,
        [...shares.keys()].flat(),
        [...shares].flatMap(([group, weight]) => group.map(() => weight)),
      );
      let taken = 0;
      const made = new Map(shares.keys().map((group) => [group, children.slice(taken, taken += group.length)]));
      groups.forEach((group, i) => included[i].push(group ? made.get(group)! : []));
    }
    return rows.map((row, i) => liveRow(level, row, own[i], included[i]));
  }
}

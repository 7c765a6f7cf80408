/** The rows in an entry of the log, and what happened between them. */
import type { Adapter } from "../database/adapter.ts";
import { captureOf } from "../database/capture_log.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { ModelMeta, type TableMeta } from "../model/metadata.ts";
import { readersOf, unload } from "../query/reading/hydrate.ts";
import { type Instance, stateOf } from "../query/instances/row_state.ts";
import { freeze, keyTextOf } from "../query/instances/snapshots.ts";
import type { LogEntry } from "../sql/capture.ts";

export type RowPair = readonly [before: Instance | undefined, after: Instance | undefined];

export interface RowChange {
  readonly op: "insert" | "update" | "delete";
  readonly row: Instance;
}

/** A column that was not logged, or cannot be read, is left undefined. It must not hold up every later change. */
function loggedRow(model: TableMeta, text: string | null, adapter: Adapter): Instance | undefined {
  if (text === null) return undefined;
  const stored = captureOf(adapter).parseRow(text, model.fields.map((field) => field.column));
  const readers = readersOf(adapter.dialect, model);
  const row = (model instanceof ModelMeta ? new model.Class() : {}) as Instance;
  const snapshot = model.fields.map(({ property, index, column }) => {
    row[property] = undefined;
    try {
      if (stored[index] !== undefined) row[property] = readers[index](stored[index]);
    } catch (error) {
      report(`A change is sent without one of its fields. ${messageOf(error)}`);
    }
    return freeze(row[property], column);
  });
  if (!(model instanceof ModelMeta)) return row;
  stateOf(row).snapshot = snapshot;
  for (const relation of model.relations.values()) unload(row, relation);
  return row;
}

export function loggedRows(model: TableMeta, { oldRow, newRow }: LogEntry, adapter: Adapter): RowPair {
  return [loggedRow(model, oldRow, adapter), loggedRow(model, newRow, adapter)];
}

/** As a reader of only the `visible` rows sees it: one that enters those is inserted, and one that leaves is deleted. */
export function changesBetween(
  model: ModelMeta,
  pair: RowPair,
  visible: ReadonlySet<Instance>,
): [leaving: RowChange | undefined, staying: RowChange | undefined] {
  const [before, after] = pair.map((row) => row && visible.has(row) ? row : undefined);
  return before && after && keyTextOf(before, model.key) === keyTextOf(after, model.key)
    ? [undefined, { op: "update", row: after }]
    : [before && { op: "delete", row: before }, after && { op: "insert", row: after }];
}

/** From entries of the log to what happened to a model's rows. */
import type { Adapter } from "../database/adapter.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { ModelMeta, type TableMeta } from "../model/metadata.ts";
import { readersOf, unload } from "../query/reading/hydrate.ts";
import { areInScope } from "../query/access/in_scope.ts";
import { type Instance, stateOf } from "../query/instances/row_state.ts";
import { freeze, keyTextOf } from "../query/instances/snapshots.ts";
import type { LogEntry } from "../sql/dialect.ts";
import { audiencesOf, readableRows, type Reader, unlessBroken } from "./audiences.ts";
import { captureOf } from "./capture.ts";

/** A change as a reader's query would see it. A row that enters its scopes or rights is inserted; one that leaves, deleted. */
export type RowChange =
  | { readonly op: "insert" | "update" | "delete"; readonly row: Instance }
  | { readonly op: "truncate" };

export type ModelChange<R = Reader> = RowChange & { readonly model: ModelMeta; readonly readers: readonly R[] };

/** A column that was not logged, or cannot be read, is left undefined. It must not hold up every later change. */
export function loggedRow(model: TableMeta, text: string | null, adapter: Adapter): Instance | undefined {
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

function changesBetween(model: ModelMeta, before: Instance | undefined, after: Instance | undefined): RowChange[] {
  if (before && after && keyTextOf(before, model.key) === keyTextOf(after, model.key)) {
    return [{ op: "update", row: after }];
  }
  return [
    ...before ? [{ op: "delete", row: before } as const] : [],
    ...after ? [{ op: "insert", row: after } as const] : [],
  ];
}

/** For each entry of the model's table, the changes that it amounts to, each with the readers who see it so. */
export async function rowChanges<R extends Reader>(
  model: ModelMeta,
  entries: readonly LogEntry[],
  adapter: Adapter,
  everyone: readonly R[],
): Promise<ModelChange<R>[][]> {
  const audiences = await audiencesOf(model, everyone, adapter);
  if (audiences.length === 0) return [];
  const pairs = entries.map(({ oldRow, newRow }) => [oldRow, newRow].map((text) => loggedRow(model, text, adapter)));
  const logged = pairs.flat().filter((row) => row !== undefined);
  const inScope = await areInScope(model, logged, adapter);
  const rows = logged.filter((_, i) => inScope[i]);
  const changes = entries.map((): ModelChange<R>[] => []);
  for (const { rule, readers } of audiences) {
    const visible = await unlessBroken(
      `Some clients' changes of ${model.name}`,
      () => readableRows(model, rows, rule, adapter),
    );
    for (const [i, { op }] of entries.entries()) {
      const [before, after] = pairs[i].map((row) => row && visible?.has(row) ? row : undefined);
      const seen = op === "truncate" ? [{ op }] : changesBetween(model, before, after);
      changes[i].push(...seen.map((change) => ({ ...change, model, readers })));
    }
  }
  return changes;
}

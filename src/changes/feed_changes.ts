/** From a page of the log to the changes that server code reads. */
import type { Adapter } from "../database/adapter.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { areInScope } from "../query/access/in_scope.ts";
import { type Instance, stateOf } from "../query/instances/row_state.ts";
import { keyTextOf } from "../query/instances/snapshots.ts";
import type { ModelClass } from "../query/types.ts";
import type { ChangeLog, LogEntry } from "./log.ts";
import { loggedRow } from "./row_changes.ts";

/** What happened to a row of one of these models. After a `reset`, changes may be missing: read the table afresh. */
export type Change<M extends ModelClass = ModelClass> = M extends unknown ?
    & { readonly model: M; readonly cursor: string }
    & (
      | {
        readonly op: "insert" | "update" | "delete";
        readonly key: Partial<InstanceType<M>>;
        /** With every column, hidden ones too. In a delete, the row as it was. */
        readonly row: InstanceType<M>;
        /** In an update, the row as it was. */
        readonly previous?: InstanceType<M>;
      }
      | { readonly op: "reset"; readonly key?: undefined; readonly row?: undefined; readonly previous?: undefined }
    )
  : never;

/**
 * An entry has two slots for each model, one for a delete and one for anything else. A cursor between its changes is
 * the entry's halfway one, and says how many slots are done if that is not one.
 */
export function splitCursor(cursor: string): [cursor: string, done: number] {
  const [, halfway, done] = /^(.*h)\.(\d{1,4})$/.exec(cursor) ?? [];
  return halfway ? [halfway, Number(done)] : [cursor, 1];
}

type Pair = readonly [before?: Instance, after?: Instance];

/** A row outside the model's scopes counts as not being there. */
async function pairsOf(model: ModelMeta, entries: readonly LogEntry[], log: ChangeLog): Promise<Map<LogEntry, Pair>> {
  const name = log.nameOf(model.table);
  const own = entries.filter(({ table }) => table === name);
  const pairs = own.map(({ oldRow, newRow }) => [oldRow, newRow].map((text) => loggedRow(model, text, log.adapter)));
  const rows = pairs.flat().filter((row) => row !== undefined);
  const inScope = rows.length > 0 ? await areInScope(model, rows, log.adapter) : [];
  const visible = new Set<Instance | undefined>(rows.filter((_, i) => inScope[i]));
  return new Map(own.map((entry, i) => [entry, pairs[i].map((row) => visible.has(row) ? row : undefined) as []]));
}

function slotsOf(model: ModelMeta, { op }: LogEntry, [before, after]: Pair): (object | undefined)[] {
  if (op === "truncate" || op === "reset") return [undefined, { op: "reset" }];
  const change = (op: string, row?: Instance): object | undefined =>
    row && { op, key: Object.fromEntries(model.key.map(({ property }) => [property, row[property]])), row };
  return before && after && keyTextOf(before, model.key) === keyTextOf(after, model.key)
    ? [undefined, { ...change("update", after), previous: before }]
    : [change("delete", before), change("insert", after)];
}

/** `done` is for an entry that is read again. The rows belong to the adapter `home`. */
export async function changesOf(
  models: readonly ModelMeta[],
  entries: readonly LogEntry[],
  log: ChangeLog,
  done: number,
  home: Adapter,
): Promise<Change[]> {
  const pairs: Map<LogEntry, Pair>[] = [];
  for (const model of models) pairs.push(await pairsOf(model, entries, log));
  return entries.flatMap((entry) => {
    const slots = models.flatMap((model, i) => {
      const pair = pairs[i].get(entry);
      for (const row of pair ?? []) if (row) stateOf(row).context = { ...stateOf(row).context, adapter: home };
      return pair ? slotsOf(model, entry, pair).map((slot) => slot && { model: model.Class, ...slot }) : [];
    });
    const last = slots.findLastIndex(Boolean);
    return slots.flatMap((slot, i) => {
      if (!slot || entry.half && i < done) return [];
      const cursor = i === last ? log.cursorOf(entry.position) : log.cursorOf(entry.halfway) + (i ? `.${i + 1}` : "");
      return { ...slot, cursor } as Change;
    });
  });
}

/** From a page of the log to the changes that server code reads. */
import type { Adapter } from "../database/adapter.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { areInScope } from "../query/access/in_scope.ts";
import { stateOf } from "../query/instances/row_state.ts";
import type { ModelClass } from "../query/types.ts";
import type { ChangeLog, LogEntry } from "./log.ts";
import { changesBetween, loggedRows, type RowPair } from "./logged_rows.ts";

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

/** An entry's two slots for one model. */
type Slots = (object | undefined)[];

/** A row outside the model's scopes counts as not being there. */
async function slotsOf(
  model: ModelMeta,
  entries: readonly LogEntry[],
  log: ChangeLog,
  home: Adapter,
): Promise<Map<LogEntry, Slots>> {
  const name = log.nameOf(model.table);
  const own = entries.filter(({ table }) => table === name);
  const pairs = own.map((entry) => loggedRows(model, entry, log.adapter));
  const rows = pairs.flat().filter((row) => row !== undefined);
  const inScope = rows.length > 0 ? await areInScope(model, rows, log.adapter) : [];
  const visible = new Set(rows.filter((_, i) => inScope[i]));
  for (const row of visible) stateOf(row).context = { ...stateOf(row).context, adapter: home };
  const slotsFor = ({ op }: LogEntry, pair: RowPair): Slots =>
    op === "truncate" || op === "reset"
      ? [undefined, { model: model.Class, op: "reset" }]
      : changesBetween(model, pair, visible).map((change) =>
        change && {
          model: model.Class,
          ...change,
          key: Object.fromEntries(model.key.map(({ property }) => [property, change.row[property]])),
          ...change.op === "update" && { previous: pair[0] },
        }
      );
  return new Map(own.map((entry, i) => [entry, slotsFor(entry, pairs[i])]));
}

/** `done` is for an entry that is read again. The rows belong to the adapter `home`. */
export async function changesOf(
  models: readonly ModelMeta[],
  entries: readonly LogEntry[],
  log: ChangeLog,
  done: number,
  home: Adapter,
): Promise<Change[]> {
  const byModel: Map<LogEntry, Slots>[] = [];
  for (const model of models) byModel.push(await slotsOf(model, entries, log, home));
  return entries.flatMap((entry) => {
    const slots = byModel.flatMap((own) => own.get(entry) ?? []);
    const last = slots.findLastIndex(Boolean);
    return slots.flatMap((slot, i) => {
      if (!slot || entry.half && i < done) return [];
      const cursor = i === last ? log.cursorOf(entry.position) : log.cursorOf(entry.halfway) + (i ? `.${i + 1}` : "");
      return { ...slot, cursor } as Change;
    });
  });
}

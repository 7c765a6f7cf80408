/** From an entry of the log to what one selection's readers are told. */
import { hidesRows, mayRead } from "../../query/access/access.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { toJsonForm } from "../../sql/forms.ts";
import type { FeedChange } from "./contract.ts";
import { rowJson } from "./live_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import type { Selection } from "./selection.ts";

/** Ends the cursor of a reader that may still be owed changes which are in no entry of the log. */
export const OWED = "~";

/** A row's key in its JSON forms. It tells rows apart, and gives the key back when the row is gone. */
export function idOf({ model }: Selection, row: Instance): string {
  return JSON.stringify(model.key.map(({ property, column }) => toJsonForm(row[property] ?? null, column)));
}

export function feedChange(
  selection: Selection,
  op: FeedChange["op"],
  cursor: string,
  id?: string,
  row?: Instance,
): FeedChange {
  const { model, viewer } = selection;
  const parts: unknown[] | undefined = id === undefined ? undefined : JSON.parse(id);
  const key = parts &&
    Object.fromEntries(model.key.flatMap((field, i) => mayRead(field, viewer) ? [[field.property, parts[i]]] : []));
  const head = JSON.stringify({ op, key, cursor });
  return { op, key, row, cursor, json: row ? `${head.slice(0, -1)},"row":${rowJson(row, viewer)}}` : head };
}

/** `was` and `is` say whether the reader could see the row before the change, and can after it. */
export function changesFor(
  selection: Selection,
  change: LoggedChange,
  was: boolean,
  is: boolean,
  flag: string,
): FeedChange[] {
  const { model, root: { view } } = selection;
  const { entry, log } = change;
  return change.once(model, `${was} ${is} ${flag} ${view}`, () => {
    const cursor = log.cursorOf(entry.position) + flag;
    if (change.isSweeping) return [feedChange(selection, "reset", cursor)];
    const [before, after] = change.rows(model);
    const [oldId, newId] = [before, after].map((row) => row && idOf(selection, row));
    if (was && is && oldId === newId) return [feedChange(selection, "update", cursor, newId, after)];
    // Where rows are hidden, one that was deleted must look like one that left the reader's rights.
    const last = after || hidesRows(model) ? undefined : before;
    const leaving = was && !entry.half
      ? [feedChange(selection, "delete", is ? log.cursorOf(entry.halfway) + flag : cursor, oldId, last)]
      : [];
    return [...leaving, ...is ? [feedChange(selection, "insert", cursor, newId, after)] : []];
  });
}

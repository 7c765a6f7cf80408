/** From an entry of the log to what one selection's readers are told. */
import { breathe } from "../../changes/log.ts";
import type { Adapter } from "../../database/adapter.ts";
import { isBlameless } from "../../database/outages.ts";
import { hidesRows, mayRead } from "../../query/access/access.ts";
import { scopeOfValues, testAll } from "../../query/access/matching.ts";
import { whereOf } from "../../query/reading/planner.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { toJsonForm } from "../../sql/forms.ts";
import type { FeedChange } from "./contract.ts";
import { rowJson } from "./live_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import type { Selection } from "./selection.ts";

/** Ends the cursor of a reader that may still be owed changes which are in no entry of the log. */
export const OWED = "~";

/** How many answers one statement asks for. */
const BATCH = 100;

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

/** Whether a selection has a row with these values. `askDatabase` fills in one or the other. */
export interface Question {
  readonly selection: Selection;
  readonly row: Instance;
  answer?: boolean;
  error?: unknown;
}

/** Many subscriptions share each statement. Throws only in an outage. */
export async function askDatabase(adapter: Adapter, questions: readonly Question[], size = BATCH): Promise<void> {
  for (let i = 0; i < questions.length; i += size) {
    if (i > 0) await breathe();
    const some = questions.slice(i, i + size);
    try {
      const tests = some.map(({ selection: { model, viewer, root }, row }) =>
        whereOf(scopeOfValues(model, row, viewer), root.spec)
      );
      (await testAll(adapter, tests)).forEach((answer, n) => some[n].answer = answer);
    } catch (error) {
      if (isBlameless(error)) throw error;
      if (some.length === 1) some[0].error = error;
      else await askDatabase(adapter, some, Math.ceil(some.length / 10));
    }
  }
}

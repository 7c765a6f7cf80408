/** An instance that belongs to a user holds no value that the user may not read, except while server code writes it. */
import { QueryError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Changes } from "../../model/hook_types.ts";
import type { Relation } from "../../model/relations.ts";
import { type Instance, modelOf, Stateful, stateOf } from "../instances/row_state.ts";
import { isBeingWritten } from "../instances/row_turns.ts";
import { changesOf, dirtyFields, storedValue } from "../instances/snapshots.ts";
import { unload } from "../reading/hydrate.ts";
import type { Context } from "../spec.ts";
import { isForbidden, type Viewer } from "./access.ts";

export function forbiddenFields(model: ModelMeta, viewer: Viewer | undefined): Field[] {
  return viewer ? model.fields.filter((field) => isForbidden(field, viewer)) : [];
}

/** The user whose rules hold for what the running code does with this row. Its hooks and validators have none. */
export function clientOf(row: Instance): Viewer | undefined {
  const { viewer } = stateOf(row).context;
  return viewer && !isBeingWritten(row) ? viewer : undefined;
}

/** The context for what is loaded through this row. */
export function contextOf(row: Instance): Context {
  return { ...stateOf(row).context, viewer: clientOf(row) };
}

export function conceal(rows: readonly Instance[], model: ModelMeta, viewer: Viewer | undefined): void {
  const fields = forbiddenFields(model, viewer);
  if (fields.length === 0) return;
  // A relation that is null would tell that its key is.
  const relations = [...model.relations.values()].filter(({ hops }) =>
    hops[0].from.some((field) => fields.includes(field))
  );
  for (const row of rows.filter((row) => stateOf(row).snapshot)) {
    for (const { property } of fields) row[property] = undefined;
    for (const relation of relations) unload(row, relation);
  }
}

export function reveal(row: Instance): void {
  for (const field of modelOf(row).fields) {
    if (field.options.access && row[field.property] === undefined) row[field.property] = storedValue(row, field);
  }
}

/** Lets hooks and validators see the whole of these rows, and afterwards takes back all that they were shown. */
export async function revealing<T>(
  rows: readonly Instance[],
  viewer: Viewer | undefined,
  work: () => Promise<T>,
): Promise<T> {
  if (!viewer) return await work();
  const model = modelOf(rows[0]);
  const unwritten = forbiddenFields(model, viewer).flatMap(({ property }) =>
    rows.map((row) => [row, property, row[property]] as const)
  );
  const related = [...model.relations.values()].flatMap((relation) =>
    rows.map((row) => [row, relation, new Set([row[relation.property]].flat())] as const)
  );
  rows.forEach(reveal);
  let failed = true;
  try {
    const result = await work();
    failed = false;
    return result;
  } finally {
    for (const [row, relation, before] of related) {
      const isServers = (item: unknown): boolean =>
        item instanceof Stateful && !before.has(item) && stateOf(item).context.viewer !== viewer;
      if ([row[relation.property]].flat().some(isServers)) unload(row, relation);
    }
    if (!stateOf(rows[0]).context.revealed) conceal(rows, model, viewer);
    // What the user gave is still to be saved.
    if (failed) { for (const [row, property, given] of unwritten) row[property] = given; }
  }
}

/** What `save` would write. Of a forbidden field it tells neither the stored value, nor whether the new one differs. */
export function shownChanges(row: Instance): Changes {
  const changes = changesOf(row);
  for (const { property } of stateOf(row).context.revealed ? [] : forbiddenFields(modelOf(row), clientOf(row))) {
    if (row[property] !== undefined) changes[property] = { from: undefined, to: row[property] };
  }
  return changes;
}

/** Rules were checked for the stored key, so a user's row is not followed by another. */
export function assertKeyStored(row: Instance, { model, property, link, hops: [{ from }] }: Relation): void {
  if (link === "own" || !clientOf(row) || !stateOf(row).snapshot) return;
  if (!dirtyFields(row).some((field) => from.includes(field))) return;
  throw new QueryError(`The key of this ${model.name} has changed. Save it before using its ${property}.`);
}

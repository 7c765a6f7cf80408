/** Writes the links that are stored outside a row: in the related rows, or in a join table. */
import type { Adapter } from "../../database/adapter.ts";
import { QueryError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { Relation } from "../../model/relations.ts";
import type { Viewer } from "../access/access.ts";
import { assertPointable, asTarget, isStored } from "../instances/parents.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { restoreOnRollback } from "../instances/row_turns.ts";
import { dirtyFields, keyTextOf } from "../instances/snapshots.ts";
import { absorb, readersOf, setLinked } from "../reading/hydrate.ts";
import { loadRelated } from "../reading/related_loading.ts";
import { selectList } from "../reading/select_lists.ts";
import { specOf } from "../spec.ts";
import { storedRow } from "./cells.ts";
import { copied, linkThrough, unlinkThrough } from "./join_rows.ts";
import { saveLink } from "./saving.ts";

function listOf(relation: Relation, value: unknown): Instance[] {
  if (!relation.many) return value === null ? [] : [asTarget(relation, value)];
  if (Array.isArray(value)) return value.map((item) => asTarget(relation, item));
  throw new QueryError(`${relation.model.name}.${relation.property} takes a list. To empty it, assign [].`);
}

export function assertWritable({ model, property, link }: Relation): void {
  if (link !== "path") return;
  throw new QueryError(`${model.name}.${property} goes through other relations, so it is read-only. Change those.`);
}

/** Another instance may have moved the child, so what this one remembers cannot say whether a write is needed. */
async function readLink(child: Instance, fields: readonly Field[], tx: Adapter): Promise<void> {
  const model = modelOf(child);
  const where = storedRow(model, child, "link rows of");
  const source = { from: model.table };
  const [stored] = await tx.rows({
    kind: "select",
    columns: selectList(fields),
    source,
    where,
    lock: { mode: "update" },
  });
  if (stored) absorb(child, fields, stored, readersOf(tx.dialect, model));
  else stateOf(child).deleted = true;
}

/** Links rows to this one, and saves those that are new. `extra` fills other columns of a join model. */
export async function link(
  row: Instance,
  relation: Relation,
  targets: Instance[],
  tx: Adapter,
  viewer: Viewer | undefined,
  extra: object = {},
): Promise<void> {
  if (relation.link === "junction") return await linkThrough(row, relation, targets, tx, viewer, extra);
  const [{ from, to }] = relation.hops;
  if (targets.length > 0) assertPointable(row, from, relation);
  for (const child of targets) {
    restoreOnRollback(child, tx);
    if (isStored(child)) await readLink(child, to, tx);
    Object.assign(child, copied(row, from, to));
    await saveLink(child, to, tx, viewer, to);
  }
}

/** Takes the links away. No related row is ever deleted. */
export async function unlink(
  row: Instance,
  relation: Relation,
  targets: Instance[],
  tx: Adapter,
  viewer: Viewer | undefined,
): Promise<void> {
  const { model, property, target, hops: [{ from, to }] } = relation;
  if (relation.link === "junction") return await unlinkThrough(row, relation, targets.filter(isStored), tx, viewer);
  const cleared = to.filter((field) => field.column.nullable);
  const { deletedAt } = target.roles;
  for (const child of targets.filter(isStored)) {
    // A move to another parent that is still to be saved stands.
    if (dirtyFields(child).some((field) => to.includes(field))) continue;
    restoreOnRollback(child, tx);
    await readLink(child, to, tx);
    if (stateOf(child).deleted || keyTextOf(child, to) !== keyTextOf(row, from)) continue;
    if (cleared.length === 0) {
      if (deletedAt && child[deletedAt.property]) continue;
      throw new QueryError(
        `Cannot take this ${target.name} out of ${model.name}.${property}: its "${to[0].property}" cannot be null. ` +
          `Delete it, or give it to another ${model.name}.`,
      );
    }
    for (const field of cleared) child[field.property] = null;
    await saveLink(child, to, tx, viewer);
  }
}

/** Goes from the rows `before`, or from those that are linked now, to the rows `wanted`. */
export async function relink(
  row: Instance,
  relation: Relation,
  wanted: Instance[],
  tx: Adapter,
  viewer: Viewer | undefined,
  before?: Instance[],
): Promise<void> {
  const context = { ...stateOf(row).context, adapter: tx, viewer };
  // A soft-deleted row that kept its link would come back with it, or stand in its successor's way.
  const current = { ...specOf(relation.target), trashed: "with", context } as const;
  before ??= listOf(relation, (await loadRelated([row], relation, current))[0]);
  const key = relation.target.requireKey("link rows of");
  const keysOf = (rows: Instance[]): Set<string | undefined> =>
    new Set(rows.filter(isStored).map((item) => keyTextOf(item, key)));
  const [had, kept] = [keysOf(before), keysOf(wanted)];
  await unlink(row, relation, before.filter((item) => !kept.has(keyTextOf(item, key))), tx, viewer);
  await link(row, relation, wanted.filter((item) => !isStored(item) || !had.has(keyTextOf(item, key))), tx, viewer);
}

/** The relations stored elsewhere whose field was assigned, or whose list was changed in place. */
export function assignedChildren(row: Instance): Relation[] {
  const { linked, snapshot } = stateOf(row);
  return modelOf(row).relationList.filter(({ property, link }) => {
    const value = row[property];
    if (link === "own" || value === undefined || value instanceof LazyRelation) return false;
    const before = linked?.get(property)?.value;
    if (!snapshot && !linked?.has(property) && (value === null || (Array.isArray(value) && value.length === 0))) {
      return false;
    }
    if (!Array.isArray(value) || !Array.isArray(before)) return value !== before;
    return value.length !== before.length || value.some((item, i) => item !== before[i]);
  });
}

/** Only rows that were loaded and then taken out are unlinked, so a filtered include cannot lose the others. */
export async function saveChildren(
  row: Instance,
  relations: readonly Relation[],
  isNew: boolean,
  tx: Adapter,
  viewer: Viewer | undefined,
): Promise<void> {
  for (const relation of relations) {
    assertWritable(relation);
    const value = row[relation.property];
    const loaded = stateOf(row).linked?.get(relation.property)?.value;
    const before = isNew ? [] : loaded === undefined ? undefined : listOf(relation, loaded);
    await relink(row, relation, listOf(relation, value), tx, viewer, before);
    setLinked(row, relation, value);
  }
}

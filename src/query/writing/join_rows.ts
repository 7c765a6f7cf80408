/** Writes the rows of a join table, or of a join model, that link two rows. */
import type { Adapter } from "../../database/adapter.ts";
import { batchesOf } from "../../database/batches.ts";
import { insertRows } from "../../database/insert_rows.ts";
import type { Field } from "../../model/fields.ts";
import { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import { allOf, anyOf } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Viewer } from "../access/access.ts";
import { assertMayLink } from "../access/link_guard.ts";
import { Scope } from "../access/scope.ts";
import { WriteGuard } from "../access/write_guard.ts";
import { keyCondition } from "../filters/keys.ts";
import { assign, build } from "../instances/assign.ts";
import { assertPointable, isStored } from "../instances/parents.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { restoreOnRollback } from "../instances/row_turns.ts";
import { keyText, keyTextOf } from "../instances/snapshots.ts";
import { readersOf } from "../reading/hydrate.ts";
import { type BoundSpec, loadRows } from "../reading/loading.ts";
import { selectList } from "../reading/select_lists.ts";
import { narrowed, specOf } from "../spec.ts";
import { deleteRows } from "./bulk_writes.ts";
import { cellsOf, fieldEquals } from "./cells.ts";
import { saveRelated } from "./saving.ts";

const UNLINK_BATCH = 500;

/** `to`'s values by property, taken from the `from` fields of `source`. */
export function copied(source: Instance, from: readonly Field[], to: readonly Field[]): Instance {
  return Object.fromEntries(to.map((field, i) => [field.property, source[from[i].property]]));
}

function matches(relation: Relation, fields: readonly Field[], values: Instance): Expr {
  return allOf(fields.map((field) => fieldEquals(relation.hops[0].table, field, values[field.property])));
}

/** A join row that was soft-deleted still holds its key, so it is brought back instead of inserted again. */
async function saveJoinRow(
  model: ModelMeta,
  keys: Instance,
  extra: object,
  context: BoundSpec["context"],
  linkedBy: readonly Field[],
): Promise<void> {
  const values = { ...extra, ...keys };
  const { key, roles: { deletedAt } } = model;
  const mayClash = deletedAt && key.length > 0 && key.every(({ property }) => values[property] !== undefined);
  const condition = mayClash && keyCondition(model, copied(values, key, key));
  const [trashed] = condition
    ? await loadRows(narrowed({ ...specOf(model, { ...context, viewer: undefined }), trashed: "only" }, condition))
    : [];
  const row = trashed ?? build(model, {}, context);
  // To a user the old row is gone, and bringing it back is creating it.
  stateOf(row).context = context;
  assign(row, extra);
  Object.assign(row, keys);
  if (!trashed) return await saveRelated(row, context.adapter, context.viewer, linkedBy);
  const guard = context.viewer && new WriteGuard(model, "create", context.viewer);
  // Values of its own, such as a rank, would come back with it. That takes the right to restore.
  const hasValues = model.fields.some((field) => !field.isKey && !field.role && !Object.hasOwn(keys, field.property));
  for (const action of context.viewer && hasValues ? ["delete", "update"] as const : []) {
    await new WriteGuard(model, action, context.viewer!).before(context.adapter, [row]);
  }
  stateOf(row).context = { ...context, viewer: undefined };
  await saveRelated(Object.assign(row, { [deletedAt!.property]: null }), context.adapter);
  await guard?.after(context.adapter, [row]);
}

/** The keys of a join row for each target that is not linked yet. */
async function missingLinks(row: Instance, relation: Relation, targets: Instance[], tx: Adapter): Promise<Instance[]> {
  const [near, far] = relation.hops;
  const own = copied(row, near.from, near.to);
  const scope = Scope.root(near.table, undefined);
  const where = allOf([matches(relation, near.to, own), scope.visible()]);
  const { rows } = await tx.run({ kind: "select", columns: selectList(far.from), source: scope.source, where });
  const readers = readersOf(tx.dialect, near.table);
  const linked = new Set(rows.map((stored) => keyText(far.from, ({ index }, i) => readers[index](stored[i]))));
  const missing = new Map(targets.map((target) => [keyTextOf(target, far.to), target]));
  return [...missing].filter(([key]) => !linked.has(key))
    .map(([, target]) => ({ ...own, ...copied(target, far.to, far.from) }));
}

export async function linkThrough(
  row: Instance,
  relation: Relation,
  targets: Instance[],
  tx: Adapter,
  viewer: Viewer | undefined,
  extra: object,
): Promise<void> {
  if (targets.length === 0) return;
  const checkAfter = viewer && await assertMayLink(row, relation, targets.filter(isStored), tx, viewer);
  const [{ from, table, to }, far] = relation.hops;
  assertPointable(row, from, relation);
  for (const target of targets) {
    restoreOnRollback(target, tx);
    if (!isStored(target)) await saveRelated(target, tx, viewer);
    assertPointable(target, far.to, relation);
  }
  const links = await missingLinks(row, relation, targets, tx);
  if (table instanceof ModelMeta) {
    const context = { ...stateOf(row).context, adapter: tx, viewer };
    for (const keys of links) await saveJoinRow(table, keys, extra, context, [...to, ...far.from]);
  } else {
    await insertRows(tx, { table: table.table, rows: links.map((values) => cellsOf(table, values, table.fields)) });
  }
  await checkAfter?.();
}

export async function unlinkThrough(
  row: Instance,
  relation: Relation,
  targets: Instance[],
  tx: Adapter,
  viewer: Viewer | undefined,
): Promise<void> {
  if (targets.length === 0) return;
  const checkAfter = viewer && await assertMayLink(row, relation, targets, tx, viewer, true);
  const [near, far] = relation.hops;
  for (const batch of batchesOf(targets, UNLINK_BATCH)) {
    const some = batch.map((target) => matches(relation, far.from, copied(target, far.to, far.from)));
    const where = allOf([matches(relation, near.to, copied(row, near.from, near.to)), anyOf(some)]);
    if (near.table instanceof ModelMeta) {
      await deleteRows(narrowed(specOf(near.table, { adapter: tx, viewer }), { kind: "raw", expr: where }), {}, false);
    } else await tx.run({ kind: "delete", table: near.table.table, where });
  }
  await checkAfter?.();
}

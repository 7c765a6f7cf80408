/** The relations that a row points through: keeping each in step with its foreign key. */
import { QueryError } from "../../errors/errors.ts";
import { kindOf } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { Relation } from "../../model/relations.ts";
import { setLinked, unload } from "../reading/hydrate.ts";
import { type Instance, modelOf, stateOf } from "./row_state.ts";
import { keyText, keyTextOf, storedValue } from "./snapshots.ts";

export function asTarget({ model, property, target }: Relation, given: unknown): Instance {
  if (given instanceof target.Class) return given as Instance;
  LazyRelation.assertNotMoved(given);
  throw new QueryError(`${model.name}.${property} takes instances of ${target.name}, not ${kindOf(given)}.`);
}

export function isStored(row: Instance): boolean {
  return stateOf(row).snapshot !== undefined;
}

/** Copying a missing value into a foreign key would quietly lose the link that was asked for. */
export function assertPointable(row: Instance, referenced: readonly Field[], { model, property }: Relation): void {
  const blank = referenced.find((field) => (row[field.property] ?? null) === null)?.property;
  if (blank === undefined) return;
  const fix = row[blank] === null ? "Set that first" : "Load the row as a user who may read that";
  throw new QueryError(
    `Cannot link ${model.name}.${property}: the ${modelOf(row).name}'s "${blank}" has no value to point at. ${fix}.`,
  );
}

export function setTwice({ model, property, hops: [{ from }] }: Relation): QueryError {
  const names = from.map((field) => `${model.name}.${field.property}`).join(", ");
  return new QueryError(`${model.name}.${property} and ${names} were both set, to different rows. Set only one.`);
}

/** What to write to point at `parent`. A part that others share, such as a tenant, stays when there is none. */
export function keyTo(parent: Instance | null, { hops: [{ from, to }] }: Relation): [Field, unknown][] {
  if (parent) return from.map((field, i) => [field, parent[to[i].property]]);
  const nullable = from.filter(({ column }) => column.nullable);
  return (nullable.length > 0 ? nullable : from).map((field) => [field, null]);
}

/** The foreign key when the relation was last known, and whether the relation has been assigned since. */
function history(row: Instance, { property, hops: [{ from }] }: Relation): { key?: string; assigned: boolean } {
  const value = row[property];
  const linked = stateOf(row).linked?.get(property);
  const key = linked ? linked.key : keyText(from, (field) => storedValue(row, field));
  if (value === undefined || value instanceof LazyRelation) return { key, assigned: false };
  return { key, assigned: linked ? value !== linked.value : value !== null || key !== undefined };
}

function staysUnloaded(row: Instance, { property, hops: [{ from }] }: Relation): boolean {
  return from.length === 1 && row[from[0].property] !== null && !stateOf(row).linked?.has(property);
}

/** Copies the key of each assigned parent into the foreign key. Gives the relations whose parent is not saved yet. */
export function linkParents(row: Instance): Relation[] {
  const waiting: Relation[] = [];
  for (const relation of modelOf(row).relationList) {
    const value = row[relation.property];
    LazyRelation.assertNotMoved(value, row, relation.property);
    if (relation.link !== "own" || (value instanceof LazyRelation && staysUnloaded(row, relation))) continue;
    const { property, hops: [{ from, to }] } = relation;
    const { key, assigned } = history(row, relation);
    const current = keyTextOf(row, from);
    const keyAssigned = current !== key && from.every((field) => row[field.property] !== undefined);
    if (!assigned) {
      if (keyAssigned) unload(row, relation);
      continue;
    }
    const parent = row[property] === null ? null : asTarget(relation, row[property]);
    if (parent && !isStored(parent)) {
      waiting.push(relation);
      continue;
    }
    if (parent) assertPointable(parent, to, relation);
    if (keyAssigned && current !== (parent ? keyTextOf(parent, to) : undefined)) throw setTwice(relation);
    for (const [field, value] of keyTo(parent, relation)) row[field.property] = value;
    setLinked(row, relation, parent);
  }
  return waiting;
}

/** Tells an instance's owner what `save` would write. */
import type { Changes } from "../../model/hook_types.ts";
import { shownChanges } from "../access/concealing.ts";
import { linkParents } from "../instances/parents.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { assignedChildren } from "./children.ts";

export function unsavedChanges(row: Instance): Changes {
  linkParents(row);
  return shownChanges(row);
}

export function isDirty(row: Instance, property?: string): boolean {
  const pending = [...linkParents(row), ...assignedChildren(row)].map((relation) => relation.property);
  const dirty = [...pending, ...Object.keys(shownChanges(row))];
  if (property === undefined) return dirty.length > 0 || !stateOf(row).snapshot;
  const model = modelOf(row);
  const relation = model.relations.get(property);
  const fields = relation
    ? relation.link === "own" ? relation.hops[0].from : []
    : [model.field(property, `Cannot look for changes to ${model.name}'s`)];
  return dirty.includes(property) || fields.some((field) => dirty.includes(field.property));
}

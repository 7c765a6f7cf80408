import { unload } from "../../query/reading/hydrate.ts";
import { type Instance, stateOf } from "../../query/instances/row_state.ts";
import { freeze, thaw } from "../../query/instances/snapshots.ts";
import type { RowPlan } from "../execution/plans.ts";
import type { Run } from "../execution/run.ts";

/**
 * The engine's instances are shared between users. Generated fields only read them, but a getter or a custom resolver
 * may change, save or load through its parent, so it gets a copy that belongs to the caller.
 */
export function rowsFor(run: Run, { model, whole }: RowPlan, shared: readonly Instance[]): readonly Instance[] {
  if (!whole) return shared;
  const { context } = run.query(model);
  const cohort: Instance[] = [];
  for (const source of shared) {
    const row = new model.Class() as Instance;
    const snapshot = model.fields.map(({ property, column }) => freeze(source[property], column));
    Object.assign(stateOf(row), { context, cohort, snapshot });
    for (const { property, column, index } of model.fields) row[property] = thaw(snapshot[index], column);
    for (const relation of model.relations.values()) unload(row, relation);
    cohort.push(row);
  }
  return cohort;
}

import { chooseAdapter } from "../../database/choose_adapter.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { Relation } from "../../model/relations.ts";
import { assertKeyStored, clientOf, contextOf } from "../access/concealing.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { keyTextOf } from "../instances/snapshots.ts";
import { specOf } from "../spec.ts";
import { setLinked, unload } from "./hydrate.ts";
import { loadRelated } from "./related_loading.ts";

function load(rows: readonly Instance[], relation: Relation): Promise<unknown[]> {
  for (const row of rows) assertKeyStored(row, relation);
  const own = contextOf(rows[0]);
  const context = { ...own, adapter: chooseAdapter(undefined, own.adapter) };
  return loadRelated(rows, relation, { ...specOf(relation.target), context });
}

/** Loads the relation for every row that came with this one and still lacks it, so that a loop costs one query. */
function loadCohort(row: Instance, relation: Relation): Promise<void> {
  const { property, hops: [{ from }] } = relation;
  const { cohort = [], context } = stateOf(row);
  const needsIt = (other: Instance): boolean =>
    other !== row && other[property] instanceof LazyRelation && !stateOf(other).loading?.has(property) &&
    stateOf(other).context.adapter === context.adapter && stateOf(other).context.viewer === context.viewer;
  // What a hook loads is for the hook alone.
  const isForHook = clientOf(row) !== context.viewer;
  const rows = [row, ...isForHook ? [] : cohort.filter(needsIt)];
  const keys = rows.map((each) => keyTextOf(each, from));
  const { session } = chooseAdapter(undefined, context.adapter);
  const loading = load(rows, relation).then((values) =>
    rows.forEach((each, i) => {
      // What was assigned in the meantime stands.
      if (each[property] instanceof LazyRelation && keyTextOf(each, from) === keys[i]) {
        setLinked(each, relation, values[i]);
        // It may hold rows that a rollback takes away.
        session?.onRollback(() => each[property] === values[i] && unload(each, relation));
      }
    })
  ).finally(() => rows.forEach((each) => stateOf(each).loading!.delete(property)));
  for (const each of rows) (stateOf(each).loading ??= new Map()).set(property, loading);
  return loading;
}

export async function loadLazily(row: Instance, property: string): Promise<unknown> {
  const relation = modelOf(row).relations.get(property)!;
  const state = stateOf(row);
  if (!state.snapshot && row[property] instanceof LazyRelation) {
    if (relation.link === "own" && keyTextOf(row, relation.hops[0].from) !== undefined) {
      return (await load([row], relation))[0];
    }
    // The list is kept, so that what is pushed onto it is saved.
    return relation.many ? row[property] = [] : null;
  }
  while (row[property] instanceof LazyRelation) await (state.loading?.get(property) ?? loadCohort(row, relation));
  return row[property];
}

/** A relation field gives what its root loaded for it. Under a custom resolver, it loads for all its parents at once. */
import type { Relation } from "../../model/relations.ts";
import { mayFollow } from "../../query/access/access.ts";
import { type Instance, Stateful, stateOf } from "../../query/instances/row_state.ts";
import type { GraphQLResolveInfo } from "../library.ts";
import { loadStep, weightsOf } from "./loading.ts";
import { planHere, sameNodes } from "./plans.ts";
import type { Run } from "./run.ts";
import { vetRows } from "./vetting.ts";

export function resolveRelation(run: Run, parent: Instance, relation: Relation, info: GraphQLResolveInfo): unknown {
  for (const { plan, values, failure } of run.loads.get(info.fieldNodes[0]) ?? []) {
    if (!sameNodes(plan.nodes, info.fieldNodes) || plan.model !== relation.target) continue;
    if (failure) throw failure;
    const value = values.get(parent);
    if (value !== undefined) return value;
  }
  if (!mayFollow(relation, run.viewer)) return run.withhold(relation.model, relation.property, info);
  const isInstance = parent instanceof Stateful;
  // A plain object may bring its own.
  if (!isInstance && parent[relation.property] !== undefined) return vetRows(run, parent[relation.property]);
  const adapter = (isInstance ? stateOf(parent).context.adapter?.lasting : undefined) ?? run.adapter;
  const step = { relation, definition: info.parentType.getFields()[info.fieldName], plan: planHere(info) };
  return run.batched([step.plan, adapter.database], parent, async (parents) => {
    const { values, failure } = await loadStep(run, step, weightsOf(parents), info, adapter);
    if (failure) throw failure;
    return parents.map((item) => values.get(item));
  });
}

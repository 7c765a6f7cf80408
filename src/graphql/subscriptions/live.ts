/** `livePosts`: the selection becomes one live query, and each answer is built from the engine's rows alone. */
import { LimitExceededError } from "../../errors/errors.ts";
import type { WireQuery } from "../../protocol/wire_query.ts";
import { denial, mayFollow } from "../../query/access/access.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import type { Include, LiveRequest, LiveRow } from "../../realtime/engine/contract.ts";
import { MAX_INCLUDES } from "../../realtime/engine/requests.ts";
import { spendOn } from "../execution/loading.ts";
import { planHere, type RowPlan } from "../execution/plans.ts";
import { resolving, type Run, runOf } from "../execution/run.ts";
import { getArgumentValues, type GraphQLResolveInfo } from "../library.ts";
import { guarded } from "../resolving.ts";
import type { Served } from "../served.ts";
import type { FieldConfig, Registry } from "../types/registry.ts";
import { listField } from "../types/row_types.ts";
import { rowsFor } from "./copies.ts";
import { Inbox } from "./inbox.ts";
import { engineFor } from "./source.ts";

/** A request, with the plan of each of its levels. */
interface Planned {
  readonly request: LiveRequest;
  readonly plan: RowPlan;
  readonly below: readonly (Planned & { readonly many: boolean })[];
}

/** A function, so that no resolver finds the shared rows in `info.rootValue`. */
type LiveEvent = (run: Run) => readonly Instance[];

function planned(run: Run, plan: RowPlan, args: WireQuery | undefined, info: GraphQLResolveInfo): Planned {
  // The field of a relation that is left out here gives its own refusal.
  const steps = plan.steps.filter(({ relation }) =>
    mayFollow(relation, run.viewer) && !denial(relation.target, run.viewer)
  );
  const below = steps.map(({ relation: { many }, definition, plan }) => ({
    ...planned(run, plan, many ? getArgumentValues(definition, plan.nodes[0], info.variableValues) : undefined, info),
    many,
  }));
  // Numbered and not named by alias, so that documents that differ only in their aliases share one live query.
  const includes = steps.map(({ relation }, i): Include => ({ ...below[i].request, key: `#${i}`, relation }));
  const query = args ? { ...args, limit: run.limit("limit", args.limit) } : {};
  return { request: { query, includes }, plan, below };
}

function relationsIn({ below }: Planned): number {
  return below.reduce((count, level) => count + 1 + relationsIn(level), 0);
}

/** Counts one level against the limits, and leaves the levels below it where the relation fields look for them. */
function instancesOf(run: Run, { plan, below }: Planned, weights: Map<LiveRow, number>): Map<LiveRow, Instance> {
  const rows = [...weights.keys()];
  const own = rowsFor(run, plan, rows.map(({ row }) => row));
  spendOn(run, plan, rows.map((row, i) => [own[i], weights.get(row)!]));
  below.forEach((level, n) => {
    const shares = new Map<LiveRow, number>();
    for (const [{ included }, weight] of weights) {
      for (const child of included[n]) shares.set(child, (shares.get(child) ?? 0) + weight);
    }
    const children = instancesOf(run, level, shares);
    const values = new Map(rows.map(({ included }, i) => {
      const related = included[n].map((child) => children.get(child)!);
      return [own[i], level.many ? related : related[0] ?? null];
    }));
    run.keep({ plan: level.plan, values });
  });
  return new Map(rows.map((row, i) => [row, own[i]]));
}

export function liveField(types: Registry, served: Served): FieldConfig {
  const { model, name } = served;
  return {
    ...listField(types, served),
    description: `The whole list: first, and whenever a ${name} in it or a selected relation changes.`,
    subscribe: guarded((_, args, context, info) => {
      const run = runOf(context, info, types.config);
      const root = planned(run, planHere(info), args, info);
      if (relationsIn(root) > MAX_INCLUDES) {
        throw new LimitExceededError(`A live query may select at most ${MAX_INCLUDES} relations.`);
      }
      const engine = engineFor(context, model, run.viewer);
      const inbox = new Inbox<LiveEvent>("latest", () => subscription.stop());
      const subscription = engine.live(run.viewer, model, root.request, {
        rows: (rows) => inbox.add((run) => [...instancesOf(run, root, new Map(rows.map((row) => [row, 1]))).values()]),
        fail: (error) => inbox.fail(error),
      });
      return inbox;
    }),
    resolve: resolving<LiveEvent>(types.config, (run, _, __, event) => event(run)),
  };
}

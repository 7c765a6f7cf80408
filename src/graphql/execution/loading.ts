/** Carries out a plan with one statement for each relation in it, and counts the answer before it is built. */
import type { Adapter } from "../../database/adapter.ts";
import { AccessDeniedError, type OrmError, QueryError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { WireQuery } from "../../protocol/wire_query.ts";
import { assertAccess, mayFollow } from "../../query/access/access.ts";
import { type BoundSpec, loadRows } from "../../query/reading/loading.ts";
import { groupRelated } from "../../query/reading/related_loading.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { withWireQuery } from "../../query/wire.ts";
import { getArgumentValues, type GraphQLResolveInfo } from "../library.ts";
import { columnValue } from "./json.ts";
import type { RelationStep, RowPlan } from "./plans.ts";
import { type Run, sizeOf } from "./run.ts";

/** Rows, each with the number of times that it stands in the answer. A row is loaded once, however many reach it. */
export type Weights = Map<Instance, number>;

/** What a relation field gives for some parents. */
export interface Load {
  readonly plan: RowPlan;
  readonly values: Map<Instance, unknown>;
  /** What is wrong with its arguments or its model, for the field itself to report. */
  readonly failure?: OrmError;
}

export function weightsOf(rows: readonly Instance[]): Weights {
  const weights: Weights = new Map();
  for (const row of rows) weights.set(row, (weights.get(row) ?? 0) + 1);
  return weights;
}

/** Reads only the columns that these plans select, and those that their relations hang on. */
export function selecting(run: Run, spec: BoundSpec, plans: readonly RowPlan[]): BoundSpec {
  if (plans.some((plan) => plan.whole)) return spec;
  const { model } = spec;
  const forbidden = run.forbidden(model);
  const needed = plans.length === 1 ? plans[0].needed : [...new Set(plans.flatMap((plan) => plan.needed))];
  const select = forbidden.length > 0 ? needed.filter((field) => !forbidden.includes(field)) : needed;
  return { ...spec, select: select.length > 0 ? select : [model.key[0] ?? model.fields[0]], vetted: true };
}

/** The query that a list's arguments stand for. */
export function listed(run: Run, all: BoundSpec, args: WireQuery): BoundSpec {
  return withWireQuery(all, { ...args, limit: run.limit("limit", args.limit) }) as BoundSpec;
}

export async function loadStep(
  run: Run,
  { relation, definition, plan }: RelationStep,
  parents: Weights,
  info: GraphQLResolveInfo,
  adapter: Adapter,
): Promise<Load> {
  const values = new Map<Instance, unknown>();
  const rows = [...parents.keys()];
  let groups: (readonly Instance[] | undefined)[];
  await run.pause();
  try {
    assertAccess(plan.model, run.viewer);
    const all = run.query(plan.model, adapter);
    const spec = relation.many
      ? listed(run, all, getArgumentValues(definition, plan.nodes[0], info.variableValues))
      : all;
    groups = await groupRelated(rows, relation, selecting(run, spec, [plan]), run);
  } catch (error) {
    if (error instanceof AccessDeniedError || error instanceof QueryError) return { plan, values, failure: error };
    throw error;
  }
  const shares = new Map<readonly Instance[], number>();
  rows.forEach((row, i) => {
    const group = groups[i];
    values.set(row, relation.many ? group ?? [] : group?.[0] ?? null);
    if (group) shares.set(group, (shares.get(group) ?? 0) + parents.get(row)!);
  });
  const children: Weights = new Map();
  for (const [group, weight] of shares) for (const row of relation.many ? group : [group[0]]) children.set(row, weight);
  await loadBelow(run, plan, children, info, adapter);
  return { plan, values };
}

/** A custom type's value may keep its contents out of sight, as a URL does. */
function sizeAsSent(row: Instance, field: Field): number {
  if (!field.column.conversion) return sizeOf(row[field.property]);
  try {
    return sizeOf(columnValue(row, field));
  } catch {
    // Its field meets the same failure, and reports it.
    return 0;
  }
}

export function spendOn(run: Run, plan: RowPlan, rows: Iterable<readonly [Instance, weight: number]>): void {
  // The size of a value that is withheld must not show in whether the limit is reached.
  const forbidden = run.forbidden(plan.model);
  const shown = forbidden.length > 0 ? plan.values.filter((field) => !forbidden.includes(field)) : plan.values;
  const { maxResultBytes } = run.config;
  let [count, bytes] = [0, 0];
  for (const [row, weight] of rows) {
    count += weight;
    bytes += weight * plan.overhead;
    // Sizing JSON walks all of it, once for each alias, so it stops at the limit.
    for (const field of shown) if (bytes <= maxResultBytes) bytes += weight * sizeAsSent(row, field);
  }
  run.spend(count, bytes);
}

/** Counts these rows against the limits, and loads what the plan selects under them. */
export async function loadBelow(
  run: Run,
  plan: RowPlan,
  rows: Weights,
  info: GraphQLResolveInfo,
  adapter: Adapter = run.adapter,
): Promise<void> {
  if (rows.size === 0) return;
  spendOn(run, plan, rows);
  // One after the other, so that each knows how many rows are left for it.
  for (const step of plan.steps) {
    if (mayFollow(step.relation, run.viewer)) run.keep(await loadStep(run, step, rows, info, adapter));
  }
}

export async function loadList(
  run: Run,
  plan: RowPlan,
  spec: BoundSpec,
  info: GraphQLResolveInfo,
): Promise<Instance[]> {
  await run.pause();
  const rows = await loadRows(selecting(run, spec, [plan]));
  await loadBelow(run, plan, weightsOf(rows), info);
  return rows;
}

/** Runs queries, and turns what they give into instances or plain objects. */
import type { Adapter } from "../../database/adapter.ts";
import { lockOutsideTransaction } from "../../database/arguments.ts";
import type { DriverResult } from "../../database/driver.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Select } from "../../sql/tree.ts";
import { conceal } from "../access/concealing.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { type Additions, narrowedSpec, narrowedWhere, throughMiddleware } from "../middleware.ts";
import { type QuerySpec, settled } from "../spec.ts";
import { type Decode, readersOf, setLinked } from "./hydrate.ts";
import { fieldsToRead, planSelect } from "./planner.ts";
import { loadRelated } from "./related_loading.ts";
import { builderOf } from "./row_builder.ts";

/** A query whose database has been chosen. */
export type BoundSpec = QuerySpec & { readonly context: { readonly adapter: Adapter } };

export function bound(spec: QuerySpec): BoundSpec {
  return spec.context.adapter ? spec as BoundSpec : { ...spec, context: settled(spec.context) };
}

export function send(
  { context, lock, meter }: BoundSpec,
  select: Select,
  signal: AbortSignal | undefined,
): Promise<DriverResult> {
  if (lock && !context.adapter.inTransaction) throw lockOutsideTransaction();
  return context.adapter.run(select, { signal, meter, replica: !context.primary });
}

export function readPlanned(spec: BoundSpec, plan: (added: Additions) => Select): Promise<DriverResult> {
  const { model, context: { adapter, viewer }, signal } = spec;
  const call = { model, operation: "read", adapter, viewer, signal } as const;
  return throughMiddleware(call, (added) => send(spec, plan(added), added.signal));
}

/** The filters go where the model's table is read, which under an aggregate of a page is in a subquery. */
function narrowedSelect(model: ModelMeta, select: Select, added: Additions): Select {
  if (added.conditions.length === 0) return select;
  const from = select.source?.from;
  if (!from || !("kind" in from)) return { ...select, where: narrowedWhere(model, select.where, added) };
  return { ...select, source: { ...select.source, from: narrowedSelect(model, from, added) } };
}

export async function readRows(spec: BoundSpec, select: Select): Promise<unknown[][]> {
  return (await readPlanned(spec, (added) => narrowedSelect(spec.model, select, added))).rows;
}

function plainRow(
  fields: readonly Field[],
  decoders: Decode[],
  stored: readonly unknown[],
): Instance {
  const row: Instance = {};
  for (let i = 0; i < fields.length; i++) row[fields[i].property] = decoders[fields[i].index](stored[i]);
  return row;
}

export function plainRows(spec: BoundSpec, rows: readonly unknown[][]): Instance[] {
  const [decoders, fields] = [readersOf(spec.context.adapter.dialect, spec.model), fieldsToRead(spec)];
  return mapped(rows, (stored) => plainRow(fields, decoders, stored));
}

/** A driver's list of rows may be a subclass, whose own `map` is slow and gives another such list. */
function mapped<T>(rows: readonly unknown[][], make: (stored: unknown[]) => T): T[] {
  const made: T[] = [];
  for (let i = 0; i < rows.length; i++) made.push(make(rows[i]));
  return made;
}

/** Instances, or plain objects under `select`, with their counts and includes. */
export async function materialize(spec: BoundSpec, stored: readonly unknown[][]): Promise<Instance[]> {
  const { model, context, select, includes, counts, signal, meter } = spec;
  const rows = select ? plainRows(spec, stored) : builderOf(context.adapter.dialect, model).build(stored, context);
  if (counts) {
    const [names, first] = [[...counts.keys()].map(({ property }) => `${property}Count`), fieldsToRead(spec).length];
    rows.forEach((row, i) => {
      names.forEach((name, n) => row[name] = Number(stored[i][first + n]));
      if (!select) stateOf(row).counts = names;
    });
  }
  for (const [relation, included] of includes ?? []) {
    const values = await loadRelated(rows, relation, { ...included, context, signal, meter });
    rows.forEach((row, i) => select ? row[relation.property] = values[i] : setLinked(row, relation, values[i]));
  }
  for (const { property } of select ? fieldsToRead(spec).slice(select.length) : []) {
    for (const row of rows) delete row[property];
  }
  if (context.viewer && !select && !context.revealed) conceal(rows, model, context.viewer);
  return rows;
}

export async function loadRows(spec: QuerySpec): Promise<Instance[]> {
  const own = bound(spec);
  // Narrowed before it is planned, since a nearest-neighbour query may take its limit in a subquery.
  const { rows } = await readPlanned(own, (added) => planSelect(narrowedSpec(own, added)));
  return await materialize(own, rows);
}

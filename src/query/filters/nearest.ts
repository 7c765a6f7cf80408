/** Orders a query by the distance of a vector field from a given vector. */
import { QueryError } from "../../errors/errors.ts";
import { checkOptions, quoted, suggest } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { tableOf } from "../../model/tables.ts";
import { allOf, column, isNull, keyword, list, negate, spell, spelled, value } from "../../sql/expressions.ts";
import { accept, explaining } from "../../sql/forms.ts";
import type { Expr, Select } from "../../sql/tree.ts";
import { distanceBetween, type Metric, METRICS, vectorsOf } from "../../sql/vectors.ts";
import { inScope, type Scope } from "../access/scope.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { narrowed, type QuerySpec, type SortTerm } from "../spec.ts";

/** How `nearest` measures. */
export interface NearestOptions {
  /** The default is the metric of the field's index, or else `"cosine"`. */
  readonly metric?: Metric;
  /** Measures every row, even where an index could find most of the nearest sooner. */
  readonly exact?: boolean;
}

export interface Nearest {
  readonly field: Field;
  readonly to: readonly number[];
  readonly metric: Metric;
  /** An index may choose the rows. */
  readonly indexed: boolean;
  /** The rows are given their `distance`. */
  readonly shown?: boolean;
}

export function parseNearest(model: ModelMeta, property: string, given: unknown, options: NearestOptions): Nearest {
  checkOptions("nearest", options, ["metric", "exact"], QueryError);
  const action = `Cannot find the nearest ${model.name} by`;
  const field = model.field(property, action);
  const refuse = (problem: string): Error => new QueryError(`${action} "${property}": ${problem}`);
  if (field.column.type !== "vector") throw refuse("it is not a vector column.");
  const indexes = tableOf(model).indexes.filter(({ nearest, columns }) => nearest && columns[0] === field.column.name);
  const metric = options.metric ?? indexes[0]?.nearest ?? "cosine";
  if (!METRICS.includes(metric)) throw refuse(`there is no metric ${quoted(metric)}. ${suggest(`${metric}`, METRICS)}`);
  const type = { type: "vector", dimensions: field.column.dimensions } as const;
  const to = explaining(
    () => accept(given ?? undefined, type),
    (problem) => refuse(`the vector ${problem}.`),
  ) as number[];
  if (metric === "cosine" && to.every((item) => item === 0)) {
    throw refuse(`a vector of zeros has no direction. Give another, or use the metric "l2".`);
  }
  return { field, to, metric, indexed: !options.exact && indexes.some(({ nearest }) => nearest === metric) };
}

export function withNearest(spec: QuerySpec, nearest: Nearest): QuerySpec {
  if (spec.nearest) throw new QueryError(`A query of ${spec.model.name} can have only one nearest.`);
  const expr = inScope((scope) => negate(isNull(scope.named(nearest.field))));
  return { ...narrowed(spec, { kind: "raw", expr }), nearest };
}

export function withDistance(spec: QuerySpec): QuerySpec {
  const { model, nearest } = spec;
  if (!nearest) throw new QueryError("withDistance comes after nearest(field, vector).");
  if (model.findField("distance") || model.relations.has("distance") || "distance" in model.Class.prototype) {
    throw new QueryError(`Cannot use withDistance: ${model.name} already has a property "distance".`);
  }
  return { ...spec, nearest: { ...nearest, shown: true } };
}

/** For a statement that middleware narrows once it is planned, when an index would have chosen its rows already. */
export function withoutIndex(spec: QuerySpec): QuerySpec {
  return spec.nearest ? { ...spec, nearest: { ...spec.nearest, indexed: false } } : spec;
}

export function distanceTerm({ field, to, metric }: Nearest): SortTerm {
  const raw = inScope((scope) => spelled((dialect) => vectorsOf(dialect).distance(scope.named(field), to, metric)));
  return { raw, descending: false, measure: [field.property, metric, to] };
}

/**
 * The condition of a limited query, with its rows chosen by the index. A scan that is filtered, or asked for many rows,
 * can end with too few. Then, and only then, the same statement measures every row.
 */
export function throughIndex({ model, nearest, limit, offset, lock }: QuerySpec, scope: Scope, exact: Select): Expr {
  if (!nearest?.indexed || !limit || offset !== undefined || lock || model.key.length === 0) return exact.where!;
  return spelled((dialect) => {
    const { index } = vectorsOf(dialect);
    if (!index) return exact.where!;
    const key = scope.columns(model.key);
    const keys = { ...exact, columns: key.map((expr, i) => ({ expr, alias: `k${i}` })) };
    const order = index.order(scope.column(nearest.field), nearest.to, nearest.metric);
    const near: Select = {
      ...keys,
      where: allOf([index.reach(limit), exact.where]),
      orderBy: [{ expr: order, descending: false, nullable: false }],
    };
    const isShort = spell`(SELECT COUNT(*) FROM ${column("_near")}) < ${value(limit)}`;
    const chosen: Select = {
      kind: "select",
      with: [{ name: "_near", select: near, recursive: false }],
      columns: [{ expr: keyword("*") }],
      source: { from: { name: "_near" } },
      unions: [{ all: true, select: { ...keys, where: allOf([isShort, exact.where]) } }],
    };
    return spell`(${list(key)}) IN ${chosen}`;
  });
}

function distanceOf(row: Instance, { field, to, metric }: Nearest): number | null {
  const stored = accept(row[field.property] ?? null, field.column) as number[] | null;
  return stored && distanceBetween(stored, to, metric);
}

/** The query that also reads the vector, and what gives each of its rows a `distance`. */
export function measuring(spec: QuerySpec): [QuerySpec, (row: Instance) => Instance] {
  const { nearest, select } = spec;
  if (!nearest?.shown) return [spec, (row) => row];
  const isExtra = select && !select.includes(nearest.field);
  return [isExtra ? { ...spec, select: [...select, nearest.field] } : spec, (row) => {
    row.distance = distanceOf(row, nearest);
    if (isExtra) delete row[nearest.field.property];
    if (!select) stateOf(row).counts = [...stateOf(row).counts ?? [], "distance"];
    return row;
  }];
}

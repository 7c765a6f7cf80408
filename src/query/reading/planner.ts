/** From a query to its SELECT. */
import { type Direction, isDescending } from "../../database/arguments.ts";
import { QueryError } from "../../errors/errors.ts";
import { kindOf } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import { allOf, spelled } from "../../sql/expressions.ts";
import { Sql, toOperand } from "../../sql/sql.ts";
import type { Expr, OrderTerm, Select, Selection } from "../../sql/tree.ts";
import { FLOAT, isOrdered, isTextual } from "../../sql/value_type.ts";
import { mayRead } from "../access/access.ts";
import { inScope, Scope } from "../access/scope.ts";
import { distanceTerm, throughIndex } from "../filters/nearest.ts";
import { isPaged, type QuerySpec, type SortTerm } from "../spec.ts";
import { selectList } from "./select_lists.ts";

export function parseSortTerm(model: ModelMeta, key: string | Sql, direction: Direction): SortTerm {
  const descending = isDescending(direction);
  if (key instanceof Sql) return { raw: toOperand(key), descending };
  const action = `Cannot sort ${model.name} by`;
  if (typeof key === "object") {
    throw new QueryError(`${action} ${kindOf(key)}. Call orderBy once for each field, as in orderBy("id", "DESC").`);
  }
  const steps = typeof key === "string" && !model.findField(key) ? key.split(".") : [key];
  const via: Relation[] = [];
  let at = model;
  for (const step of steps.slice(0, -1)) {
    const relation = at.relation(step, action);
    if (relation.many) throw new QueryError(`${action} "${key}": ${step} holds many rows, so it has no one value.`);
    via.push(relation);
    at = relation.target;
  }
  const field = at.field(steps.at(-1)!, action);
  if (field.column.type === "vector") throw new QueryError(`${action} "${key}": a vector has no order. Use nearest.`);
  if (!isOrdered(field.column)) throw new QueryError(`${action} "${key}": JSON and arrays have no order.`);
  return { via, field, descending };
}

/** A distance comes before the order that was asked for, and a rank only stands in for one. */
function chosenOrder({ order, nearest, ranks, distinct, select }: QuerySpec): readonly SortTerm[] {
  if (nearest) return [distanceTerm(nearest), ...order];
  return ranks && order.length === 0 && !(distinct && select) ? ranks : order;
}

/** The order with the key added to break ties, so that pages neither repeat nor skip a row. */
export function totalOrder(spec: QuerySpec): SortTerm[] {
  const { model, distinct, select } = spec;
  const order = chosenOrder(spec);
  const sorted = order.flatMap((term) => "field" in term && term.via.length === 0 ? term.field : []);
  // The last term's direction lets one index serve the whole order.
  const descending = order.at(-1)?.descending ?? false;
  const breakers = (distinct && select ? select : model.key).filter((field) => isOrdered(field.column));
  return [
    ...order,
    ...breakers.filter((field) => !sorted.includes(field)).map((field) => ({
      via: [],
      field,
      descending,
      tieBreaker: true,
    })),
  ];
}

/** What a model reads as text may be stored as a type that has no order, such as XML. */
function tieBreaker(field: Field): SortTerm {
  if (!isTextual(field.column)) return { via: [], field, descending: false };
  const text = { ...field.column, type: "text" } as const;
  const raw = inScope((scope) => spelled(({ spelling }) => spelling.asColumn(scope.column(field), text)));
  return { raw, descending: false };
}

/** For reading by offsets. Where no key breaks the ties of an order, the fields do, or each read could shuffle them. */
export function withTiesBroken(spec: QuerySpec): QuerySpec {
  const { model, order, select, distinct, nearest, context } = spec;
  if (model.key.length > 0 || (distinct && select) || (order.length === 0 && !nearest)) return spec;
  const breakers = (select ?? model.fields).filter((field) =>
    isOrdered(field.column) && !field.column.native && mayRead(field, context.viewer)
  );
  return { ...spec, order: [...order, ...breakers.map(tieBreaker)] };
}

function valueThrough(scope: Scope, [relation, ...rest]: readonly Relation[], field: Field): Expr {
  if (!relation) return scope.named(field);
  return scope.related(relation, (inner) => ({ columns: [{ expr: valueThrough(inner, rest, field) }] }));
}

export function orderTerms(scope: Scope, order: readonly SortTerm[]): OrderTerm[] {
  return order.map((term) => {
    const { descending } = term;
    if ("raw" in term) {
      return {
        expr: scope.around(term.raw),
        descending,
        nullable: term.nullable ?? true,
        type: term.measure ? FLOAT : undefined,
      };
    }
    const { via, field } = term;
    const nullable = field.column.nullable || via.length > 0;
    return {
      expr: term.tieBreaker ? scope.column(field) : valueThrough(scope, via, field),
      descending,
      nullable,
      type: field.column,
    };
  });
}

/** The fields to read: all, or the selected ones and those that its includes hang on. */
export function fieldsToRead({ model, select, includes }: QuerySpec): readonly Field[] {
  if (!select || !includes) return select ?? model.fields;
  return [...new Set([...select, ...[...includes.keys()].flatMap((relation) => relation.hops[0].from)])];
}

/** The fields, then the counts. */
export function selections(scope: Scope, spec: QuerySpec): readonly Selection[] {
  if (!spec.vetted) spec.select?.forEach((field) => scope.named(field));
  const columns = selectList(fieldsToRead(spec), scope.alias);
  if (!spec.counts) return columns;
  const counts = [...spec.counts].map(([relation, counted]) =>
    scope.related(relation, (inner) => ({
      columns: [{ expr: { kind: "aggregate", name: "COUNT" } }],
      where: inner.where(counted.conditions),
    }), counted)
  );
  return [...columns, ...counts.map((expr) => ({ expr }))];
}

export function rootScope({ model, context }: QuerySpec): Scope {
  return Scope.root(model, context.viewer);
}

/** The scopes are ANDed around the whole of the user's filter. */
export function whereOf(scope: Scope, spec: QuerySpec): Expr {
  return allOf([scope.visible(spec), scope.where(spec.conditions)]);
}

function checkDistinct(spec: QuerySpec): void {
  const { model, select, lock } = spec;
  if (lock) throw new QueryError(`Cannot lock distinct values of ${model.name}: they are not rows.`);
  if (chosenOrder(spec).every((term) => "field" in term && term.via.length === 0 && select!.includes(term.field))) {
    return;
  }
  throw new QueryError(`A distinct query of ${model.name} can only be sorted by the fields that it selects.`);
}

export function planSelect(spec: QuerySpec, scope = rootScope(spec), columns = selections(scope, spec)): Select {
  const { limit, offset, lock } = spec;
  // Whole rows are distinct already.
  const distinct = spec.distinct && spec.select !== undefined;
  if (distinct) checkDistinct(spec);
  const isSorted = spec.order.length > 0 || isPaged(spec) || spec.ranks || spec.nearest;
  const orderBy = isSorted ? orderTerms(scope, totalOrder(spec)) : undefined;
  const select: Select = {
    kind: "select",
    distinct,
    columns,
    source: scope.source,
    where: whereOf(scope, spec),
    orderBy,
    limit,
    offset,
    lock,
  };
  return spec.nearest ? { ...select, where: throughIndex(spec, scope, select) } : select;
}

/** Reads a client's query with its includes, among the models that are served. */
import { LimitExceededError, QueryError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, kindOf } from "../errors/hints.ts";
import type { Relation } from "../model/relations.ts";
import { QUANTIFIERS, type WireQuery } from "../protocol/wire_query.ts";
import type { BoundSpec } from "../query/reading/loading.ts";
import { withWireQuery } from "../query/wire.ts";
import { concealed } from "../serving/client_writes.ts";
import { bounded, type Exchange } from "./exchange.ts";
import type { Resource } from "./resources.ts";

/** A query, or one of its includes. */
export interface Selection {
  readonly spec: BoundSpec;
  readonly includes: readonly (readonly [Relation, Selection])[];
}

export const QUERY_KEYS = ["where", "orderBy", "limit", "offset", "include", "search", "nearest"];

/** Refuses a filter or an order that leads to a model that is not served. All else is for `withWireQuery` to judge. */
function assertServed(resource: Resource, given: unknown, action: "filter" | "sort"): void {
  if (Array.isArray(given)) return given.forEach((item) => assertServed(resource, item, action));
  const { model, fields, relations } = resource;
  for (const [name, inner] of isPlainObject(given) ? Object.entries(given) : []) {
    const relation = relations.find(({ property }) => property === name);
    if (action === "filter" && ["and", "or", "not"].includes(name)) assertServed(resource, inner, action);
    else if (relation) {
      const isQuantified = relation.many && action === "filter" && isPlainObject(inner);
      assertServed(resource.target(relation), isQuantified ? QUANTIFIERS.map((test) => inner[test]) : inner, action);
    } else if (!fields.some(({ property }) => property === name)) {
      const known = [...fields, ...relations].map(({ property }) => property);
      model.unknown(name, `Cannot ${action} ${model.name} by`, "field", known);
    }
  }
}

/** `many`: it is a list, and so has a limit. */
export function selectionOf({ resource, run, limits }: Exchange, given: object, many: boolean): Selection {
  let count = 0;
  const read = (of: Resource, wanted: unknown, many: boolean, depth: number): Selection => {
    checkOptions(`a query of ${of.name}`, wanted, QUERY_KEYS, QueryError);
    const { include = {}, ...query } = wanted as WireQuery & { readonly include?: unknown };
    if (!isPlainObject(include)) {
      throw new QueryError(`include takes relations by name, such as { "author": true }, not ${kindOf(include)}.`);
    }
    assertServed(of, query.where, "filter");
    // Its short form is no JSON, and so has not been measured.
    assertServed(of, bounded(query.orderBy, "orderBy", limits), "sort");
    const spec = withWireQuery(concealed(run, of), query) as BoundSpec;
    const includes = Object.entries(include).filter(([, item]) => item !== false).map(([name, item]) => {
      if (depth >= limits.maxDepth) {
        throw new LimitExceededError(`The answer would be more than ${limits.maxDepth} fields deep (limits.maxDepth).`);
      }
      if (++count > limits.maxFields) {
        throw new LimitExceededError(`The request has more than ${limits.maxFields} includes (limits.maxFields).`);
      }
      const relation = of.relations.find(({ property }) => property === name) ??
        of.model.unknown(name, `Cannot include ${of.name}'s`, "relation", of.relations.map((item) => item.property));
      return [relation, read(of.target(relation), item === true ? {} : item, relation.many, depth + 1)] as const;
    });
    return { spec: many ? { ...spec, limit: run.limit("limit", spec.limit) } : spec, includes };
  };
  // As in GraphQL, a row's own fields are 2 deep.
  return read(resource, given, many, 2);
}

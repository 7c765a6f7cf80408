import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import type { Relation } from "../../model/relations.ts";
import { parseFilter } from "../filters/conditions.ts";
import { narrowed, type QuerySpec, specOf } from "../spec.ts";

/** Applies a user's function to a query, and gives what it made of it. */
export type Shaper = (spec: QuerySpec, shape: (query: never) => unknown) => QuerySpec;

function includedSpec(before: QuerySpec, { model, property }: Relation, given: unknown, shaper: Shaper): QuerySpec {
  const refuse = (problem: string): Error => new QueryError(`Cannot include ${model.name}.${property}: ${problem}.`);
  if (given === true) return before;
  if (isPlainObject(given)) return withIncludes(before, given, shaper);
  if (typeof given !== "function") throw refuse(`it takes true, further includes or a function, not ${kindOf(given)}`);
  const spec = shaper(before, given as (query: never) => unknown);
  if (spec.nearest?.shown) throw refuse("an include can use nearest, but not withDistance");
  if (spec.lock || spec.distinct) throw refuse("an include cannot lock its rows or be distinct");
  return spec;
}

/** Including a relation again builds on what was said of it before. */
export function withIncludes(spec: QuerySpec, given: unknown, shaper: Shaper): QuerySpec {
  const { model } = spec;
  if (!isPlainObject(given)) {
    throw new QueryError(`include takes relations by name, such as { author: true }, not ${kindOf(given)}.`);
  }
  const includes = new Map(spec.includes);
  for (const [name, item] of Object.entries(given)) {
    const relation = model.relation(name, `Cannot include ${model.name}'s`);
    if (item === false || item === undefined) continue;
    includes.set(relation, includedSpec(includes.get(relation) ?? specOf(relation.target), relation, item, shaper));
  }
  return { ...spec, includes };
}

export function withCount(spec: QuerySpec, name: string, filter: unknown): QuerySpec {
  const { model, counts } = spec;
  const action = `Cannot count ${model.name}'s`;
  const relation = model.relation(name, action);
  if (model.findField(`${name}Count`)) {
    throw new QueryError(`${action} "${name}": it already has a field "${name}Count".`);
  }
  const counted = narrowed(specOf(relation.target), parseFilter(relation.target, filter));
  return { ...spec, counts: new Map(counts).set(relation, counted) };
}

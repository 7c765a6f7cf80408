/** Turns a URL's parameters into the wire form of a query, which is then read like any other. */
import { QueryError } from "../errors/errors.ts";
import { quoted, suggest } from "../errors/hints.ts";
import type { Field } from "../model/fields.ts";
import { PATTERN_TESTS } from "../protocol/wire_query.ts";
import { elementOf, type ValueType } from "../sql/value_type.ts";
import { type Exchange, overLimit } from "./exchange.ts";
import type { Resource } from "./resources.ts";
import { QUERY_KEYS } from "./selection.ts";

type Json = Record<string, unknown>;

type Parse = Exchange["parse"];

/** A field with one of these names is filtered as `limit.eq=`. */
export const RESERVED = [...QUERY_KEYS, "page", "perPage"];
const LIST_TESTS = ["in", "notIn", "between"];

/** With no prototype, so that `__proto__` is a name like any other. */
function blank(): Json {
  return Object.create(null);
}

/** The JSON form that text in a URL stands for. What stands for none stays text, which its column then refuses. */
export function fromText(text: string, { type, array }: ValueType, parse: (text: string) => unknown): unknown {
  if (type === "boolean" && !array) return text === "true" ? true : text === "false" ? false : text;
  if (array || type === "json") return parse(text);
  const spelling = type === "integer" ? /^-?\d+$/ : type === "float" ? /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i : undefined;
  return spelling?.test(text) ? Number(text) : text;
}

function once(name: string, texts: readonly string[], hint = ""): string {
  if (texts.length === 1) return texts[0];
  throw new QueryError(`The parameter ${quoted(name)} is given more than once.${hint}`);
}

function operandOf({ column, property }: Field, test: string, name: string, texts: string[], parse: Parse): unknown {
  const type: ValueType = test === "isNull" ? { type: "boolean" } : test === "has" ? elementOf(column) : column;
  const read = (text: string): unknown =>
    PATTERN_TESTS.includes(test) ? text : fromText(text, type, (json) => parse(json, `The parameter ${quoted(name)}`));
  if (LIST_TESTS.includes(test)) return texts.map(read);
  return read(once(name, texts, test === "eq" ? ` To match any of several values, repeat ${property}.in.` : ""));
}

function simpleFilters({ fields, relations }: Resource, given: [string, string[]][], parse: Parse): Json {
  const named = (name: string): Field | undefined => fields.find(({ property }) => property === name);
  const where = blank();
  for (const [name, texts] of given) {
    const dot = named(name) ? -1 : name.lastIndexOf(".");
    const [property, test] = dot < 0 ? [name, "eq"] : [name.slice(0, dot), name.slice(dot + 1)];
    const field = named(property);
    if (!field) {
      const hint = relations.some((relation) => relation.property === name.split(".")[0])
        ? "A filter through a relation goes in where."
        : suggest(property, [...RESERVED, ...fields.map((item) => item.property)]);
      throw new QueryError(`There is no parameter ${quoted(name)}. ${hint}`);
    }
    const tests = (where[property] ??= blank()) as Json;
    if (test in tests) {
      throw new QueryError(`The parameters "${property}" and "${property}.eq" mean the same. Give one of them.`);
    }
    tests[test] = operandOf(field, test, name, texts, parse);
  }
  return where;
}

function isJson(text: string): boolean {
  return /^\s*[[{]/.test(text);
}

/** `a.b,c` as `[["a", "b"], ["c"]]`. Each name becomes an object, so they are counted first, as JSON's values are. */
function pathsIn(text: string, subject: string, { limits }: Exchange): string[][] {
  if (text.split(/[,.]/, limits.maxValues + 1).length > limits.maxValues) throw overLimit(subject, "maxValues", limits);
  return text.split(",").map((item) => item.trim()).filter((item) => item !== "").map((item) => item.split("."));
}

function orderOf(text: string, exchange: Exchange): unknown {
  if (isJson(text)) return [exchange.parse(text, "orderBy")].flat();
  return pathsIn(text, "orderBy", exchange).map(([first, ...rest]) =>
    [first.replace(/^[-+]/, ""), ...rest]
      .reduceRight<unknown>((inner, name) => ({ [name]: inner }), first.startsWith("-") ? "DESC" : "ASC")
  );
}

function includeOf(text: string, exchange: Exchange): unknown {
  if (isJson(text)) return exchange.parse(text, "include");
  const root = blank();
  for (const path of pathsIn(text, "include", exchange)) {
    path.reduce((query, name) => (((query.include ??= blank()) as Json)[name] ??= blank()) as Json, root);
  }
  return root.include;
}

function numberOf(text: string, name: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new QueryError(`${name} must be a whole number, not ${quoted(text)}.`);
}

/** The wire query, with `include`, `page` and `perPage` where they are given. */
export function listParameters(exchange: Exchange): Json {
  const { resource, params, parse } = exchange;
  const query: Json = {};
  const filters: [string, string[]][] = [];
  for (const [name, pairs] of Map.groupBy(params, ([name]) => name)) {
    const texts = pairs.map(([, text]) => text);
    if (!RESERVED.includes(name)) {
      filters.push([name, texts]);
      continue;
    }
    const text = once(name, texts);
    if (name === "where" || name === "nearest") query[name] = parse(text, name);
    else if (name === "orderBy") query[name] = orderOf(text, exchange);
    else if (name === "include") query[name] = includeOf(text, exchange);
    else query[name] = name === "search" ? text : numberOf(text, name);
  }
  if (filters.length === 0) return query;
  const simple = simpleFilters(resource, filters, parse);
  return { ...query, where: query.where === undefined ? simple : { and: [query.where, simple] } };
}

/** Refuses every parameter but these. A filter that a DELETE passed over in silence would mislead. */
export function assertOnly(params: URLSearchParams, ...known: string[]): void {
  const unknown = params.keys().find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const hint = known.length > 0 ? suggest(unknown, known) : "It takes none.";
  throw new QueryError(`This route has no parameter ${quoted(unknown)}. ${hint}`);
}

export function rowParameters(exchange: Exchange): Json {
  const { params } = exchange;
  assertOnly(params, "include");
  return params.has("include") ? { include: includeOf(once("include", params.getAll("include")), exchange) } : {};
}

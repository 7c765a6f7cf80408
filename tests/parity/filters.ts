/** Random filters. They are plain data until `toFilter`, so that a failure prints the one that it shrank to. */
import * as fc from "npm:fast-check@^5.0.1";
import * as rex from "../../mod.ts";
import { documents, FLOATS, JSON_LEAVES, SCALARS, TEXTS, words } from "./awkward_data.ts";

type Plan = fc.Arbitrary<unknown>;

const oneOf = fc.constantFrom;
const call = (names: string[], ...args: Plan[]): Plan => fc.record({ call: oneOf(...names), args: fc.tuple(...args) });
const on = (field: string, test: Plan): Plan => test.map((is) => ({ field, is }));

export function toFilter(plan: unknown): never {
  const { call, args, field, is } = Object(plan);
  if (field) return { [field]: toFilter(is) } as never;
  return (call ? Reflect.get(rex, call)(...args.map(toFilter)) : plan) as never;
}

function ordered(values: readonly unknown[]): Plan {
  const value = oneOf(...values);
  const list = fc.oneof(fc.array(fc.option(value), { maxLength: 4 }), value.map((item) => Array(70).fill(item)));
  return fc.oneof(
    call(["eq", "ne"], fc.option(value)),
    call(["gt", "gte", "lt", "lte"], value),
    call(["between"], value, value),
    call(["oneOf", "notOneOf"], list),
    call(["isNull"]),
  );
}

const text = oneOf(...TEXTS);
const patterns = fc.oneof(
  call(["like", "ilike"], fc.array(fc.oneof(text, oneOf("%", "_")), { maxLength: 3 }).map((parts) => parts.join(""))),
  call(["contains", "startsWith", "endsWith"], text, fc.record({ ignoreCase: fc.boolean() })),
);
const inJson = fc.oneof(
  call(["eq", "ne"], oneOf<unknown>(null, ...JSON_LEAVES)),
  call(["gt", "lte"], oneOf<unknown>(0, 1, "a")),
  patterns,
);

const ownFields = fc.oneof(
  ...Object.entries(SCALARS).map(([name, values]) => on(name, ordered(values))),
  on("name", patterns),
  on("note", patterns),
  on("data", call(["eq", "ne"], documents)),
  { weight: 3, arbitrary: on("data", call(["jsonPath"], oneOf<unknown>("a", ["b.c"], "a.x", "a.0", [0]), inJson)) },
  on("words", fc.oneof(call(["has"], text), call(["eq", "ne"], words))),
  on("sizes", call(["has"], oneOf(...FLOATS))),
);

export const { item: itemFilters, box: boxFilters } = fc.letrec((tie) => {
  const logic = (self: Plan) => [call(["and", "or"], self, self), call(["not"], self)];
  const depth = { maxDepth: 3, depthIdentifier: "filter" };
  return {
    item: fc.oneof(depth, { weight: 4, arbitrary: ownFields }, ...logic(tie("item")), on("box", tie("box"))),
    box: fc.oneof(
      depth,
      on("label", fc.oneof(ordered(TEXTS), patterns)),
      on("items", call(["some", "every", "none"], tie("item"))),
      ...logic(tie("box")),
    ),
  };
});

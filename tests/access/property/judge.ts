import { isDeepStrictEqual } from "node:util";
import type { Answer } from "./client.ts";
import { fieldsOf, modelOf, Oracle, pries } from "./oracle.ts";
import type { Selection, Wire } from "./queries.ts";
import type { User, World } from "./shape.ts";

/** With `cut`, a null may stand for anything: a refused field that cannot be null takes its parent with it. */
function agrees(actual: unknown, expected: unknown, cut: boolean): boolean {
  if (actual === null) return cut || expected === null;
  // Sums come as text, and averages differ in their last digits.
  if (typeof expected === "number") return Math.abs(Number(actual) - expected) < 1e-9;
  if (typeof expected !== "object" || expected === null) return actual === expected;
  return isDeepStrictEqual(Object.keys(actual ?? 0), Object.keys(expected)) &&
    Object.entries(expected).every(([key, item]) => agrees((actual as Wire)[key], item, cut));
}

export function judge({ data, errors = [] }: Answer, world: World, user: User, operation: Selection[]) {
  const oracle = new Oracle(world, user);
  const expected = oracle.answer(operation);
  const prying = fieldsOf(operation).filter((root) => pries(user, modelOf(root.field!), root));
  const justified = errors.every(({ extensions, path }) =>
    extensions?.code === "ACCESS_DENIED" && prying.some(({ alias, field }) => path[0] === (alias ?? field))
  );
  const right = justified && (errors.length > 0 || !oracle.withheld) && agrees(data, expected, oracle.refused);
  return { right, expected };
}

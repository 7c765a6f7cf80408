import type { Adapter } from "../../database/adapter.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { allOf } from "../../sql/expressions.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { storedValue } from "../instances/snapshots.ts";
import { ruleFor, type Viewer } from "./access.ts";
import { testStored, testValues } from "./matching.ts";

/** Whether a query, by this viewer if there is one, would find each of these rows. They need not be stored any more. */
export async function areInScope(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  viewer?: Viewer,
): Promise<boolean[]> {
  const { deletedAt } = model.roles;
  const rule = ruleFor(model, "read", viewer);
  if (rule === false) return rows.map(() => false);
  if (rule === true && model.options.defaultScope === undefined) {
    return rows.map((row) => !deletedAt || !row[deletedAt.property]);
  }
  return await testValues(adapter, model, rows, (scope) => allOf([scope.visible(), scope.allowed(rule)]));
}

/** The row as it was last read or written, whatever has been done to the instance since. */
export function storedValues(model: ModelMeta, row: Instance): Instance {
  return Object.fromEntries(model.fields.map((field) => [field.property, storedValue(row, field)]));
}

/** Whether the read rule lets these instances through. One that has no stored row is judged by its values. */
export async function areReadable(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  viewer: Viewer,
): Promise<boolean[]> {
  const test = ruleFor(model, "read", viewer);
  if (typeof test === "boolean") return rows.map(() => test);
  const values = new Map(rows.map((row) => [row, stateOf(row).snapshot ? storedValues(model, row) : row]));
  const keyed = rows.filter((row) => model.key.length > 0 && stateOf(row).snapshot);
  const stored = keyed.length > 0
    ? await testStored(adapter, keyed.map((row) => values.get(row)!), { model, test })
    : [];
  const answers = new Map(keyed.map((row, i) => [row, stored[i]]));
  const rest = rows.filter((row) => answers.get(row) === undefined);
  const byValue = await testValues(adapter, model, rest.map((row) => values.get(row)!), (scope) => scope.allowed(test));
  rest.forEach((row, i) => answers.set(row, byValue[i]));
  return rows.map((row) => answers.get(row)!);
}

import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { accept, fromJsonForm, InvalidValue } from "../../sql/forms.ts";
import type { Condition } from "./conditions.ts";
import { fieldSubject } from "./field_tests.ts";

/** Keys often come from a URL, so text is read as the key's type. What cannot be such a key gives `undefined`. */
function keyPart(model: ModelMeta, { column, property }: Field, given: unknown): unknown {
  const refuse = (): Error =>
    new QueryError(`Cannot find a row of ${model.name}: its key "${property}" cannot be ${kindOf(given)}.`);
  if (given === undefined) throw refuse();
  if (given === null) return undefined;
  try {
    if (typeof given !== "string") return accept(given, column);
    return accept(
      column.type === "integer" && /^-?\d+$/.test(given) ? Number(given) : fromJsonForm(given, column),
      column,
    );
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    if (typeof given === "string" || (typeof given === "number" && column.type === "integer")) return undefined;
    throw refuse();
  }
}

/** The value of each part of a key, or `undefined` if no row could have it. */
export function keyValues(model: ModelMeta, given: unknown): unknown[] | undefined {
  const key = model.requireKey("find a row of");
  const byName = isPlainObject(given) && (key.length > 1 || Object.hasOwn(given, key[0].property));
  const parts = byName ? key.map(({ property }) => given[property]) : key.length === 1 ? [given] : given;
  if (!Array.isArray(parts) || parts.length !== key.length) {
    throw new QueryError(
      `The key of ${model.name} has several parts. Give { ${key.map((field) => field.property).join(", ")} }.`,
    );
  }
  const values = key.map((field, i) => keyPart(model, field, parts[i]));
  return values.includes(undefined) ? undefined : values;
}

/** The condition for the row with this key, or `undefined` if no row could have it. */
export function keyCondition(model: ModelMeta, given: unknown): Condition | undefined {
  const values = keyValues(model, given);
  return values && hasKey(model, values);
}

export function hasKey(model: ModelMeta, values: readonly unknown[]): Condition {
  const operands = model.key.map((field, i): Condition => (
    { kind: "compare", subject: fieldSubject(model, field), operator: "=", value: values[i] }
  ));
  return { kind: "and", operands };
}

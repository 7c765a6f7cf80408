/** From plain values to an instance's properties. Only declared names are taken, and nothing is merged. */
import { QueryError, ValidationError, type ValidationIssue } from "../../errors/errors.ts";
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { accept, fromJsonForm, InvalidValue } from "../../sql/forms.ts";
import type { ValueType } from "../../sql/value_type.ts";
import { assertMayGive } from "../access/access.ts";
import { clientOf, contextOf } from "../access/concealing.ts";
import type { Context } from "../spec.ts";
import { type Instance, modelOf, stateOf } from "./row_state.ts";

/** A plain field such as `passwordConfirmation`, or a setter. */
function isWritableMember(row: object, name: string): boolean {
  if (Object.hasOwn(row, name)) return typeof Reflect.get(row, name) !== "function";
  for (let at = Object.getPrototypeOf(row); at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    if (Object.getOwnPropertyDescriptor(at, name)?.set) return true;
  }
  return false;
}

export function assertValues(model: ModelMeta, values: unknown): asserts values is Instance {
  if (isPlainObject(values)) return;
  throw new QueryError(`The values for ${model.name} are a plain object by property, not ${kindOf(values)}.`);
}

export function assign(row: Instance, values: unknown): void {
  const model = modelOf(row);
  assertValues(model, values);
  const names = Object.keys(values);
  const unknown = names.find((name) =>
    !model.findField(name) && !model.relations.has(name) && !isWritableMember(row, name)
  );
  if (unknown !== undefined) {
    const known = [...model.fields.map((field) => field.property), ...model.relations.keys()];
    model.unknown(unknown, `Cannot give ${model.name} a value for`, "field", known);
  }
  const viewer = clientOf(row);
  for (const field of viewer ? model.fields : []) {
    // A version is given to be checked.
    if (values[field.property] !== undefined && field.role !== "version") assertMayGive(model, field, viewer);
  }
  for (const name of names) {
    const given = values[name];
    if (given === undefined) continue;
    const target = model.relations.get(name)?.target;
    const nested = (item: unknown): unknown => isPlainObject(item) ? build(target!, item, contextOf(row)) : item;
    row[name] = !target ? given : Array.isArray(given) ? given.map(nested) : nested(given);
  }
}

export function build(model: ModelMeta, values: unknown, context: Context): Instance {
  const row = new model.Class() as Instance;
  stateOf(row).context = context;
  if (context.viewer) stateOf(row).presets = { ...row };
  assign(row, values);
  return row;
}

/** Runs the default functions of the fields that a new row leaves undefined. */
export function fillInitialValues(row: Instance): void {
  for (const { initial, property } of modelOf(row).fields) {
    if (initial && row[property] === undefined) row[property] = initial();
  }
}

/** JSON may give a bigint or a decimal as a number. Hooks, validators and sums must still get the field's own type. */
function ownType(value: unknown, { type, array, conversion }: ValueType): unknown {
  if (conversion || (type !== "bigint" && type !== "decimal")) return value;
  const convert = (item: unknown): unknown => typeof item === "number" ? accept(item, { type }) : item;
  return array && Array.isArray(value) ? value.map(convert) : convert(value);
}

/** As `valuesFromJson`, but a value of the wrong type is left out and added to `issues`. */
export function readJsonValues(input: Instance, fields: readonly Field[], issues: ValidationIssue[]): Instance {
  const values: Instance = {};
  for (const { property, column } of fields) {
    if (!Object.hasOwn(input, property) || input[property] === undefined) continue;
    try {
      const value = fromJsonForm(input[property], column);
      accept(value, column);
      values[property] = ownType(value, column);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      issues.push({ path: property, message: error.message });
    }
  }
  return values;
}

/** Some fields' values out of parsed JSON, each converted from its JSON form and checked against its type. */
export function valuesFromJson(model: ModelMeta, input: unknown, fields: readonly Field[]): Instance {
  if (!isPlainObject(input)) throw new ValidationError(model.name, [{ path: "", message: "must be a JSON object" }]);
  const issues: ValidationIssue[] = [];
  const values = readJsonValues(input, fields, issues);
  if (issues.length > 0) throw new ValidationError(model.name, issues);
  return values;
}

/** Tells what changed in an instance since it was read, including changes made inside a Date or a JSON value. */
import type { Field } from "../../model/fields.ts";
import type { Changes } from "../../model/hook_types.ts";
import { fromJsonForm, toJsonForm } from "../../sql/forms.ts";
import type { ValueType } from "../../sql/value_type.ts";
import { type Instance, modelOf, stateOf } from "./row_state.ts";

function isSerialized({ type, array, conversion }: ValueType): boolean {
  return type === "json" || type === "bytes" || type === "vector" || array === true || conversion !== undefined;
}

/** A value in a form that cannot be changed in place, and that `===` compares. */
export function freeze(value: unknown, type: ValueType): unknown {
  if (value === null || value === undefined) return value;
  if (isSerialized(type)) return JSON.stringify(toJsonForm(value, type));
  return type.type === "timestamp" && value instanceof Date ? value.getTime() : value;
}

/** `freeze` for one type, unless its values are frozen already. */
export function freezerOf(type: ValueType): ((value: unknown) => unknown) | undefined {
  return isSerialized(type) || type.type === "timestamp" ? (value) => freeze(value, type) : undefined;
}

export function thaw(frozen: unknown, type: ValueType): unknown {
  if (frozen === null || frozen === undefined) return frozen;
  if (isSerialized(type)) return fromJsonForm(JSON.parse(frozen as string), type);
  return type.type === "timestamp" ? new Date(frozen as number) : frozen;
}

function differs(value: unknown, frozen: unknown, type: ValueType): boolean {
  try {
    return !Object.is(freeze(value, type), frozen);
  } catch {
    // What cannot be frozen is not what was stored. Validation will say what is wrong with it.
    return true;
  }
}

/** The fields that a save would write. One that is `undefined` never is. */
export function dirtyFields(row: Instance): Field[] {
  const { snapshot } = stateOf(row);
  return modelOf(row).fields.filter(({ property, column, index }) =>
    row[property] !== undefined && !column.computed && (!snapshot || differs(row[property], snapshot[index], column))
  );
}

export function storedValue(row: Instance, { index, column }: Field): unknown {
  return thaw(stateOf(row).snapshot?.[index], column);
}

export function changesOf(row: Instance): Changes {
  return Object.fromEntries(
    dirtyFields(row).map((field) => [field.property, { from: storedValue(row, field), to: row[field.property] }]),
  );
}

/** One text for each combination of key values, to group rows by. `undefined` when a part is missing. */
export function keyText(
  fields: readonly Field[],
  valueOf: (field: Field, position: number) => unknown,
): string | undefined {
  let text = "";
  for (let i = 0; i < fields.length; i++) {
    const value = valueOf(fields[i], i);
    if (value === null || value === undefined) return undefined;
    text += `${i > 0 ? "\0" : ""}${typeof value === "object" ? freeze(value, fields[i].column) : value}`;
  }
  return text;
}

export function keyTextOf(row: Instance, fields: readonly Field[]): string | undefined {
  return keyText(fields, ({ property }) => row[property]);
}

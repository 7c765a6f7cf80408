import { ModelError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import type { ColumnType, ColumnValues, ValueType } from "../sql/value_type.ts";

/** A column type of your own, from `customType`. */
export interface CustomType<Value> extends Omit<ValueType, "type" | "array" | "conversion"> {
  /** The built-in type that stores it. */
  readonly base: ColumnType;
  /** Turns a value into one of the base type. */
  encode(value: Value): unknown;
  /** The reverse of `encode`. */
  decode(stored: never): Value;
}

/**
 * How a custom type's values become those of a built-in type, which also decides its JSON form.
 * @internal
 */
export interface CustomTypeOptions<Value, Base extends ColumnType>
  extends Omit<ValueType, "type" | "array" | "conversion"> {
  readonly base: Base;
  encode(value: Value): ColumnValues[Base];
  decode(stored: ColumnValues[Base]): Value;
}

/**
 * Makes a column type for a class of your own.
 *
 * ```ts
 * import { customType } from "@rex/orm";
 * const link = customType({ base: "text", encode: (url: URL) => url.href, decode: (text) => new URL(text) });
 * ```
 */
export function customType<Value, Base extends ColumnType>(options: CustomTypeOptions<Value, Base>): CustomType<Value> {
  const known = ["base", "encode", "decode", "native", "length", "precision", "scale", "values", "dimensions"];
  checkOptions("customType", options, known, ModelError);
  if (typeof options.encode === "function" && typeof options.decode === "function") {
    return Object.freeze({ ...options });
  }
  throw new ModelError("customType needs the functions encode and decode.");
}

/** A column's options with a custom type spelled out. */
export function expandType<Options extends { readonly type: ColumnType | CustomType<unknown> }>(
  options: Options,
): Omit<Options, "type"> & ValueType {
  const { type } = options;
  if (typeof type !== "object" || type === null) return { ...options, type };
  const { base, encode, decode, ...limits } = type;
  return { ...limits, ...options, type: base, conversion: { encode, decode } };
}

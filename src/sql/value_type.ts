/**
 * Each column type, and what it holds in TypeScript.
 * @internal
 */
export interface ColumnValues {
  varchar: string;
  text: string;
  uuid: string;
  enum: string;
  integer: number;
  float: number;
  bigint: bigint;
  decimal: string;
  boolean: boolean;
  timestamp: Date;
  date: string;
  time: string;
  json: unknown;
  bytes: Uint8Array;
  vector: number[];
}

/** The name of a built-in column type. */
export type ColumnType = keyof ColumnValues;

/** Converts between a user's own class and the value of a built-in type. */
export interface Conversion<Value = unknown, Base = unknown> {
  encode(value: Value): Base;
  decode(stored: Base): Value;
}

/**
 * All that decides how a value is checked, stored and read.
 * @internal
 */
export interface ValueType {
  readonly type: ColumnType;
  readonly array?: boolean;
  /** The most characters in a `varchar`. The default is 255. */
  readonly length?: number;
  /** The most digits in a `decimal`. */
  readonly precision?: number;
  /** The digits after a `decimal`'s point. */
  readonly scale?: number;
  /** How many numbers a `vector` has. */
  readonly dimensions?: number;
  /** The choices of an `enum`. */
  readonly values?: readonly string[];
  /** The SQL type to use in place of Rex's own, by database name: `{ postgres: "citext" }`. */
  readonly native?: Readonly<Record<string, string>>;
  readonly conversion?: Conversion;
}

export const DEFAULT_LENGTH = 255;
/** The limits are PostgreSQL's. */
export const MAX_LENGTH = 10_485_760;
export const MAX_PRECISION = 1000;

export const TEXT: ValueType = { type: "text" };
export const INTEGER: ValueType = { type: "integer" };
export const FLOAT: ValueType = { type: "float" };
export const BOOLEAN: ValueType = { type: "boolean" };
export const TIMESTAMP: ValueType = { type: "timestamp" };
export const JSON_VALUE: ValueType = { type: "json" };

/** Only what makes up the type, from a column that holds more. */
export function typeOf(column: ValueType): ValueType {
  const { type, array, length, precision, scale, dimensions, values, native, conversion } = column;
  return { type, array, length, precision, scale, dimensions, values, native, conversion };
}

const elements = new WeakMap<ValueType, ValueType>();

/** The type of one item of an array column. */
export function elementOf(type: ValueType): ValueType {
  return elements.getOrInsertComputed(type, () => ({ ...typeOf(type), array: false }));
}

/** A decimal's fixed number of digits after the point, if it has one. */
export function scaleOf({ precision, scale }: ValueType): number | undefined {
  return scale ?? (precision === undefined ? undefined : 0);
}

/** The most digits before a decimal's point, and after it. Without a precision they are MySQL's, the narrowest. */
export function digitsOf(type: ValueType): [before: number, after: number] {
  const scale = scaleOf(type);
  return scale === undefined ? [35, 30] : [(type.precision ?? 65) - scale, scale];
}

export function isTextual({ type, array }: ValueType): boolean {
  return !array && (type === "varchar" || type === "text" || type === "enum" || type === "uuid");
}

export function isNumeric({ type, array }: ValueType): boolean {
  return !array && (type === "integer" || type === "float" || type === "bigint" || type === "decimal");
}

export function isTimeType({ type, array }: ValueType): boolean {
  return !array && (type === "timestamp" || type === "date" || type === "time");
}

/** Whether every database puts values of this type in the same order. */
export function isOrdered({ type, array }: ValueType): boolean {
  return !array && type !== "json" && type !== "vector";
}

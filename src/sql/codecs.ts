/** The parts of codecs that several databases share. */
import { QueryError } from "../errors/errors.ts";
import { isPlainObject, kindOf } from "../errors/hints.ts";
import { formatDecimal, parseDecimal, trimDecimal } from "./decimal.ts";
import type { Codec, Dialect } from "./dialect.ts";
import { acceptText, explaining, fromBase, fromJsonForm, InvalidValue, toJsonForm } from "./forms.ts";
import { parseInstant, trimTime } from "./time.ts";
import { type ColumnType, scaleOf, typeOf, type ValueType } from "./value_type.ts";

export function unreadable(expected: string, fix = "Correct the row, or the column's declared type."): never {
  throw new InvalidValue(`is not ${expected}. ${fix}`);
}

const same = (value: unknown): unknown => value;

const text: Codec = {
  keeps: "string",
  bindsAsItIs: true,
  encode: same,
  decode: (stored: unknown) =>
    typeof stored === "string" ? stored : isPlainObject(stored) ? unreadable("text") : String(stored),
};

function decodeInteger(stored: unknown): number {
  const number = typeof stored === "string" && stored.trim() === "" ? NaN : Number(stored);
  if (Number.isSafeInteger(number)) return number;
  return unreadable("an integer of at most 53 bits", `Declare the column as "bigint" or "float".`);
}

function decodeFloat(stored: unknown): number {
  const number = Number(stored);
  return Number.isNaN(number) && typeof stored === "string" && stored !== "NaN" ? unreadable("a number") : number;
}

function decodeBigint(stored: string | number | bigint): bigint {
  const exact = typeof stored === "number" ? Number.isSafeInteger(stored) : /^-?\d+$/.test(String(stored));
  return exact ? BigInt(stored) : unreadable("a whole number");
}

function decodeBoolean(stored: unknown): boolean {
  if (typeof stored !== "string") return Boolean(stored);
  if (/^(1|t|true)$/i.test(stored)) return true;
  return /^(0|f|false)$/i.test(stored) ? false : unreadable("a boolean");
}

function decodeJson(stored: unknown): unknown {
  try {
    return typeof stored === "string" ? JSON.parse(stored) : stored;
  } catch {
    return unreadable("JSON");
  }
}

function decodeVector(stored: unknown): unknown {
  const parsed = decodeJson(stored);
  return Array.isArray(parsed) ? parsed : unreadable("a vector");
}

export function decodeInstant(stored: unknown): Date {
  const date = typeof stored === "string" ? parseInstant(stored) : stored;
  return date instanceof Date ? date : unreadable("an instant that a Date can hold");
}

/** Pads to the column's scale. Without one, `keepZeros` says whether trailing zeros were written or added. */
export function decimalDecoder(type: ValueType, keepZeros: boolean): (stored: unknown) => string {
  const scale = scaleOf(type);
  return (stored) => {
    const parsed = parseDecimal(String(stored)) ?? unreadable("a decimal number");
    return formatDecimal(scale === undefined && keepZeros ? parsed : trimDecimal(parsed, scale));
  };
}

/** The codecs of a database that needs nothing special. Each dialect replaces the ones where it does. */
export const PLAIN_CODECS: Readonly<Record<Exclude<ColumnType, "timestamp" | "decimal" | "bytes">, Codec>> = {
  varchar: text,
  text,
  uuid: text,
  enum: text,
  integer: { encode: same, decode: decodeInteger, keeps: "int32", bindsAsItIs: true },
  float: { encode: same, decode: decodeFloat },
  bigint: { encode: same, decode: decodeBigint, bindsAsItIs: true },
  boolean: { encode: (value: boolean) => value ? 1 : 0, decode: decodeBoolean, keeps: "boolean" },
  date: {
    encode: same,
    decode: (stored: unknown) =>
      stored instanceof Date ? stored.toISOString().slice(0, 10) : String(stored).replace(/[T ]\d\d:.*/, ""),
  },
  time: { encode: same, decode: (stored: unknown) => trimTime(String(stored)) },
  json: { encode: (value: unknown) => JSON.stringify(value), decode: decodeJson },
  vector: { encode: (value: unknown) => JSON.stringify(value), decode: decodeVector },
};

/** For a database without arrays: the items' JSON forms, as JSON text. */
export function jsonArrayCodec(type: ValueType): Codec {
  const base = { ...typeOf(type), conversion: undefined };
  return {
    encode: (value: unknown) => JSON.stringify(toJsonForm(value, base)),
    decode: (stored: unknown) => fromJsonForm(decodeJson(stored), base),
  };
}

/** Makes each type's codec once. */
export function cachedCodecs(make: (type: ValueType) => Codec): (type: ValueType) => Codec {
  const codecs = new WeakMap<ValueType, Codec>();
  return (type) => codecs.get(type) ?? codecs.getOrInsert(type, make(type));
}

/** From the driver's value to the user's. Throws `InvalidValue`. */
export function decoderOf(dialect: Dialect, type: ValueType): (stored: unknown) => unknown {
  const { decode } = dialect.values.codec(type);
  if (type.conversion) return (stored) => stored === null ? null : fromBase(decode(stored as never), type);
  return (stored) => stored === null ? null : decode(stored as never);
}

/** Refuses a value without a column that a driver would mangle, or turn into "[object Object]". */
export function checkUntyped(value: unknown): void {
  const failure = (problem: string): QueryError => new QueryError(`A bound value ${problem}.`);
  if (typeof value === "string") explaining(() => acceptText(value), failure);
  else if (value === undefined) throw failure("is undefined. Pass null for SQL's NULL");
  else if (Number.isNaN(value instanceof Date ? value.getTime() : value)) throw failure("is NaN or an invalid Date");
  else if (typeof value === "function" || typeof value === "symbol" || isForeignObject(value)) {
    throw failure(`is ${kindOf(value)} that has no SQL form. Convert it to text, a number, a Date, bytes or JSON`);
  }
}

function isForeignObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !(value instanceof Date) && !(value instanceof Uint8Array) &&
    !Array.isArray(value) && !isPlainObject(value);
}

/** `Values.bind` for a database that stores booleans as numbers, and instants and JSON as text. */
export function bindAsPrimitive(value: unknown, encodeInstant: (date: Date) => unknown): unknown {
  if (typeof value === "boolean") return value ? 1 : 0;
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  return value instanceof Date ? encodeInstant(value) : jsonText(value);
}

/** JSON for a bound object or list. A bigint in it keeps every digit. */
export function jsonText(value: unknown): string {
  // V8 has rawJSON, and TypeScript's library does not.
  const { rawJSON } = JSON as JSON & { rawJSON(text: string): unknown };
  return JSON.stringify(value, (_, item) => typeof item === "bigint" ? rawJSON(String(item)) : item);
}

/** JSON whose keys are in one order. */
export function orderedJson(value: unknown): string {
  return JSON.stringify(
    value,
    (_, item) =>
      isPlainObject(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => a < b ? -1 : 1)) : item,
  );
}

/** A 64-bit integer from a driver: a number wherever that is exact. */
export function narrowInteger(value: string | bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}

/** The TypeScript and JSON forms of each column type. They are the same on every database. */
import { Buffer } from "node:buffer";
import { isPlainObject, kindOf } from "../errors/hints.ts";
import { formatDecimal, parseDecimal, trimDecimal } from "./decimal.ts";
import { parseInstant, trimTime } from "./time.ts";
import { type ColumnType, DEFAULT_LENGTH, digitsOf, elementOf, scaleOf, type ValueType } from "./value_type.ts";
import { asFloat32 } from "./vectors.ts";

/** Says what is wrong with a value, as the end of a sentence. The caller knows whose value it is. */
export class InvalidValue extends Error {}

function refuse(expected: string, value?: unknown): never {
  throw new InvalidValue(`must be ${expected}${value === undefined ? "" : `, not ${kindOf(value)}`}`);
}

interface Form {
  /** Checks a TypeScript value, and gives its one canonical spelling. */
  accept(value: unknown, type: ValueType): unknown;
  /** Checks a value to be written against the column's limits. A filter may look past them. */
  limit?(value: never, type: ValueType): void;
  toJson?(value: never): unknown;
  fromJson?(json: unknown): unknown;
}

export function acceptText(value: unknown): string {
  if (typeof value !== "string") refuse("a string", value);
  // PostgreSQL refuses NUL and SQLite cuts the text there; half a surrogate pair cannot be UTF-8.
  if (value.includes("\0") || !value.isWellFormed()) refuse("well-formed text without NUL characters");
  return value;
}

function acceptMatch(value: unknown, pattern: RegExp, expected: string): string {
  if (typeof value !== "string") refuse(expected, value);
  return pattern.test(value) ? value : refuse(expected);
}

function acceptJson(value: unknown, depth: number): void {
  if (depth > 100) refuse("JSON that is at most 100 levels deep and has no cycle");
  if (typeof value === "string") acceptText(value);
  else if (Array.isArray(value)) { for (const item of value) acceptJson(item, depth + 1); }
  else if (isPlainObject(value)) {
    for (const [key, item] of Object.entries(value)) {
      acceptText(key);
      if (item !== undefined) acceptJson(item, depth + 1);
    }
  } else if (value !== null && typeof value !== "boolean" && !Number.isFinite(value)) {
    // A Date or a Map would come back as something else.
    throw new InvalidValue(`must be plain JSON, but holds ${typeof value === "number" ? value : kindOf(value)}`);
  }
}

const FORMS: Record<ColumnType, Form> = {
  text: { accept: acceptText },
  varchar: {
    accept: acceptText,
    limit(value: string, { length = DEFAULT_LENGTH }) {
      if (value.length > length && [...value].length > length) refuse(`at most ${length} characters long`);
    },
  },
  enum: {
    accept: (value, { values = [] }) =>
      values.includes(value as string) ? value : refuse(`one of ${values.map((v) => JSON.stringify(v)).join(", ")}`),
  },
  uuid: {
    accept: (value) => acceptMatch(value, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, "a UUID").toLowerCase(),
  },
  integer: {
    accept(value) {
      if (typeof value !== "number") refuse("an integer", value);
      return Number.isSafeInteger(value) ? value + 0 : refuse("a whole number of at most 53 bits");
    },
  },
  float: {
    accept(value) {
      if (typeof value !== "number") refuse("a number", value);
      return Number.isFinite(value) ? value + 0 : refuse("a finite number");
    },
  },
  bigint: {
    accept(value) {
      if (Number.isSafeInteger(value)) return BigInt(value as number);
      if (typeof value !== "bigint") refuse("a bigint", value);
      return BigInt.asIntN(64, value) === value ? value : refuse("within 64 bits");
    },
    toJson: String,
    fromJson: (json) =>
      typeof json === "string" ? BigInt(acceptMatch(json, /^-?\d{1,19}$/, "a whole number of at most 64 bits")) : json,
  },
  decimal: {
    accept(value, type) {
      if (typeof value !== "string" && typeof value !== "number") refuse(`a decimal string such as "9.99"`, value);
      if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
        refuse("a string when it is this large, since a number has already lost digits");
      }
      const parsed = parseDecimal(String(value)) ?? refuse(`a decimal string such as "9.99"`);
      const scale = scaleOf(type);
      return formatDecimal(scale === undefined ? parsed : trimDecimal(parsed, scale));
    },
    limit(value: string, type) {
      const [whole, fraction = ""] = value.replace(/^-?0?/, "").split(".");
      const [before, after] = digitsOf(type);
      if (fraction.length > after) refuse(`a number with at most ${after} digits after the point`);
      if (whole.length > before) refuse(`a number with at most ${before} digits before the point`);
    },
    // It is written out in full, so a list of `1e999` would take 200 times the room that it took to send.
    // One that is long already grows little.
    fromJson: (json) =>
      typeof json !== "object" && /^.{0,500}e[+-]?[1-9]\d\d$/i.test(String(json))
        ? refuse("written out in digits, or have an exponent of at most 99")
        : json,
  },
  boolean: { accept: (value) => typeof value === "boolean" ? value : refuse("a boolean", value) },
  timestamp: {
    accept(value) {
      if (!(value instanceof Date)) refuse("a Date", value);
      const year = value.getUTCFullYear();
      return year >= 1 && year <= 9999 ? value : refuse("a valid Date in the years 1 to 9999");
    },
    toJson: (value: unknown) => value instanceof Date ? value.toJSON() : value,
    fromJson: (json) =>
      (typeof json === "string" ? parseInstant(json) : json) ?? refuse(`an instant such as "2031-04-09T18:30:00Z"`),
  },
  date: {
    accept(value) {
      const text = acceptMatch(value, /^(?!0000)\d{4}-\d\d-\d\d$/, `a date string such as "2031-04-09"`);
      return parseInstant(text) ? text : refuse("a day that exists");
    },
  },
  time: {
    accept: (value) =>
      trimTime(acceptMatch(value, /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$/, `a time such as "18:30:00"`)),
  },
  json: {
    accept(value) {
      acceptJson(value, 0);
      return value;
    },
  },
  bytes: {
    accept: (value) => value instanceof Uint8Array ? value : refuse("a Uint8Array", value),
    toJson: (value: Uint8Array) => Buffer.from(value).toString("base64"),
    fromJson(json) {
      if (json instanceof Uint8Array) return json;
      return new Uint8Array(Buffer.from(acceptMatch(json, /^[A-Za-z\d+/]*={0,2}$/, "base64 text"), "base64"));
    },
  },
  vector: {
    accept(value, { dimensions }) {
      const expected = `a list of ${dimensions ?? "some"} numbers`;
      if (!Array.isArray(value)) refuse(expected, value);
      if (value.length !== (dimensions ?? value.length)) refuse(`${expected}, not of ${value.length}`);
      return Array.from(
        value,
        (item) =>
          typeof item === "number" && Number.isFinite(Math.fround(item))
            ? asFloat32(item)
            : refuse(`${expected}, each finite and within the range of a 32-bit float`),
      );
    },
  },
};

export const COLUMN_TYPES = Object.keys(FORMS) as ColumnType[];

function eachItem(value: unknown, type: ValueType, convert: (item: unknown, type: ValueType) => unknown): unknown {
  if (value === null) return null;
  if (!type.array) return convert(value, type);
  if (!Array.isArray(value)) refuse("an array", value);
  const element = elementOf(type);
  return Array.from(value, (item) => item === null ? null : convert(item, element));
}

/** A custom type refuses a value by throwing. */
function converting(verb: string, convert: () => unknown): unknown {
  try {
    return convert();
  } catch (error) {
    throw error instanceof InvalidValue
      ? error
      : new InvalidValue(`cannot be ${verb} by its custom type`, { cause: error });
  }
}

function toBase(value: unknown, { conversion }: ValueType): unknown {
  return conversion ? converting("encoded", () => conversion.encode(value)) : value;
}

function acceptItem(item: unknown, type: ValueType): unknown {
  return FORMS[type.type].accept(toBase(item, type), type);
}

function acceptWrittenItem(item: unknown, type: ValueType): unknown {
  const form = FORMS[type.type];
  const accepted = form.accept(toBase(item, type), type);
  form.limit?.(accepted as never, type);
  return accepted;
}

/** Checks a value's type, and gives the built-in value that a codec takes. Throws `InvalidValue`. */
export function accept(value: unknown, type: ValueType): unknown {
  return value !== null && !type.array ? acceptItem(value, type) : eachItem(value, type, acceptItem);
}

/** As `accept`, and the value must also fit the column. */
export function acceptWritten(value: unknown, type: ValueType): unknown {
  return value !== null && !type.array ? acceptWrittenItem(value, type) : eachItem(value, type, acceptWrittenItem);
}

/** Turns a built-in value into the one that a user's custom type makes of it. */
export function fromBase(value: unknown, type: ValueType): unknown {
  const { conversion } = type;
  return conversion ? eachItem(value, type, (item) => conversion.decode(item)) : value;
}

function itemToJson(item: unknown, type: ValueType): unknown {
  const { toJson } = FORMS[type.type];
  const base = toBase(item, type);
  return toJson ? toJson(base as never) : base;
}

/** The form that JSON, GraphQL and sync carry. */
export function toJsonForm(value: unknown, type: ValueType): unknown {
  return eachItem(value, type, itemToJson);
}

function itemFromJson(item: unknown, type: ValueType): unknown {
  const { fromJson } = FORMS[type.type];
  const base = fromJson ? fromJson(item) : item;
  const { conversion } = type;
  return conversion ? converting("decoded", () => conversion.decode(FORMS[type.type].accept(base, type))) : base;
}

/** The inverse of `toJsonForm`. The result still has to pass `accept`. */
export function fromJsonForm(json: unknown, type: ValueType): unknown {
  return eachItem(json, type, itemFromJson);
}

/** Runs a check, and rethrows what it finds as the caller's own error. */
export function explaining<T>(check: () => T, failure: (problem: string) => Error): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof InvalidValue ? failure(error.message) : error;
  }
}

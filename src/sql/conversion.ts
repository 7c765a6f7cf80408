/** What becomes of a stored value when its column's type changes. It is the same on every database. */
import { formatDecimal, parseDecimal, trimDecimal } from "./decimal.ts";
import { acceptWritten, InvalidValue } from "./forms.ts";
import { type ColumnType, DEFAULT_LENGTH, digitsOf, elementOf, type ValueType } from "./value_type.ts";

const WORDS: readonly ColumnType[] = ["varchar", "text", "enum"];
const NUMBERS: readonly ColumnType[] = ["integer", "bigint", "float", "decimal"];
/** The types that every database prints as text in the same way, and reads back. */
const PRINTED: readonly ColumnType[] = [...WORDS, ...NUMBERS, "uuid", "date"];

/** The digits before the point that a type's largest value has. */
const DIGITS: Partial<Record<ColumnType, number>> = { integer: 10, bigint: 19 };
/** The longest text of a type's values. */
const CHARACTERS: Partial<Record<ColumnType, number>> = { integer: 11, bigint: 20, uuid: 36, date: 10 };

function changed(): never {
  throw new InvalidValue("would not stay the same");
}

/** Without trailing zeros. A leading one, as in a postcode, would be lost. */
function exactNumber(text: string): string {
  const parsed = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/.test(text) ? parseDecimal(text) : undefined;
  return formatDecimal(trimDecimal(parsed ?? changed()));
}

function fromText(text: string, to: ColumnType): unknown {
  if (to === "uuid" && text !== text.toLowerCase()) changed();
  if (!NUMBERS.includes(to)) return text;
  const exact = exactNumber(text);
  if (to === "decimal") return exact;
  if (to === "float") return exactNumber(String(Number(exact))) === exact ? Number(exact) : changed();
  if (exact.includes(".")) changed();
  if (to === "bigint") return BigInt(exact);
  return BigInt.asIntN(32, BigInt(exact)) === BigInt(exact) ? Number(exact) : changed();
}

function converted(value: unknown, { type: from }: ValueType, { type: to }: ValueType): unknown {
  if (from === to) return value;
  if (WORDS.includes(from) && (to === "integer" || to === "bigint") && !/^-?\d+$/.test(value as string)) changed();
  if (PRINTED.includes(from) && PRINTED.includes(to)) return fromText(String(value), to);
  if (from === "boolean" && to === "integer") return Number(value);
  if (from === "integer" && to === "boolean") return value === 1 || (value === 0 ? false : changed());
  if (from === "date" && to === "timestamp") return new Date(`${value}T00:00:00Z`);
  if (from === "timestamp" && to === "date") {
    return /^(.*)T00:00:00.000Z$/.exec((value as Date).toISOString())?.[1] ?? changed();
  }
  if ((from === "json" || from === "vector") && to === "text") return JSON.stringify(value);
  if (!WORDS.includes(from) || (to !== "json" && to !== "vector")) {
    throw new InvalidValue(`has no conversion from ${from} to ${to}`);
  }
  try {
    return JSON.parse(value as string);
  } catch {
    throw new InvalidValue("must be JSON");
  }
}

/** Takes a value that is not NULL. Throws `InvalidValue` if the new type cannot hold all of it. */
export function convertValue(value: unknown, from: ValueType, to: ValueType): unknown {
  if (!from.array !== !to.array) throw new InvalidValue("has no conversion between an array and a single value");
  if (!from.array) return acceptWritten(converted(value, from, to), to);
  // Where an array is JSON, its items stay as they are.
  if (from.type !== to.type && !(WORDS.includes(from.type) && WORDS.includes(to.type))) {
    throw new InvalidValue(`has no conversion from an array of ${from.type} to one of ${to.type}`);
  }
  return acceptWritten(value, to);
}

function longest(type: ValueType): number {
  if (type.type === "varchar") return type.length ?? DEFAULT_LENGTH;
  if (type.type === "enum") return Math.max(...type.values!.map((choice) => [...choice].length));
  return CHARACTERS[type.type] ?? Infinity;
}

function digits(type: ValueType): [before: number, after: number] {
  return type.type === "decimal" ? digitsOf(type) : [DIGITS[type.type] ?? Infinity, 0];
}

/** Whether `to` holds every value that `from` can, so that no row needs to be looked at. */
export function widens(from: ValueType, to: ValueType): boolean {
  if (!from.array !== !to.array) return false;
  if (from.array) {
    const sameItems = from.type === to.type || (WORDS.includes(from.type) && WORDS.includes(to.type));
    return sameItems && widens(elementOf(from), elementOf(to));
  }
  switch (to.type) {
    case "text":
      return PRINTED.includes(from.type) || from.type === "json" || from.type === "vector";
    case "varchar":
      return longest(from) <= longest(to);
    case "enum":
      return from.type === "enum" && from.values!.every((choice) => to.values!.includes(choice));
    case "decimal":
      return digits(from).every((count, i) => count <= digits(to)[i]);
    case "bigint":
    case "float":
      return from.type === "integer" || from.type === to.type;
    case "integer":
      return from.type === "boolean" || from.type === to.type;
    case "timestamp":
      return from.type === "date" || from.type === to.type;
    case "vector":
      return from.dimensions === to.dimensions;
    default:
      return from.type === to.type;
  }
}

/** Whether the two keep their values in the same form, and differ at most in their limits. */
export function sameForm(a: ValueType, b: ValueType): boolean {
  if (!a.array !== !b.array) return false;
  return a.type === b.type || (WORDS.includes(a.type) && WORDS.includes(b.type));
}

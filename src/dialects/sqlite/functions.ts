/** What SQLite lacks: Unicode case, exact decimals and JSON equality. Only queries use these, never the schema. */
import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { MigrationError } from "../../errors/errors.ts";
import { narrowInteger, orderedJson } from "../../sql/codecs.ts";
import { convertValue } from "../../sql/conversion.ts";
import { addDecimals, type Decimal, divideRounded, formatDecimal, parseDecimal, rescale } from "../../sql/decimal.ts";
import { explaining } from "../../sql/forms.ts";
import type { ValueType } from "../../sql/value_type.ts";
import { innerProduct } from "../../sql/vectors.ts";
import { decimalText, values } from "./values.ts";
import { floatsOf } from "./vectors.ts";

/** Letter by letter, as the other databases do it, so that the length stays and a sigma's place does not matter. */
export function foldCase(text: string): string {
  return text.replace(/[İΣ]/g, (letter) => letter === "İ" ? "i" : "σ").toLowerCase();
}

function decimal(stored: unknown): Decimal {
  const parsed = parseDecimal(decimalText(stored));
  if (!parsed) throw new Error("a numeric column has or gets a value that is not a number");
  return parsed;
}

/** Text that sorts as the number does: its sign, its order of magnitude, then its digits. */
function decimalKey(stored: unknown): string {
  const { units, scale } = decimal(stored);
  if (units === 0n) return "1";
  const digits = (units < 0n ? -units : units).toString();
  const key = `${50_000 + digits.length - scale}${digits.replace(/0+$/, "")}`;
  return units > 0n ? `2${key}` : `0${key.replace(/\d/g, (digit) => `${9 - Number(digit)}`)}~`;
}

function within64Bits(whole: bigint): bigint {
  if (BigInt.asIntN(64, whole) !== whole) throw new Error("bigint out of range");
  return whole;
}

function fitDecimal(stored: unknown, precision: unknown, scale: unknown): string {
  const rounded = rescale(decimal(stored), Number(scale));
  if (String(rounded.units).replace("-", "").length > Number(precision)) throw new Error("numeric field overflow");
  return formatDecimal(rounded);
}

function sum(a: unknown, b: unknown): string {
  return formatDecimal(addDecimals(decimal(a), decimal(b)));
}

/** The state of an average is its sum, its count and the digits wanted. */
function average(state: string): string {
  const [total, count, digits] = state.split(" ");
  const parsed = decimal(total);
  const scale = Math.max(parsed.scale, Number(digits));
  return formatDecimal({ units: divideRounded(rescale(parsed, scale).units, BigInt(count)), scale });
}

/** A stored value in another type's stored form. `change` is JSON: the column's label, and the two types. */
function converter(): (stored: unknown, change: unknown) => SQLInputValue {
  let last: { change: unknown; parsed: [string, ValueType, ValueType] } | undefined;
  return (stored, change) => {
    if (!last || last.change !== change) last = { change, parsed: JSON.parse(String(change)) };
    const [label, from, to] = last.parsed;
    return explaining(() => {
      const read = values.codec(from).decode((typeof stored === "bigint" ? narrowInteger(stored) : stored) as never);
      return values.codec(to).encode(convertValue(read, from, to) as never) as SQLInputValue;
    }, (problem) => new MigrationError(`Cannot change the type of ${label}: a stored value ${problem}.`));
  };
}

/**
 * `fail` gets what a function would throw, and the function gives NULL. An exception that left it while the driver
 * was collecting rows would have the driver run the statement again, for ever.
 */
export function registerFunctions(db: DatabaseSync, fail: (error: unknown) => void): void {
  const attempt = <T>(compute: () => T): T | null => {
    try {
      return compute();
    } catch (error) {
      fail(error);
      return null;
    }
  };
  const options = { deterministic: true, useBigIntArguments: true, varargs: true };
  const scalar = (name: string, compute: (...args: unknown[]) => SQLInputValue): void =>
    db.function(name, options, (...args) => args.includes(null) ? null : attempt(() => compute(...args)));
  scalar("rex_fold_case", (text) => foldCase(String(text)));
  scalar("rex_json_key", (stored) => orderedJson(JSON.parse(String(stored))));
  scalar("rex_decimal_key", decimalKey);
  scalar("rex_decimal_add", sum);
  scalar("rex_bigint_add", (a, b) => within64Bits(BigInt(a as bigint) + BigInt(b as bigint)));
  scalar("rex_whole", (number) => within64Bits(rescale(decimal(number), 0).units));
  scalar("rex_decimal_fit", fitDecimal);
  scalar("rex_inner_product", (left, right) => {
    const [a, b] = [floatsOf(left), floatsOf(right)];
    if (a.length !== b.length) throw new Error(`a stored vector has ${a.length} dimensions, not ${b.length}`);
    return innerProduct(a, b);
  });
  scalar("rex_convert", converter());
  scalar("rex_refuse", (message) => {
    throw new MigrationError(String(message));
  });
  scalar(
    "rex_upper",
    (text) =>
      String(text).replace(
        /./gsu,
        (letter) => letter.toUpperCase().length === letter.length ? letter.toUpperCase() : letter,
      ),
  );
  scalar("rex_floor", (number) => typeof number === "bigint" ? number : Math.floor(Number(number)));
  scalar("rex_ceil", (number) => typeof number === "bigint" ? number : Math.ceil(Number(number)));

  type Step = (state: string | undefined, item: unknown, extra: unknown) => string;
  const aggregate = (name: string, step: Step, finish = (state: string): string => state): void =>
    db.aggregate<string>(name, {
      ...options,
      start: "",
      step: (state, item, extra) =>
        item === null ? state : attempt(() => step(state || undefined, item, extra)) ?? state,
      result: (state) => state ? attempt(() => finish(state)) : null,
    });
  const keep = (better: (a: string, b: string) => boolean): Step => (state, item) =>
    state === undefined || better(decimalKey(item), decimalKey(state)) ? decimalText(item) : state;
  aggregate("rex_decimal_min", keep((a, b) => a < b));
  aggregate("rex_decimal_max", keep((a, b) => a > b));
  aggregate("rex_decimal_sum", (state = "0", item) => sum(state, item));
  aggregate("rex_decimal_avg", (state = "0 0", item, digits) => {
    const [total, count] = state.split(" ");
    return `${sum(total, item)} ${Number(count) + 1} ${digits}`;
  }, average);
}

/** What SQLite lacks: Unicode case, exact decimals and JSON equality. Only queries use these, never the schema. */
import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { isPlainObject } from "../../errors/hints.ts";
import { addDecimals, type Decimal, divideRounded, formatDecimal, parseDecimal, rescale } from "../../sql/decimal.ts";
import { decimalText } from "./values.ts";

/** Letter by letter, as the other databases do it, so that the length stays and a sigma's place does not matter. */
export function foldCase(text: string): string {
  return text.replace(/[İΣ]/g, (letter) => letter === "İ" ? "i" : "σ").toLowerCase();
}

function decimal(stored: unknown): Decimal {
  const parsed = parseDecimal(decimalText(stored));
  if (!parsed) throw new Error("a decimal column holds a value that is not a number");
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

function jsonKey(stored: unknown): string {
  return JSON.stringify(
    JSON.parse(String(stored)),
    (_, item) =>
      isPlainObject(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => a < b ? -1 : 1)) : item,
  );
}

function addBigints(a: unknown, b: unknown): bigint {
  const sum = BigInt(a as bigint) + BigInt(b as bigint);
  if (BigInt.asIntN(64, sum) !== sum) throw new Error("bigint out of range");
  return sum;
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

export function registerFunctions(db: DatabaseSync): void {
  const options = { deterministic: true, useBigIntArguments: true, varargs: true };
  const scalar = (name: string, compute: (a: unknown, b: unknown) => SQLInputValue): void =>
    db.function(name, options, (a, b) => a === null || b === null ? null : compute(a, b));
  scalar("rex_fold_case", (text) => foldCase(String(text)));
  scalar("rex_json_key", jsonKey);
  scalar("rex_decimal_key", decimalKey);
  scalar("rex_decimal_add", sum);
  scalar("rex_bigint_add", addBigints);

  type Step = (state: string | undefined, item: unknown, extra: unknown) => string;
  const aggregate = (name: string, step: Step, finish = (state: string): string => state): void =>
    db.aggregate<string>(name, {
      ...options,
      start: "",
      step: (state, item, extra) => item === null ? state : step(state || undefined, item, extra),
      result: (state) => state ? finish(state) : null,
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

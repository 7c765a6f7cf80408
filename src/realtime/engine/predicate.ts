/** Decides conditions and orders in memory, where the answer is sure to be the database's own. */
import type { Field } from "../../model/fields.ts";
import type { Condition } from "../../query/filters/conditions.ts";
import type { FieldTest } from "../../query/filters/field_tests.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { freeze } from "../../query/instances/snapshots.ts";
import type { SortTerm } from "../../query/spec.ts";
import { parseDecimal, rescale } from "../../sql/decimal.ts";

/** Only the database can tell. */
export const MAYBE: unique symbol = Symbol("maybe");

/** SQL's three values, and ignorance. */
export type Truth = boolean | null | typeof MAYBE;

/** The names of a table's text columns that the database compares by code point. */
export type ExactColumns = ReadonlySet<string>;

/** Whether two of a field's values are equal just when their `equalityKey`s are. */
export function hasEqualityKeys({ column: { type, array, conversion, name } }: Field, exact: ExactColumns): boolean {
  if (array || conversion) return false;
  return ["varchar", "text", "enum"].includes(type)
    ? exact.has(name)
    : ["integer", "bigint", "boolean", "date", "uuid"].includes(type);
}

function isItsOwnKey({ column: { type, array, conversion } }: Field): boolean {
  return (type === "integer" || type === "boolean") && !array && !conversion;
}

/** `undefined` for a value that is not known, or that a database may match in more than one spelling. */
export function equalityKey({ column }: Field, value: unknown): string | undefined {
  return value === undefined || (column.type === "uuid" && /[A-Z]/.test(`${value}`)) ? undefined : `${value}`;
}

/** Of two values that are not NULL. Text has the order of its collation, which is the database's affair. */
function order({ column: { type, array, conversion, native } }: Field, a: unknown, b: unknown): number | typeof MAYBE {
  if (array || conversion || (native && type !== "integer" && type !== "bigint")) return MAYBE;
  if (type === "decimal") {
    const [x, y] = [a, b].map((text) => parseDecimal(text as string));
    if (!x || !y) return MAYBE;
    [a, b] = [x, y].map((number) => rescale(number, Math.max(x.scale, y.scale)).units);
  } else if (!["integer", "bigint", "float", "boolean", "date", "timestamp"].includes(type)) return MAYBE;
  const [x, y] = [a, b] as number[];
  return x < y ? -1 : x > y ? 1 : Number.isNaN(x) ? MAYBE : 0;
}

const keySets = new WeakMap<readonly unknown[], ReadonlySet<string>>();

/** A rule may compare with the present time, which moves on. */
export function isOfTime(test: FieldTest): boolean {
  const { type } = test.subject.type;
  return test.kind !== "null" && (type === "timestamp" || type === "date" || type === "time");
}

function decideTest(test: FieldTest, row: Instance, exact: ExactColumns): Truth {
  const { field, path } = test.subject;
  const value = field && !path ? row[field.property] : undefined;
  // JSON's own null is read as null too.
  if (!field || value === undefined || (value === null && field.column.type === "json")) return MAYBE;
  if (test.kind === "null") return value === null;
  if (test.kind !== "compare" && test.kind !== "in") return MAYBE;
  if (test.kind === "compare" && test.operator === "=" && value !== null && isItsOwnKey(field)) {
    return value === test.value;
  }
  const key = hasEqualityKeys(field, exact) ? equalityKey(field, value) : undefined;
  if (test.kind === "in") {
    if (value === null) return test.values.includes(null) || (test.values.length === 0 ? false : null);
    if (key === undefined) return MAYBE;
    return keySets.getOrInsertComputed(
      test.values,
      (values) => new Set(values.filter((item) => item !== null).map(String)),
    ).has(key);
  }
  if (value === null) return null;
  const { operator } = test;
  if (key !== undefined && (operator === "=" || operator === "<>")) {
    return (key === `${test.value}`) === (operator === "=");
  }
  const sign = order(field, value, test.value);
  if (sign === MAYBE) return MAYBE;
  return sign === 0 ? operator.includes("=") : operator.includes(sign < 0 ? "<" : ">");
}

export function decide(condition: Condition, row: Instance, exact: ExactColumns, inRule = false): Truth {
  switch (condition.kind) {
    case "and":
    case "or": {
      const decisive = condition.kind === "or";
      let truth: Truth = !decisive;
      for (const operand of condition.operands) {
        const part = decide(operand, row, exact, inRule);
        if (part === decisive) return decisive;
        if (part !== !decisive && truth !== MAYBE) truth = part;
      }
      return truth;
    }
    case "not": {
      const truth = decide(condition.operand, row, exact, inRule);
      return typeof truth === "boolean" ? !truth : truth;
    }
    case "rule":
      return decide(condition.operand, row, exact, true);
    case "some":
    case "every":
    case "belongs":
    case "raw":
      return MAYBE;
    default:
      return inRule && isOfTime(condition) ? MAYBE : decideTest(condition, row, exact);
  }
}

export function matches(condition: Condition, row: Instance | undefined, exact: ExactColumns): boolean | typeof MAYBE {
  return row !== undefined && (decide(condition, row, exact) ?? false);
}

/** Below 0 if `a` comes first. NULL sorts above every value. */
export function compareRows(terms: readonly SortTerm[], a: Instance, b: Instance): number | typeof MAYBE {
  for (const term of terms) {
    if (!("field" in term) || term.via.length > 0) return MAYBE;
    const [x, y] = [a[term.field.property], b[term.field.property]];
    if (x === y) continue;
    const sign = x === null ? 1 : y === null ? -1 : order(term.field, x, y);
    // Instants that look the same may differ in digits that a Date does not have.
    if (sign === MAYBE || (sign === 0 && x instanceof Date)) return MAYBE;
    if (sign !== 0) return term.descending ? -sign : sign;
  }
  return 0;
}

/** Whether these fields surely have the same values in both rows. */
export function sameIn(fields: Iterable<Field>, a: Instance, b: Instance): boolean {
  for (const { property, column } of fields) {
    if (a[property] === undefined || freeze(a[property], column) !== freeze(b[property], column)) return false;
  }
  return true;
}

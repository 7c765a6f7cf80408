/** Operators are instances of a class, so parsed JSON can never pass for one. */
import { escapeLike, spell } from "../../sql/expressions.ts";
import { Sql, type Subquery } from "../../sql/sql.ts";
import type { ComparisonOperator } from "../../sql/tree.ts";

declare const TYPES: unique symbol;
declare const LOGIC: unique symbol;
declare const QUANTIFIER: unique symbol;

export type Operation =
  | {
    readonly kind: "compare";
    readonly operator: ComparisonOperator;
    readonly operand: unknown;
    readonly meansNull?: true;
  }
  | { readonly kind: "in"; readonly operand: unknown }
  | { readonly kind: "like"; readonly text: unknown; readonly ignoreCase: boolean; pattern(text: string): string }
  | { readonly kind: "has"; readonly operand: unknown }
  | { readonly kind: "path"; readonly path: unknown; readonly operand: unknown }
  | { readonly kind: "and" | "or"; readonly operands: readonly unknown[] }
  | { readonly kind: "not"; readonly operand: unknown }
  | { readonly kind: "some" | "every" | "none"; readonly operand: unknown }
  | { readonly kind: "add"; readonly operand: unknown; readonly negative: boolean };

/**
 * What an operator function gives. Its type says where in a filter it fits.
 * @internal
 */
export class Operator<Place extends string = string, Operand = unknown> {
  declare readonly [TYPES]: [Place, Operand];
  readonly #operation: Operation;

  constructor(operation: Operation) {
    this.#operation = operation;
  }

  /** What a filter's parser needs to know. */
  static operation(operator: Operator): Operation {
    return operator.#operation;
  }
}

/** Nothing, for what is no operator. */
export function operationOf(given: unknown): Operation | undefined {
  return given instanceof Operator ? Operator.operation(given) : undefined;
}

/**
 * `and`, `or` or `not`. A type of its own keeps the compiler from inferring its operand from other operators.
 * @internal
 */
export interface Logic<Operand> {
  readonly [LOGIC]: [Operand];
}

/**
 * `some`, `every` or `none`.
 * @internal
 */
export interface Quantifier<Filter> {
  readonly [QUANTIFIER]: [Filter];
}

/**
 * A test of a field that holds `Value`.
 * @internal
 */
export type Test<Value> = Operator<"test", Value>;

// With no query around it to say what it filters, a filter is checked when it is used.
/** @internal */
// deno-lint-ignore no-explicit-any
type Unchecked = any;

/**
 * Any value. Naming `string` keeps the compiler from widening `"on"`, which a field of a few choices would refuse.
 * @internal
 */
export type AnyValue = string | number | NonNullable<unknown> | null | undefined;

/** At run time every operator is an `Operator`. */
function typed<Type>(operation: Operation): Type {
  return new Operator(operation) as Type;
}

/** Leaves a condition out: `where({ authorId: input.authorId ?? skip })`. `undefined` is an error instead. */
export const skip: unique symbol = Symbol("rex.skip");

/**
 * Compares a field with a value, or with a fragment such as `field("other")`.
 * @internal
 */
export type Comparator = <Value extends AnyValue>(value: Value) => Test<Value>;

function comparator(operator: ComparisonOperator): Comparator {
  return (operand) => new Operator({ kind: "compare", operator, operand });
}

/** Equal to. `eq(null)` is IS NULL. */
export const eq: Comparator = comparator("=");
/** Not equal to. As in SQL, a NULL field is neither equal nor unequal to a value. */
export const ne: Comparator = comparator("<>");
/** Greater than. */
export const gt: Comparator = comparator(">");
/** Greater than or equal to. */
export const gte: Comparator = comparator(">=");
/** Less than. */
export const lt: Comparator = comparator("<");
/** Less than or equal to. */
export const lte: Comparator = comparator("<=");

/** From `low` to `high`, both included. */
export function between<Value extends AnyValue>(low: Value, high: Value): Test<Value> {
  return new Operator({ kind: "and", operands: [gte(low), lte(high)] });
}

/** In a list of any length, or among a subquery's rows. An empty list matches nothing. */
export function oneOf<Value extends AnyValue = never>(
  values: readonly Value[] | ReadonlySet<Value> | Subquery,
): Test<Value> {
  return new Operator({ kind: "in", operand: values });
}

/** The opposite of `oneOf`. An empty list matches everything. */
export function notOneOf<Value extends AnyValue = never>(
  values: readonly Value[] | ReadonlySet<Value> | Subquery,
): Test<Value> {
  return new Operator({ kind: "not", operand: oneOf(values) });
}

/** IS NULL. On a to-one relation: there is no related row. */
export function isNull(): Test<never> {
  return typed({ kind: "compare", operator: "=", operand: null, meansNull: true });
}

/** Matches a SQL pattern, in which `%` and `_` are wildcards and a backslash escapes. Case matters. */
export function like(pattern: string): Operator<"text"> {
  return new Operator({ kind: "like", text: pattern, ignoreCase: false, pattern: String });
}

/** As `like`, whatever the case. */
export function ilike(pattern: string): Operator<"text"> {
  return new Operator({ kind: "like", text: pattern, ignoreCase: true, pattern: String });
}

/**
 * Matches text literally: `%` and `_` are not wildcards. Case matters, unless `ignoreCase`.
 * @internal
 */
export type TextMatcher = (text: string, options?: { readonly ignoreCase?: boolean }) => Operator<"text">;

function matcher(before: string, after: string): TextMatcher {
  const pattern = (text: string): string => before + escapeLike(text) + after;
  return (text, options) => new Operator({ kind: "like", text, ignoreCase: options?.ignoreCase === true, pattern });
}

/** Has this text anywhere. */
export const contains: TextMatcher = matcher("%", "%");
/** Begins with this text. */
export const startsWith: TextMatcher = matcher("", "%");
/** Ends with this text. */
export const endsWith: TextMatcher = matcher("%", "");

/** An array column has this item. */
export function has<Item extends AnyValue>(item: Item): Operator<"item", Item> {
  return new Operator({ kind: "has", operand: item });
}

/** Tests what is at a path in a JSON column: `jsonPath("address.city", "Oslo")`, `jsonPath(["scores", 0], gt(3))`. */
export function jsonPath(path: string | readonly (string | number)[], test: unknown): Test<never> {
  return new Operator({ kind: "path", path, operand: test });
}

/** All of these filters, or of these tests of one field. */
export function and<Filter = Unchecked>(...operands: NoInfer<Filter | typeof skip>[]): Logic<Filter> {
  return typed({ kind: "and", operands });
}

/** Any of these filters, or of these tests of one field. With none, it matches nothing. */
export function or<Filter = Unchecked>(...operands: NoInfer<Filter | typeof skip>[]): Logic<Filter> {
  return typed({ kind: "or", operands });
}

/** The opposite of a filter or a test. As in SQL, a comparison with NULL matches neither way. */
export function not<Filter = Unchecked>(operand: NoInfer<Filter>): Logic<Filter> {
  return typed({ kind: "not", operand });
}

/** At least one related row matches. With no filter: there is one. */
export function some<Filter = Unchecked>(...filter: [NoInfer<Filter>] | []): Quantifier<Filter> {
  return typed({ kind: "some", operand: filter.length > 0 ? filter[0] : {} });
}

/** Every related row matches, which is also so when there is none. */
export function every<Filter = Unchecked>(filter: NoInfer<Filter>): Quantifier<Filter> {
  return typed({ kind: "every", operand: filter });
}

/** No related row matches. With no filter: there is none. */
export function none<Filter = Unchecked>(...filter: [NoInfer<Filter>] | []): Quantifier<Filter> {
  return typed({ kind: "none", operand: filter.length > 0 ? filter[0] : {} });
}

/** In `update`, adds to the stored value atomically. NULL counts as zero. */
export function increment(amount: number | bigint | string = 1): Operator<"add"> {
  return new Operator({ kind: "add", operand: amount, negative: false });
}

/** In `update`, subtracts from the stored value atomically. */
export function decrement(amount: number | bigint | string = 1): Operator<"add"> {
  return new Operator({ kind: "add", operand: amount, negative: true });
}

/** A property's column, inside a `sql` fragment or as an operand: `gt(field("likes"))`. */
export function field(property: string): Sql {
  return new Sql(spell`${{ kind: "field", name: property }}`);
}

/** In an upsert's `update`, a property of the row that it tried to insert. */
export function incoming(property: string): Sql {
  return new Sql(spell`${{ kind: "field", name: property, incoming: true }}`);
}

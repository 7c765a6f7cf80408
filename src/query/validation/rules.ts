import { asAdapter } from "../../database/choose_adapter.ts";
import type { Field } from "../../model/fields.ts";
import type { Validator } from "../../model/validators.ts";
import { parseDecimal, rescale } from "../../sql/decimal.ts";
import { allOf, column, isNull, keyword, spell } from "../../sql/expressions.ts";
import { fromBase } from "../../sql/forms.ts";
import { Scope } from "../access/scope.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { dirtyFields, storedValue } from "../instances/snapshots.ts";
import { fieldEquals, storedRow, tryCell } from "../writing/cells.ts";

/** Replaces a built-in rule's message. */
export interface RuleOptions {
  readonly message?: string;
}

/** Inclusive bounds. Either may be left out. */
export interface Bounds<Value> extends RuleOptions {
  readonly min?: Value;
  readonly max?: Value;
}

/**
 * The built-in rules, for `@Validate`.
 * @internal
 */
export interface Rules {
  /** The characters in a text, or the items in a list. */
  length(options: Bounds<number>): Validator;
  /** For numbers, bigints, decimals, Dates, and date or time strings. */
  range(options: Bounds<number | bigint | string | Date>): Validator;
  format(pattern: RegExp, options?: RuleOptions): Validator;
  email(options?: RuleOptions): Validator;
  /** An absolute URL, by default http or https. */
  url(options?: RuleOptions & { readonly protocols?: readonly string[] }): Validator;
  inclusion(values: readonly unknown[], options?: RuleOptions): Validator;
  exclusion(values: readonly unknown[], options?: RuleOptions): Validator;
  /** When the field is new or changed, it must equal another property, which need not be a column. */
  confirmation(property: string, options?: RuleOptions): Validator;
  /** No other row has the value, among those that agree on `scope`. Only a unique index can rule out a race. */
  uniqueness(options?: RuleOptions & { readonly scope?: readonly string[] }): Validator;
}

/** What a built-in rule checks, as data. */
export type RuleFacts =
  | { readonly name: "length" | "range"; readonly bounds: Bounds<unknown> }
  | { readonly name: "format"; readonly pattern: RegExp }
  | { readonly name: "url"; readonly protocols: readonly string[] }
  | { readonly name: "inclusion" | "exclusion"; readonly values: readonly unknown[] }
  | { readonly name: "confirmation"; readonly other: string }
  | { readonly name: "uniqueness" };

const builtIn = new WeakMap<object, RuleFacts>();

const EMAIL = /^[^\s@]+@[^\s@.]+(\.[^\s@.]+)+$/u;

/** Decimals are compared exactly. */
function isBelow(a: unknown, b: unknown): boolean {
  const [x, y] = [a, b].map((item) => item instanceof Date ? undefined : parseDecimal(String(item)));
  if (!x || !y) return (a as number) < (b as number);
  const scale = Math.max(x.scale, y.scale);
  return rescale(x, scale).units < rescale(y, scale).units;
}

function within(measure: unknown, { min, max }: Bounds<unknown>): boolean {
  return !(min !== undefined && isBelow(measure, min)) && !(max !== undefined && isBelow(max, measure));
}

function inWords({ min, max }: Bounds<unknown>): string {
  const [low, high] = [min, max].map((bound) => bound instanceof Date ? bound.toISOString() : bound);
  return low === undefined ? `at most ${high}` : high === undefined ? `at least ${low}` : `from ${low} to ${high}`;
}

function rule(
  facts: RuleFacts,
  options: RuleOptions | undefined,
  message: string,
  validator: Validator["validator"],
): Validator {
  const made = { validator, message: options?.message ?? message };
  builtIn.set(made, facts);
  return made;
}

/** What the row will hold for a field that it leaves undefined, as far as that is known. */
function valueInPlaceOf(row: Instance, field: Field): unknown {
  if (stateOf(row).snapshot) return storedValue(row, field);
  const { column } = field;
  return column.default?.kind === "value" ? fromBase(column.default.value, column) : null;
}

function isUnique(scope: readonly string[]): Validator["validator"] {
  return async (_value, row, { property, adapter }) => {
    const model = modelOf(row);
    const fields = [property, ...scope].map((name) =>
      model.field(name, `Cannot check that ${model.name} is unique by`)
    );
    const dirty = dirtyFields(row);
    const unusable = fields.some((field) =>
      row[field.property] !== undefined && "path" in tryCell(field, row[field.property])
    );
    if (unusable || !fields.some((field) => dirty.includes(field))) return true;
    const same = fields.map((field) => {
      const given = row[field.property] === undefined ? valueInPlaceOf(row, field) : row[field.property];
      return given === null ? isNull(column(field.column.name)) : fieldEquals(model, field, given);
    });
    // A soft-deleted row still holds its value, if a plain unique index says so.
    const root = Scope.root(model, undefined);
    const among = root.visible({ unscoped: true, trashed: fields[0].options.unique === true ? "with" : undefined });
    const itself = stateOf(row).snapshot ? storedRow(model, row, "check") : stateOf(row).upserts?.(row);
    const where = allOf([...same, among, itself && spell`(${itself}) IS NOT TRUE`]);
    const select = { kind: "select", columns: [{ expr: keyword("1") }], source: root.source, where, limit: 1 } as const;
    return (await asAdapter(adapter).run(select)).rows.length === 0;
  };
}

/**
 * The built-in rules.
 *
 * ```ts
 * import { rules, ValidateMultiple } from "@rex/orm";
 * ValidateMultiple([rules.email(), rules.length({ max: 80 })]);
 * ```
 */
export const rules: Rules = {
  length: (bounds) =>
    rule(
      { name: "length", bounds },
      bounds,
      `must have a length ${inWords(bounds).replace(/^at/, "of at")}`,
      (value) => within([...value].length, bounds),
    ),
  range: (bounds) =>
    rule({ name: "range", bounds }, bounds, `must be ${inWords(bounds)}`, (value) => within(value, bounds)),
  // search, unlike test, keeps no state in a pattern with the g flag.
  format: (pattern, options) =>
    rule({ name: "format", pattern }, options, "is not in the right format", (value) => value.search(pattern) >= 0),
  email: (options) =>
    rule({ name: "format", pattern: EMAIL }, options, "must be an email address", (value) => EMAIL.test(value)),
  url(options) {
    const protocols = options?.protocols ?? ["http", "https"];
    return rule(
      { name: "url", protocols },
      options,
      "must be a URL",
      (value) => !/\s/.test(value) && protocols.includes(URL.parse(value)?.protocol.slice(0, -1) ?? ""),
    );
  },
  inclusion: (values, options) =>
    rule(
      { name: "inclusion", values },
      options,
      `must be one of ${values.join(", ")}`,
      (value) => values.includes(value),
    ),
  exclusion: (values, options) =>
    rule({ name: "exclusion", values }, options, "is reserved", (value) => !values.includes(value)),
  confirmation: (other, options) =>
    rule({ name: "confirmation", other }, options, `must match ${other}`, (value, row, { property }) => {
      const unchanged = modelOf(row).findField(property) &&
        !dirtyFields(row).some((field) => field.property === property);
      return unchanged || value === row[other];
    }),
  uniqueness: (options) => rule({ name: "uniqueness" }, options, "is already taken", isUnique(options?.scope ?? [])),
};

/** Nothing, for a rule that is not built in. */
export function factsOf(rule: object): RuleFacts | undefined {
  return builtIn.get(rule);
}

export function isUniqueness(rule: object): boolean {
  return factsOf(rule)?.name === "uniqueness";
}

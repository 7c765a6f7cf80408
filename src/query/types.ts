/** The types by which queries are checked against a model. */
import type { Sql, Subquery } from "../sql/sql.ts";
import type { BaseModel } from "./base_model.ts";
import type { Logic, Operator, Quantifier, skip, Test } from "./filters/operators.ts";
import type { Query } from "./query.ts";

/** A brand. Comparing it is far cheaper for the compiler than comparing whole classes. */
export declare const IS_MODEL: unique symbol;

interface Branded {
  readonly [IS_MODEL]: true;
}

/**
 * What the statics infer their model from.
 * @internal
 */
export type Constructor<T> = new () => T;

/** A model's class, with its statics. */
export type ModelClass<T extends BaseModel = BaseModel> = Constructor<T> & Omit<typeof BaseModel, "prototype">;

/**
 * Infers `T` from an instance's properties. Inside a model's own methods a plain `this: T` would infer the open-ended
 * `this` type, of which the compiler cannot list the fields. No instance fits the first half, because of its private
 * members, so the second is there to be fitted.
 * @internal
 */
export type Self<T> = { [Name in keyof T]: T[Name] } | Branded;

/** @internal */
type KindOf<Value> = 0 extends 1 & Value ? "field"
  : [Value] extends [(...args: never[]) => unknown] ? "method"
  : [Value] extends [Branded] ? "one"
  : [Value] extends [readonly Branded[]] ? "many"
  : "field";

/** @internal */
type NamesOf<T, Kind> =
  & string
  & { [Name in keyof T]-?: KindOf<NonNullable<T[Name]>> extends Kind ? Name : never }[keyof T];

/**
 * The properties of a model that are columns.
 * @internal
 */
export type FieldName<T> = NamesOf<T, "field">;

/**
 * The properties of a model that are relations.
 * @internal
 */
export type RelationName<T> = NamesOf<T, "one" | "many">;

/**
 * The relations that hold a list.
 * @internal
 */
export type ToManyName<T> = NamesOf<T, "many">;

/**
 * The fields that can be added up. A decimal is a string, so whether a string is one is checked at run time.
 * @internal
 */
export type NumericName<T> = {
  [Name in FieldName<T>]: NonNullable<T[Name]> extends number | bigint | string ? Name : never;
}[FieldName<T>];

/**
 * The fields that may be vectors. Whether a list of numbers is one is checked at run time.
 * @internal
 */
export type VectorName<T> = {
  [Name in FieldName<T>]: NonNullable<T[Name]> extends string | number | bigint | boolean | Date ? never : Name;
}[FieldName<T>];

/**
 * The model at the other end of a relation.
 * @internal
 */
export type Target<Value> = NonNullable<Value> extends readonly (infer Item)[] ? Item : NonNullable<Value>;

/**
 * A field's value as it is read. An optional field reads as null.
 * @internal
 */
export type Stored<Value> = undefined extends Value ? Exclude<Value, undefined> | null : Value;

/** What a filter may say of one field. */
export type FieldFilter<Value> =
  | Value
  | null
  | Sql
  | Test<Value | null | Sql | Subquery>
  | Logic<FieldFilter<Value>>
  | (Value extends string ? Operator<"text"> : never)
  | (Value extends readonly (infer Item)[] ? Operator<"item", Item> : never);

type PropertyFilter<Value> = KindOf<Value> extends "many" ? ToManyFilter<Target<Value>>
  : KindOf<Value> extends "one" ? ToOneFilter<Value>
  : FieldFilter<Value>;

type ToManyFilter<T> = Quantifier<Filter<T>> | Logic<ToManyFilter<T>>;
type ToOneFilter<T> = Shape<T> | T | null | Sql | Test<T | null> | Logic<ToOneFilter<T>>;

/** @internal */
type Shape<T> = {
  [Name in FieldName<T> | RelationName<T>]?: PropertyFilter<NonNullable<T[Name]>> | typeof skip;
};

/** Conditions on a model's fields and relations, all of which must hold. */
export type Filter<T> = Shape<T> | Sql | Logic<Filter<T>>;

/**
 * A field, or a field of a to-one relation: `"author.name"`.
 * @internal
 */
export type SortKey<T> =
  | FieldName<T>
  | { [Name in NamesOf<T, "one">]: `${Name}.${FieldName<NonNullable<T[Name]>>}` }[NamesOf<T, "one">];

/**
 * The relations to load. A function shapes the query of each parent's rows.
 * @internal
 */
export type Includes<T> = {
  readonly [Name in RelationName<T>]?:
    | boolean
    | Includes<Target<T[Name]>>
    | ((query: Query<Target<T[Name]>>) => Subquery);
};

/** Values for a new row. A relation takes stored rows, or values for new ones. */
export type Values<T> = {
  [Name in FieldName<T> | RelationName<T>]?: KindOf<NonNullable<T[Name]>> extends "many"
    ? readonly (Target<T[Name]> | Values<Target<T[Name]>>)[]
    : KindOf<NonNullable<T[Name]>> extends "one" ? T[Name] | Values<NonNullable<T[Name]>> | null
    : Stored<T[Name]>;
};

/** Values or expressions for rows that are stored. */
export type Updates<T> =
  & {
    [Name in FieldName<T>]?:
      | Stored<T[Name]>
      | Sql
      | Subquery
      | (NonNullable<T[Name]> extends number | bigint | string ? Operator<"add"> : never);
  }
  & { [Name in NamesOf<T, "one">]?: T[Name] | null };

/**
 * A primary key: its value, or for a composite one its values by property or in order.
 * @internal
 */
export type Key<T> = string | number | bigint | Date | Uint8Array | readonly unknown[] | Partial<Pick<T, FieldName<T>>>;

/** A model's rows and queries as they travel. These go by a model's shape, so the client needs none of the server. */

interface ModelLike {
  save(...args: never[]): unknown;
  toJSON(...args: never[]): unknown;
}

/**
 * For a client without types: any model, any field.
 * @internal
 */
// deno-lint-ignore no-explicit-any -- what is not typed should not need a cast at every use.
export type Untyped = any;

/** @internal */
export type IsUntyped<T> = 0 extends 1 & T ? true : false;

/** An entry of `Models` is a model's class, as in `typeof import("./models.ts")`, or its instance type. */
export type ModelOf<Entry> = IsUntyped<Entry> extends true ? Untyped
  : Entry extends abstract new (...args: never[]) => infer Instance ? Instance
  : Entry;

/** @internal */
export type Named<Models, Name> = ModelOf<Models[Name & keyof Models]>;

/**
 * The names of the models in `Models`, which may hold other things too.
 * @internal
 */
export type ModelName<Models> = IsUntyped<Models> extends true ? string
  : string & { [Name in keyof Models]: ModelOf<Models[Name]> extends ModelLike ? Name : never }[keyof Models];

type KindOf<Value> = IsUntyped<Value> extends true ? "field"
  : [Value] extends [(...args: never[]) => unknown] ? "method"
  : [Value] extends [ModelLike] ? "one"
  : [Value] extends [readonly ModelLike[]] ? "many"
  : "field";

/** @internal */
export type NamesOf<T, Kind> =
  & string
  & { [Name in keyof T]-?: KindOf<NonNullable<T[Name]>> extends Kind ? Name : never }[keyof T];

/** @internal */
type Target<Value> = NonNullable<Value> extends readonly (infer Item)[] ? Item : NonNullable<Value>;

/**
 * Dates, big integers and bytes travel as text, and a field that is not set as null.
 * @internal
 */
export type JsonForm<Value> = IsUntyped<Value> extends true ? Untyped
  : Value extends undefined ? null
  : Value extends Date | bigint | Uint8Array ? string
  : Value extends readonly (infer Item)[] ? (Item extends Date | bigint | Uint8Array ? string[] : Value)
  : Value;

/** @internal */
type Flat<T> = { [Name in keyof T]: T[Name] } & unknown;

/** @internal */
type IncludesOf<Query> = Query extends { readonly include: infer Includes } ? Includes : unknown;

type Related<Value, Query> = KindOf<NonNullable<Value>> extends "many" ? Row<Target<Value>, Query>[]
  : Row<Target<Value>, Query> | null;

/** @internal */
type Included<T, Includes> =
  & {
    [Name in keyof Includes & keyof T as Includes[Name] extends true | object ? Name : never]: Related<
      T[Name],
      Includes[Name]
    >;
  }
  & {
    [Name in keyof Includes & keyof T as boolean extends Includes[Name] ? Name : never]?: Related<T[Name], unknown>;
  };

/**
 * A row of the model `T` in its JSON form, with the relations that `Query` includes.
 * A to-one relation can always be null, because the access rules may hide its row.
 */
export type Row<T, Query = unknown> = IsUntyped<T> extends true ? Untyped
  : Flat<{ [Name in NamesOf<T, "field">]: JsonForm<T[Name]> } & Included<T, IncludesOf<Query>>>;

/** A Date or a bigint in a filter is sent in its JSON form. */
type Operand<Value> = JsonForm<Value> | Extract<Value, Date | bigint>;

/** @internal */
type FieldTests<Value> =
  & { readonly [Test in "eq" | "ne" | "gt" | "gte" | "lt" | "lte"]?: Operand<Value> }
  & { readonly [Test in "in" | "notIn"]?: readonly Operand<Value>[] }
  & { readonly between?: readonly [Operand<Value>, Operand<Value>]; readonly isNull?: boolean }
  & {
    readonly [Test in "like" | "ilike" | "contains" | "startsWith" | "endsWith"]?: Value extends string ? string
      : never;
  }
  & { readonly has?: Value extends readonly (infer Item)[] ? Operand<Item> : never };

/** Conditions on a model's fields and relations, all of which must hold. */
export type Where<T> = IsUntyped<T> extends true ? Readonly<Record<string, unknown>>
  :
    & { readonly [Name in NamesOf<T, "field">]?: FieldTests<NonNullable<T[Name]>> }
    & { readonly [Name in NamesOf<T, "one">]?: Where<Target<T[Name]>> }
    & {
      readonly [Name in NamesOf<T, "many">]?: { readonly [Test in "some" | "every" | "none"]?: Where<Target<T[Name]>> };
    }
    & { readonly and?: readonly Where<T>[]; readonly or?: readonly Where<T>[]; readonly not?: Where<T> };

/** One sort key: `{ id: "DESC" }`, or `{ author: { name: "ASC" } }`. */
export type Order<T> = IsUntyped<T> extends true ? Readonly<Record<string, unknown>>
  :
    & { readonly [Name in NamesOf<T, "field">]?: "ASC" | "DESC" }
    & { readonly [Name in NamesOf<T, "one">]?: Order<Target<T[Name]>> };

/** What `live` takes. An included relation takes the same. */
export interface LiveQuery<T> {
  /** Which rows match. */
  readonly where?: Where<T>;
  /** Text to search for, on a model that declares `search`. */
  readonly search?: string;
  /** Sorts by the distance from a vector. */
  readonly nearest?: {
    readonly field: IsUntyped<T> extends true ? string : NamesOf<T, "field">;
    readonly to: readonly number[];
    readonly metric?: "cosine" | "l2" | "innerProduct";
  };
  /** The sort keys, the most significant first. */
  readonly orderBy?: readonly Order<T>[];
  /** The most rows to give. */
  readonly limit?: number;
  /** How many rows to pass over. */
  readonly offset?: number;
  /** The relations to load with each row. */
  readonly include?: IsUntyped<T> extends true ? Readonly<Record<string, boolean | object>>
    : { readonly [Name in NamesOf<T, "one" | "many">]?: boolean | LiveQuery<Target<T[Name]>> };
}

/**
 * Refuses the keys that `Shape` lacks, at any depth, which the compiler lets pass in a type that it infers.
 * @internal
 */
export type Exact<Given, Shape> = unknown extends Shape ? unknown
  : Given extends readonly (infer Item)[]
    ? readonly Exact<Item, Shape extends readonly (infer Allowed)[] ? Allowed : never>[]
  : Given extends Date ? unknown
  : Given extends object ? object extends Shape ? [keyof Extract<Shape, object>] extends [never] ? unknown
      : ExactKeys<Given, Extract<Shape, object>>
    : ExactKeys<Given, Extract<Shape, object>>
  : unknown;

type ExactKeys<Given, Shape> = {
  readonly [Key in keyof Given]: Key extends keyof Shape ? Exact<Given[Key], Shape[Key]> : never;
};

/** What a feed's callback gets. After a `reset`, changes were missed, so read again whatever you keep. */
export type Change<T> =
  & { readonly cursor: string }
  & (IsUntyped<T> extends true
    ? { readonly op: "insert" | "update" | "delete" | "reset"; readonly key?: Untyped; readonly row?: Untyped }
    :
      | { readonly op: "insert" | "update"; readonly key: Partial<Row<T>>; readonly row: Row<T> }
      | { readonly op: "delete"; readonly key: Partial<Row<T>>; readonly row?: Row<T> }
      | { readonly op: "reset"; readonly key?: undefined; readonly row?: undefined });

/** What the HTTP client's calls take and give, for a model `T`. */
import type { IsUntyped, JsonForm, LiveQuery, NamesOf, Untyped } from "./model_types.ts";

/**
 * A Date, a bigint or bytes may be given as they are, or in their JSON form.
 * @internal
 */
type Input<Value> = JsonForm<Value> | Exclude<Value, undefined>;

/** Some of a model's fields. Which are required or read-only is in its decorators, which types cannot see. */
export type Values<T> = IsUntyped<T> extends true ? Readonly<Record<string, unknown>>
  : { readonly [Name in NamesOf<T, "field">]?: Input<T[Name]> };

/**
 * A decimal is a string, which types cannot tell from text.
 * @internal
 */
type Amount<Value> = Value extends number | bigint | string
  ? string extends Value ? string : Value extends string ? never : Input<Value>
  : never;

/** `Values`, in which a number may also be added to atomically. */
export type Patch<T> = IsUntyped<T> extends true ? Readonly<Record<string, unknown>> : {
  readonly [Name in NamesOf<T, "field">]?:
    | Input<T[Name]>
    | { readonly increment: Amount<T[Name]>; readonly decrement?: never }
    | { readonly decrement: Amount<T[Name]>; readonly increment?: never };
};

/** @internal */
type KeyPart = string | number | bigint | boolean | Date | Uint8Array;

/** A key's value. A composite key is a list in the order of its declaration, or an object such as the row itself. */
export type Key<T> = KeyPart | readonly KeyPart[] | (IsUntyped<T> extends true ? Untyped : Values<T>);

/** What `list` takes. */
export interface ListQuery<T> extends LiveQuery<T> {}

/** What `page` takes. Pages are counted from 1. */
export interface PageQuery<T> extends Omit<ListQuery<T>, "limit" | "offset"> {
  /** The page's number, from 1. */
  readonly page?: number;
  /** The most rows on a page. */
  readonly perPage?: number;
}

/**
 * What `get` takes.
 * @internal
 */
export type RowQuery<T> = Pick<LiveQuery<T>, "include">;

/** What `page` gives. */
export interface Page<Row> {
  /** This page's rows. */
  readonly rows: Row[];
  /** How many rows match, on all pages. */
  readonly total: number;
  /** The page's number, from 1. */
  readonly page: number;
  /** The most rows on a page. */
  readonly perPage: number;
  /** How many pages there are. */
  readonly pageCount: number;
}

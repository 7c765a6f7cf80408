import { QueryError } from "../errors/errors.ts";
import { kindOf } from "../errors/hints.ts";
import { identifier, list, spell, value } from "./expressions.ts";
import type { Expr, Fragment, Select } from "./tree.ts";

/** A piece of SQL with its bound values. The `sql` tag makes one; parsed JSON never can. */
export class Sql {
  // A packed declaration file drops #private members, and any value would then pass for a fragment.
  declare private readonly brand: never;
  readonly #node: Fragment;

  /** @internal */
  constructor(node: Fragment) {
    this.#node = node;
  }

  /** Its place in the statement tree. */
  static node(sql: Sql): Fragment {
    return sql.#node;
  }
}

/**
 * The key of the method by which a query gives its SELECT to another query.
 * @internal
 */
export const SUBQUERY: unique symbol = Symbol("rex.subquery");

/** A model query or a `QueryBuilder`, used inside another statement. */
export interface Subquery {
  /** @internal */
  [SUBQUERY](): Select;
}

export function isSubquery(item: unknown): item is Subquery {
  return typeof item === "object" && item !== null && SUBQUERY in item;
}

export function selectOf(query: Subquery): Select {
  if (isSubquery(query)) return query[SUBQUERY]();
  throw new QueryError(`A subquery must be a QueryBuilder or a model query, not ${kindOf(query)}.`);
}

/** Whether the item stands for SQL, and not for a value. */
export function isExpression(item: unknown): item is Sql | Subquery {
  return item instanceof Sql || isSubquery(item);
}

function toPart(item: unknown): Expr {
  if (item instanceof Sql) return Sql.node(item);
  return isSubquery(item) ? item[SUBQUERY]() : value(item);
}

/** A user's expression or value as one operand. The brackets keep an OR inside from escaping. */
export function toOperand(item: unknown): Expr {
  return item instanceof Sql ? spell`(${Sql.node(item)})` : toPart(item);
}

/**
 * The type of {@link sql}.
 * @internal
 */
export interface SqlTag {
  (texts: TemplateStringsArray, ...values: unknown[]): Sql;
  /** A quoted name. Several parts are joined by dots. */
  identifier(...parts: string[]): Sql;
  /** Values or fragments, separated by commas or by `separator`. */
  join(items: readonly unknown[], separator?: Sql): Sql;
  /** Text that becomes SQL as it is. Never give it input from outside. */
  raw(text: string): Sql;
}

function tag(texts: TemplateStringsArray, ...values: unknown[]): Sql {
  if (!Array.isArray(texts) || !Array.isArray(texts.raw)) {
    throw new QueryError("sql is a template tag: write sql`select ${value}`, with no round brackets.");
  }
  // JavaScript leaves a text undefined when it holds an escape that it does not know, such as a regex's \1.
  const cooked = texts.map((text, i) => text ?? texts.raw[i]);
  return new Sql({ kind: "fragment", texts: cooked, parts: values.map(toPart) });
}

/**
 * Writes SQL in which every `${value}` is bound. Fragments and queries nest.
 *
 * ```ts
 * import { sql } from "@rex/orm";
 * const popular = sql`views > ${100}`;
 * sql`select * from ${sql.identifier("posts")} where ${popular}`;
 * ```
 */
export const sql: SqlTag = Object.assign(tag, {
  identifier: (...parts: string[]): Sql => new Sql(spell`${identifier(...parts)}`),
  join(items: readonly unknown[], separator?: Sql): Sql {
    if (!Array.isArray(items) || (separator !== undefined && !(separator instanceof Sql))) {
      throw new QueryError("sql.join takes a list, and a fragment as its separator: sql.join(items, sql`OR`).");
    }
    const parts = Array.from(items, toPart);
    if (!separator) return new Sql(list(parts));
    return new Sql(list(parts.flatMap((part, i) => i === 0 ? [part] : [toPart(separator), part]), " "));
  },
  raw(text: string): Sql {
    if (typeof text === "string") return new Sql(spell([text]));
    throw new QueryError(`sql.raw takes text, not ${kindOf(text)}.`);
  },
});

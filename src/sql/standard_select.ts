/** A SELECT in the SQL that every database shares, which is how a view's query is stored and written to a migration. */
import { QueryError } from "../errors/errors.ts";
import { compileInline } from "./compiler.ts";
import type { Codec, Dialect, Spelling } from "./dialect.ts";
import { encoded, keyword, list, spell } from "./expressions.ts";
import type { Aggregate, Expr, Select } from "./tree.ts";
import type { ValueType } from "./value_type.ts";

export type SqlPart = string | { readonly name: readonly string[] } | { readonly value: unknown };

const same = (item: unknown): unknown => item;

function refuse(what: string, fix = "Write that part with the sql tag"): never {
  throw new QueryError(`A view's query cannot ${what}, which each database spells in its own way. ${fix}.`);
}

const noSearch = (): never => refuse("use search", "Search the model of the table");
const noNearest = (): never => refuse("use nearest", "Select the vector, and use nearest on the view's model");

/** A decimal is bound as text, and may be stored as text. */
const asNumber = (operand: Expr): Expr => spell`CAST(${operand} AS DECIMAL(65, 30))`;

function codec({ type, array }: ValueType): Codec {
  const isOpaque = array || type === "json";
  const comparable = isOpaque ? () => refuse("compare JSON or arrays") : type === "decimal" ? asNumber : undefined;
  return { encode: same, decode: same, comparable };
}

function aggregate({ name, type: operand, distinct }: Aggregate, argument: Expr): Expr | undefined {
  const type = operand?.type;
  if (name === "AVG" && !distinct && type !== "decimal" && type !== "bigint") {
    // MySQL's mean of whole numbers has only four decimals.
    return spell`AVG((${argument}) * 1e0)`;
  }
  if (name !== "MIN" && name !== "MAX") return undefined;
  const of = (item: Expr): Expr => spell`${keyword(name)}(${item})`;
  if (type === "decimal") return of(spell`${argument} + 0`);
  // PostgreSQL has no MIN or MAX of these two.
  if (type === "uuid") return of(spell`CAST(${argument} AS CHAR(36))`);
  if (type === "boolean") {
    return spell`(${of(spell`CASE WHEN ${argument} THEN 1 WHEN NOT ${argument} THEN 0 END`)} = 1)`;
  }
  return undefined;
}

const SPELLING: Partial<Spelling> = {
  inList: (left, items) => spell`${left} IN (${list(items.map(encoded))})`,
  like: () => refuse("match text against a pattern"),
  jsonValue: () => refuse("look into JSON"),
  arrayHas: () => refuse("look into an array"),
  aggregate,
  functions: undefined,
  noLimit: "9223372036854775807",
  lock: () => refuse("lock rows"),
};

/**
 * A dialect's own spelling would tie the migration to one database, and on SQLite call functions that only Rex's
 * connections have. The compiler prints a numbered gap for each name and value, and the text is then cut at the gaps.
 */
export function standardParts(select: Select, dialect: Dialect): SqlPart[] {
  const held: unknown[] = [];
  const gap = (kind: string) => (item: unknown): string => `\0${kind}${held.push(item) - 1}\0`;
  const text = compileInline(select, {
    ...dialect,
    supports: { ...dialect.supports, nullsOrdering: false, cancelling: true },
    spelling: { ...dialect.spelling, ...SPELLING, quote: gap("n") },
    values: { codec, bind: same, literal: gap("v") },
    search: { matches: noSearch, lacks: noSearch, hits: noSearch },
    vectors: { distance: noNearest },
  });
  const pieces = text.slice(1, -1).replaceAll("\0.\0", ".").split("\0");
  return pieces.flatMap((piece, i): SqlPart | [] => {
    if (i % 2 === 0) return piece || [];
    const items = piece.split(".").map((mark) => held[Number(mark.slice(1))]);
    return piece[0] === "n" ? { name: items as string[] } : { value: items[0] };
  });
}

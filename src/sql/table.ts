/** Tables as plain data: what models resolve to, what introspection returns, and what DDL is printed from. */
import { createHash } from "node:crypto";
import type { Expr, TableName } from "./tree.ts";
import type { ValueType } from "./value_type.ts";
import type { Metric } from "./vectors.ts";

export type ColumnDefault =
  | { readonly kind: "value"; readonly value: unknown }
  | { readonly kind: "now" }
  | { readonly kind: "sql"; readonly sql: Expr };

export interface ColumnDescription extends ValueType {
  readonly name: string;
  readonly nullable: boolean;
  /** The database numbers the rows. */
  readonly identity?: boolean;
  readonly default?: ColumnDefault;
  /** The database computes the value from this expression. */
  readonly computed?: Expr;
  /** The name of the check that makes a stored column an enum. */
  readonly enumCheck?: string;
}

export const REFERENTIAL_ACTIONS = ["CASCADE", "SET NULL", "RESTRICT", "NO ACTION"] as const;

/**
 * What happens to a row when the row that it points at is deleted.
 * @internal
 */
export type ReferentialAction = typeof REFERENTIAL_ACTIONS[number];

export const UPDATE_ACTIONS = [...REFERENTIAL_ACTIONS, "SET DEFAULT"] as const;

/**
 * What a foreign key can have that no model declares.
 * @internal
 */
export interface ForeignKeyExtras {
  /** What happens to a row when the key that it points at changes. */
  readonly onUpdate?: ReferentialAction | "SET DEFAULT";
  /** Lets the check wait for the commit, and says whether it does so unasked. MySQL always checks at once. */
  readonly deferrable?: "DEFERRED" | "IMMEDIATE";
}

/** Without what goes without saying. */
export function extrasOf({ onUpdate, deferrable }: ForeignKeyExtras): ForeignKeyExtras {
  return { ...onUpdate && onUpdate !== "NO ACTION" && { onUpdate }, ...deferrable && { deferrable } };
}

export interface ForeignKeyDescription extends ForeignKeyExtras {
  readonly name: string;
  readonly columns: readonly string[];
  readonly target: TableName;
  readonly targetColumns: readonly string[];
  readonly onDelete: ReferentialAction;
}

export interface IndexDescription {
  readonly name: string;
  readonly columns: readonly string[];
  readonly unique: boolean;
  readonly where?: Expr;
  /** Present for the table's full-text index. */
  readonly search?: { readonly language?: string };
  /** Present for an index of vectors. */
  readonly nearest?: Metric;
}

export interface CheckDescription {
  readonly name: string;
  readonly condition: Expr;
}

export interface TableDescription extends TableName {
  readonly columns: readonly ColumnDescription[];
  readonly primaryKey: readonly string[];
  readonly foreignKeys: readonly ForeignKeyDescription[];
  readonly indexes: readonly IndexDescription[];
  readonly checks: readonly CheckDescription[];
  /** Present for a view. A model of a view that was made by hand has no `query`. */
  readonly view?: { readonly query?: Expr; readonly materialized?: boolean };
}

/** PostgreSQL cuts a longer name, and MySQL allows one more. */
export const MAX_NAME_BYTES = 63;

const encoder = new TextEncoder();

export function byteLength(text: string): number {
  return encoder.encode(text).length;
}

export function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 8);
}

/** Joins parts into a name that every database keeps whole. A long one is cut, and ends in a hash of all of it. */
export function generatedName(...parts: string[]): string {
  const name = parts.join("_");
  if (byteLength(name) <= MAX_NAME_BYTES) return name;
  const { read } = encoder.encodeInto(name, new Uint8Array(MAX_NAME_BYTES - 9));
  return `${name.slice(0, read)}_${shortHash(name)}`;
}

export function indexName(table: string, index: Omit<IndexDescription, "name">): string {
  const { columns, unique, where, search, nearest } = index;
  if (search) return generatedName(table, "search");
  if (nearest) return generatedName(table, ...columns, nearest.toLowerCase());
  return generatedName(table, ...columns, (where ? "partial_" : "") + (unique ? "key" : "idx"));
}

export function sameKind(a: IndexDescription, b: IndexDescription): boolean {
  return a.nearest === b.nearest && !a.search === !b.search && a.search?.language === b.search?.language;
}

export function foreignKeyName(table: string, columns: readonly string[]): string {
  return generatedName(table, ...columns, "fkey");
}

export function sameList(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i]);
}

/** `posts`, or `blog.posts`: for messages, and as a key. */
export function tableLabel({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** The tables that Rex keeps for itself. */
export const OWN_TABLES = {
  meta: "rex_meta",
  migrations: "rex_migrations",
  changes: "rex_changes",
  sockets: "rex_sockets",
} as const;

export function isOwnTable({ name }: TableName): boolean {
  return Object.values<string>(OWN_TABLES).includes(name);
}

/** Each list of columns by which no two rows are alike. */
export function uniqueSets({ primaryKey, indexes }: TableDescription): (readonly string[])[] {
  return [primaryKey, ...indexes.filter(({ unique, where }) => unique && !where).map(({ columns }) => columns)]
    .filter((columns) => columns.length > 0);
}

/** Whether a foreign key of one of `tables` has `target` as its target. */
export function isPointedAt(target: TableName, tables: readonly TableDescription[]): boolean {
  return tables.some(({ foreignKeys }) => foreignKeys.some((key) => tableLabel(key.target) === tableLabel(target)));
}

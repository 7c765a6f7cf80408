/**
 * The record of what was built from models, which is all that a diff may drop. It also keeps each thing as it was
 * declared, since a catalog forgets whatever makes no difference to its own database.
 */
import { Buffer } from "node:buffer";
import type { ColumnDefinition } from "../../sql/column_definition.ts";
import { columnDefinitionOf, foreignKeyDefinitionOf, indexDefinitionOf } from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { partsOf, portableSql, sqlOf } from "../../sql/portable_sql.ts";
import { Sql } from "../../sql/sql.ts";
import { type ColumnDescription, type TableDescription, tableLabel } from "../../sql/table.ts";
import {
  describeCheck,
  describeDefinedColumn,
  describeForeignKey,
  describeIndex,
  type ForeignKeyDefinition,
  type IndexDefinition,
  refusing,
} from "../../sql/table_definition.ts";
import type { TableName } from "../../sql/tree.ts";
import type { Adapter } from "../adapter.ts";
import { deleteSetting, ensureFormat, hasFormat, readSettings, writeSetting } from "../own_tables.ts";

const PREFIX = "owned:";

/** The parts of a table that the models own, under the name that they gave it. */
export interface Owned extends TableDescription {
  /** They own the table itself too. */
  readonly whole: boolean;
  /** An `adopted` column was read from the catalog, and says no more than that does. */
  readonly columns: readonly (ColumnDescription & { readonly adopted?: boolean })[];
}

/** The JSON of one row in `rex_meta`. */
interface Entry extends TableName {
  readonly whole: boolean;
  readonly columns: [name: string, definition: ColumnDefinition, adopted: boolean][];
  readonly foreignKeys: ForeignKeyDefinition[];
  readonly indexes: IndexDefinition[];
  readonly checks: [string, Sql][];
  readonly view?: Sql;
  readonly materialized?: boolean;
}

/** What JSON lacks is an object with one key, which starts with a NUL that no user's JSON can hold. */
function tagging(this: Record<string, unknown>, key: string, json: unknown): unknown {
  const item = this[key];
  if (item instanceof Sql) return { "\0sql": partsOf(Sql.node(item)) };
  if (item instanceof Date) return { "\0date": json };
  if (item instanceof Uint8Array) return { "\0bytes": Buffer.from(item).toString("base64") };
  return typeof item === "bigint" ? { "\0bigint": `${item}` } : json;
}

const UNTAG = new Map<string, (json: never) => unknown>([
  ["\0sql", sqlOf],
  ["\0date", (text: string) => new Date(text)],
  ["\0bytes", (text: string) => new Uint8Array(Buffer.from(text, "base64"))],
  ["\0bigint", BigInt],
]);

function untagging(_: string, json: unknown): unknown {
  const [tag, content] = Object.entries(typeof json === "object" ? json ?? {} : {})[0] ?? [];
  return UNTAG.get(tag!)?.(content as never) ?? json;
}

function print(owned: Owned, dialect: Dialect): string {
  const { name, schema, whole, view } = owned;
  const entry: Entry = {
    name,
    schema,
    whole,
    columns: owned.columns.map((item) => [item.name, columnDefinitionOf(item, dialect), item.adopted ?? false]),
    foreignKeys: owned.foreignKeys.map((key) => foreignKeyDefinitionOf(name, key)),
    indexes: owned.indexes.map((index) => ({ ...indexDefinitionOf(name, index, dialect), name: index.name })),
    checks: owned.checks.map((check) => [check.name, portableSql(check.condition, dialect)]),
    view: view?.query && portableSql(view.query, dialect),
    materialized: view?.materialized,
  };
  return JSON.stringify(entry, tagging);
}

function parse(text: string): Owned {
  const entry: Entry = JSON.parse(text, untagging);
  const refuse = refusing(tableLabel(entry));
  return {
    ...entry,
    columns: entry.columns.map(([name, item, adopted]) => ({ ...describeDefinedColumn(entry, name, item), adopted })),
    primaryKey: [],
    foreignKeys: entry.foreignKeys.map((key) => describeForeignKey(entry.name, key, refuse)),
    indexes: entry.indexes.map(({ name, ...index }) => ({ ...describeIndex(entry.name, index, refuse), name: name! })),
    checks: entry.checks.map(([name, condition]) => ({ ...describeCheck("check", condition, refuse), name })),
    view: entry.view && { query: Sql.node(entry.view), materialized: entry.materialized },
  };
}

export function nothingOf({ schema, name }: TableName): Owned {
  return { schema, name, whole: false, columns: [], primaryKey: [], foreignKeys: [], indexes: [], checks: [] };
}

/** By the label that the catalog gives each table. With `only`, just that one. */
export async function readLedger(adapter: Adapter, only?: TableName): Promise<Map<string, Owned>> {
  if (!await hasFormat(adapter, "owned")) return new Map();
  const settings = await readSettings(adapter, PREFIX + (only ? tableLabel(only) : ""));
  return new Map(settings.map(([name, text]) => [name.slice(PREFIX.length), parse(text)]));
}

export async function writeOwned(adapter: Adapter, stored: TableName, owned: Owned): Promise<void> {
  await ensureFormat(adapter, "owned");
  await writeSetting(adapter, PREFIX + tableLabel(stored), print(owned, adapter.dialect));
}

export async function forgetOwned(adapter: Adapter, stored: TableName): Promise<void> {
  if (await hasFormat(adapter, "owned")) await deleteSetting(adapter, PREFIX + tableLabel(stored));
}

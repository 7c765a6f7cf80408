/** The database's tables and views, under the names that the models and the ledger give them. */
import type { Adapter } from "../../database/adapter.ts";
import { type Owned, readLedger } from "../../database/schema/ledger.ts";
import { refineTypes, type StoredColumn, type StoredTable } from "../../database/schema/stored_tables.ts";
import { tentativeRows } from "../../database/schema/tentative.ts";
import type { Attachment } from "../../sql/catalog.ts";
import { isOwnTable, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { typeOf } from "../../sql/value_type.ts";
import { Likeness } from "./likeness.ts";
import type { Wanted } from "./wanted.ts";

export interface Existing {
  /** As it is now, which is where its rows are counted. */
  readonly stored: StoredTable;
  /** As it will be once the renames are done. */
  table: StoredTable;
  owned?: Owned;
  /** What was made by hand on it, and itself if it is such a view. They have the `stored` names. */
  readonly attached: readonly Attachment[];
  /** The present name of each column that is to be renamed. */
  readonly storedNames: Map<string, string>;
}

/** Puts back the declared spelling of all that still means the same, so that a `down` runs on any database. */
async function asDeclared(adapter: Adapter, table: StoredTable, owned: Owned): Promise<StoredTable> {
  const alike = new Likeness(adapter, table);
  const restored = async <T extends { readonly name: string }, Declared extends { readonly name: string }>(
    found: readonly T[],
    declared: readonly Declared[],
    restore: (found: T, declared: Declared) => Promise<T>,
  ): Promise<T[]> => {
    const items: T[] = [];
    for (const item of found) {
      const own = declared.find(({ name }) => name === item.name);
      items.push(own ? await restore(item, own) : item);
    }
    return items;
  };
  const columns = await restored(table.columns, owned.columns, async (found, own): Promise<StoredColumn> => {
    if (own.adopted) return found;
    const typed = found.exact || !await alike.storage(found, own) ? found : { ...found, ...typeOf(own), exact: true };
    return {
      ...typed,
      default: await alike.defaults(found, own) ? own.default : found.default,
      computed: await alike.expressions(found.computed, own.computed, own) ? own.computed : found.computed,
    };
  });
  return {
    ...table,
    columns,
    indexes: await restored(table.indexes, owned.indexes, async (a, b) => await alike.indexes(a, b) ? b : a),
    checks: await restored(
      table.checks,
      owned.checks,
      async (a, b) => await alike.expressions(a.condition, b.condition) ? b : a,
    ),
  };
}

/** By label. With `all`, also the ones that no model could mean are described in full. */
export async function readExisting(
  adapter: Adapter,
  wanted: readonly Wanted[],
  all: boolean,
): Promise<Map<string, Existing>> {
  const { dialect, rows } = adapter;
  const listed = [...await dialect.introspect(rows), ...await dialect.catalog.views(tentativeRows(adapter))];
  const catalog = new Map(listed.filter((table) => !isOwnTable(table)).map((table) => [tableLabel(table), table]));
  const ledger = await readLedger(adapter);
  const attachments = Map.groupBy(await dialect.catalog.attachments(rows), ({ table }) => tableLabel(table));

  // A model may name the default schema, or spell a table in another case where that is allowed.
  const spellings = new Map<string, TableName>();
  const named = wanted.flatMap((
    { table, formerNames },
  ) => [table, ...table.foreignKeys.map((key) => key.target), ...formerNames]);
  for (const { schema, name } of named) {
    const mayDiffer = schema !== undefined ||
      [...catalog.values()].some((table) => table.name.toLowerCase() === name.toLowerCase());
    const found: TableDescription | undefined = catalog.get(tableLabel({ schema, name })) ??
      (mayDiffer ? (await dialect.introspect(rows, { schema, name }))[0] : undefined);
    if (!found) continue;
    const label = tableLabel(found);
    if (!catalog.has(label)) catalog.set(label, found);
    const declared = ledger.get(label);
    const isMoving = declared && named.some((other) => tableLabel(other) === tableLabel(declared));
    if (!spellings.has(label)) {
      spellings.set(label, isMoving ? { schema: declared.schema, name: declared.name } : { schema, name });
    }
  }
  const spelled = (table: TableName): TableName => {
    const { schema, name } = spellings.get(tableLabel(table)) ?? ledger.get(tableLabel(table)) ?? table;
    return { schema, name };
  };

  const existing = new Map<string, Existing>();
  for (const [label, found] of catalog) {
    const owned = ledger.get(label);
    const typed = refineTypes(found, owned, dialect);
    const exact = owned && !found.view && (all || spellings.has(label))
      ? await asDeclared(adapter, typed, owned)
      : typed;
    const foreignKeys = exact.foreignKeys.map((key) => ({ ...key, target: spelled(key.target) }));
    const table = { ...exact, ...spelled(found), foreignKeys };
    const special = owned?.indexes.filter(({ search, nearest }) => search || nearest) ?? [];
    const attached = (attachments.get(label) ?? []).filter(({ kind }) => kind !== "view" || !owned?.view)
      .filter(({ kind, name }) => kind !== "index" || !special.some((index) => index.name === name))
      .map((item) => ({ ...item, table: spelled(found) }));
    existing.set(tableLabel(table), { stored: table, table, owned, attached, storedNames: new Map() });
  }
  return existing;
}

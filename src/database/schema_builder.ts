import { MigrationError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import type { Alteration } from "../sql/alteration.ts";
import { withNamesAlong } from "../sql/altered.ts";
import { checkName, type ColumnDefinition } from "../sql/column_definition.ts";
import type { Sql } from "../sql/sql.ts";
import { tableLabel } from "../sql/table.ts";
import {
  checkLists,
  describeCheck,
  describeDefinedColumn,
  describeForeignKey,
  describeIndex,
  describeTable,
  type ForeignKeyDefinition,
  type IndexDefinition,
  refusing,
  type TableDefinition,
  tableNameOf,
  type TableReference,
} from "../sql/table_definition.ts";
import type { Adapter } from "./adapter.ts";
import { runCall } from "./schema/call.ts";
import { addColumn, alterColumn, dropColumn, setPrimaryKey } from "./schema/column_changes.ts";
import { indexCreation, indexRenaming, keyAddition, keyRemoval } from "./schema/index_changes.ts";
import { partOf, type StoredTable } from "./schema/stored_tables.ts";
import { createView, describeView, dropView, type ViewOptions } from "./schema/views.ts";
import { type BuilderContext, Workshop } from "./schema/workshop.ts";

/** For a step that would keep a large table's writers waiting. */
export interface OnlineOption {
  /** Lets writes go on, on PostgreSQL. The migration needs `transaction: false`. */
  readonly online?: boolean;
}

/** For a NOT NULL column of a table that has rows. */
export interface FillOption {
  /** The value, or the `sql` constant, for the rows that have none. It does not become the default. */
  readonly fill?: unknown;
}

/**
 * Creates and changes tables in the same words on every database. It is an adapter's `schema`.
 * @internal
 */
export class SchemaBuilder {
  readonly #adapter: Adapter;
  readonly #context?: BuilderContext;

  constructor(adapter: Adapter, context?: BuilderContext) {
    this.#adapter = adapter;
    this.#context = context;
  }

  async hasTable(table: TableReference): Promise<boolean> {
    return await new Workshop(this.#adapter, this.#context).exists(tableNameOf(table));
  }

  async hasColumn(table: TableReference, name: string): Promise<boolean> {
    const found = await new Workshop(this.#adapter, this.#context).find(tableNameOf(table));
    return found?.columns.some((column) => column.name === name) ?? false;
  }

  async createTable(table: TableReference, definition: TableDefinition): Promise<void> {
    const described = describeTable(table, definition);
    await this.#change("createTable", table, [], (shop) => shop.createTable(described));
  }

  async dropTable(table: TableReference): Promise<void> {
    await this.#change("dropTable", table, [], (shop) => shop.dropTable(tableNameOf(table)));
  }

  /** The names that Rex gave its indexes and constraints follow. */
  async renameTable(table: TableReference, to: TableReference): Promise<void> {
    const change = { kind: "renameTable", to: tableNameOf(to), along: [] } as const;
    await this.#alter("renameTable", table, [], (found) => withNamesAlong(found, change, this.#adapter.dialect));
  }

  async addColumn(
    table: TableReference,
    name: string,
    definition: ColumnDefinition,
    options: FillOption = {},
  ): Promise<void> {
    checkOptions("addColumn", options, ["fill"], MigrationError);
    const column = describeDefinedColumn(tableNameOf(table), name, definition);
    await this.#onTable("addColumn", table, [name], (shop, found) => addColumn(shop, found, column, options.fill));
  }

  /** The indexes, keys and checks that use it go with it. */
  async dropColumn(table: TableReference, name: string): Promise<void> {
    await this.#onTable("dropColumn", table, [name], (shop, found) => dropColumn(shop, found, name));
  }

  async renameColumn(table: TableReference, name: string, to: string): Promise<void> {
    checkName(to, refusing(`a column of ${tableLabel(tableNameOf(table))}`));
    await this.#alter("renameColumn", table, [name], (found) => {
      const from = partOf(found, "column", found.columns, name).name;
      return withNamesAlong(found, { kind: "renameColumn", from, to, along: [] }, this.#adapter.dialect);
    });
  }

  /** `definition` is all that the column is to be. It fails, and changes nothing, if a stored value would not fit. */
  async alterColumn(
    table: TableReference,
    name: string,
    definition: ColumnDefinition,
    options: FillOption & OnlineOption = {},
  ): Promise<void> {
    const online = this.#online("alterColumn", options, ["fill"]);
    const column = describeDefinedColumn(tableNameOf(table), name, definition);
    const work = (shop: Workshop, found: StoredTable): Promise<void> =>
      alterColumn(shop, found, column, options.fill, online);
    await this.#onTable("alterColumn", table, [name], work, online);
  }

  /** An empty list leaves the table without a key. */
  async setPrimaryKey(table: TableReference, columns: readonly string[]): Promise<void> {
    await this.#onTable("setPrimaryKey", table, [], (shop, found) => setPrimaryKey(shop, found, columns));
  }

  async createIndex(table: TableReference, definition: IndexDefinition, options: OnlineOption = {}): Promise<void> {
    const [online, { name }] = [this.#online("createIndex", options), tableNameOf(table)];
    const index = describeIndex(name, definition, refusing(`an index of ${name}`));
    await this.#alter("createIndex", table, [index.name], (found) => indexCreation(found, index, online), online);
  }

  async dropIndex(table: TableReference, name: string): Promise<void> {
    await this.#alter("dropIndex", table, [name], (found) => ({
      kind: "dropIndex",
      index: partOf(found, "index", found.indexes, name),
    }));
  }

  async renameIndex(table: TableReference, name: string, to: string): Promise<void> {
    checkName(to, refusing(`an index of ${tableLabel(tableNameOf(table))}`));
    await this.#alter("renameIndex", table, [name], (found) => indexRenaming(found, name, to));
  }

  async addForeignKey(
    table: TableReference,
    definition: ForeignKeyDefinition,
    options: OnlineOption = {},
  ): Promise<void> {
    const [online, { name }] = [this.#online("addForeignKey", options), tableNameOf(table)];
    const key = describeForeignKey(name, definition, refusing(`a foreign key of ${name}`));
    await this.#alter("addForeignKey", table, key.columns, (found) => keyAddition(found, key, online), online);
  }

  /** A key is found by its columns, since on SQLite it may have no name. */
  async dropForeignKey(table: TableReference, columns: readonly string[]): Promise<void> {
    const wanted = [columns].flat().join(", ");
    await this.#alter("dropForeignKey", table, [wanted], (found) => keyRemoval(found, wanted));
  }

  async addCheck(table: TableReference, name: string, condition: Sql, options: OnlineOption = {}): Promise<void> {
    const online = this.#online("addCheck", options);
    const check = describeCheck(name, condition, refusing(`a check of ${tableLabel(tableNameOf(table))}`));
    await this.#alter("addCheck", table, [name], () => ({ kind: "addCheck", check, online }), online);
  }

  async dropCheck(table: TableReference, name: string): Promise<void> {
    await this.#alter("dropCheck", table, [name], (found) => ({
      kind: "dropCheck",
      check: partOf(found, "check", found.checks, name),
    }));
  }

  async createView(view: TableReference, select: Sql, options: ViewOptions = {}): Promise<void> {
    const described = describeView(tableNameOf(view), select, options);
    await this.#change("createView", view, [], (shop) => createView(shop, described, options.adopt));
  }

  async dropView(view: TableReference, options: Pick<ViewOptions, "materialized"> = {}): Promise<void> {
    checkOptions("dropView", options, ["materialized"], MigrationError);
    await this.#change("dropView", view, [], (shop) => dropView(shop, tableNameOf(view), options.materialized));
  }

  /**
   * Hands a table that was made by hand over to the models, with its columns, indexes, foreign keys and checks, but
   * for those named in `except`. What the models then stop declaring, a generated migration drops.
   */
  async adopt(table: TableReference, options: { readonly except?: readonly string[] } = {}): Promise<void> {
    checkOptions("adopt", options, ["except"], MigrationError);
    const [{ except = [] }, name] = [options, tableNameOf(table)];
    checkLists({ except }, (problem) => new MigrationError(`Cannot adopt ${tableLabel(name)}: ${problem}.`));
    await this.#onTable("adopt", table, [], (shop, found) => shop.adopt(found, name, except));
  }

  /** Has triggers log the table's changes, and creates the change log if there is none. */
  async installCapture(table: TableReference): Promise<void> {
    await this.#capture("installCapture", table, true);
  }

  /** The log stays, and a server that watches the table installs the triggers again. */
  async removeCapture(table: TableReference): Promise<void> {
    await this.#capture("removeCapture", table, false);
  }

  #capture(method: string, table: TableReference, wanted: boolean): Promise<void> {
    return this.#onTable(method, table, [], (shop, found) => shop.setCapture(found, tableNameOf(table), wanted));
  }

  /** Only a database whose changes block has an online form. */
  #online(method: string, options: OnlineOption, others: readonly string[] = []): boolean {
    checkOptions(method, options, ["online", ...others], MigrationError);
    if (!options.online || !this.#adapter.dialect.alter.blocking) return false;
    if (!this.#adapter.inTransaction || this.#context?.sketch) return true;
    throw new MigrationError(`An online ${method} cannot run in a transaction. Give its migration transaction: false.`);
  }

  #alter(
    method: string,
    table: TableReference,
    parts: readonly string[],
    change: (found: StoredTable) => Alteration,
    online = false,
  ): Promise<void> {
    return this.#onTable(method, table, parts, (shop, found) => shop.alter(found, change(found)), online);
  }

  #onTable(
    method: string,
    table: TableReference,
    parts: readonly string[],
    work: (shop: Workshop, found: StoredTable) => Promise<unknown>,
    online = false,
  ): Promise<void> {
    return this.#change(
      method,
      table,
      parts,
      async (shop) => work(shop, await shop.describe(tableNameOf(table))),
      online,
    );
  }

  #change(
    method: string,
    table: TableReference,
    parts: readonly string[],
    work: (shop: Workshop) => Promise<unknown>,
    online = false,
  ): Promise<void> {
    return runCall(this.#adapter, this.#context, { method, table: tableNameOf(table), parts, online }, work);
  }
}

import { MigrationError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import type { Alteration } from "../sql/alteration.ts";
import { withNamesAlong } from "../sql/altered.ts";
import { checkName, type ColumnDefinition } from "../sql/column_definition.ts";
import { spell, tableRef } from "../sql/expressions.ts";
import type { Sql } from "../sql/sql.ts";
import { isOwnTable, type TableDescription, tableLabel } from "../sql/table.ts";
import {
  checkIndexed,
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
import { chooseCapture, keepingCapture } from "./keep_capture.ts";
import { addColumn, alterColumn, dropColumn, partOf, setPrimaryKey } from "./schema/column_changes.ts";
import type { StoredTable } from "./schema/stored_tables.ts";
import { createView, describeView, dropView, type ViewOptions } from "./schema/views.ts";
import { Workshop } from "./schema/workshop.ts";
import { changeSchema } from "./schema_lock.ts";

/** How a migration or `syncSchema` has its builder work. The caller then holds the schema lock and keeps capture. */
export interface BuilderContext {
  /** What is built comes from the models, so a later diff may drop it. */
  readonly owning?: boolean;
  /** For a dry run whose statements are not sent: the tables as they would be by now, by label. */
  readonly sketch?: Map<string, TableDescription | undefined>;
  /** With a sketch, hears of rows that stand in the way, in place of an error. An unsent write may have mended them. */
  doubt?(text: string): void;
  warn?(text: string): void;
  /** Wraps each call that changes something. Its statements go through `adapter.execute`. */
  step?(label: string, work: () => Promise<void>): Promise<void>;
}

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
    const name = tableNameOf(table);
    await this.#change("dropTable", table, [], async (shop) => {
      const { leftovers } = shop.adapter.dialect.search ?? {};
      const found = leftovers && await shop.find(name);
      await shop.drop(name, spell`DROP TABLE ${tableRef(name)}`);
      if (found?.indexes.some((index) => index.search)) await shop.send(leftovers!(found));
    });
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
    await this.#alter("createIndex", table, [index.name], (found) => {
      for (const column of index.columns) partOf(found, "column", found.columns, column);
      const refuse = refusing(`an index of ${name}`);
      checkIndexed(index, found.columns, refuse);
      if (index.search && !online && found.indexes.some(({ search }) => search)) {
        throw refuse("it has a search index already. Drop that one first");
      }
      return { kind: "createIndex", index, online };
    }, online);
  }

  async dropIndex(table: TableReference, name: string): Promise<void> {
    await this.#alter("dropIndex", table, [name], (found) => ({
      kind: "dropIndex",
      index: partOf(found, "index", found.indexes, name),
    }));
  }

  async renameIndex(table: TableReference, name: string, to: string): Promise<void> {
    checkName(to, refusing(`an index of ${tableLabel(tableNameOf(table))}`));
    await this.#alter("renameIndex", table, [name], (found) => {
      const index = partOf(found, "index", found.indexes, name);
      if (index.search) {
        throw new MigrationError(`Cannot rename ${name}: a search index takes its name from its table.`);
      }
      return { kind: "renameIndex", index, to };
    });
  }

  async addForeignKey(
    table: TableReference,
    definition: ForeignKeyDefinition,
    options: OnlineOption = {},
  ): Promise<void> {
    const [online, { name }] = [this.#online("addForeignKey", options), tableNameOf(table)];
    const key = describeForeignKey(name, definition, refusing(`a foreign key of ${name}`));
    await this.#alter("addForeignKey", table, key.columns, (found) => {
      for (const column of key.columns) partOf(found, "column", found.columns, column);
      return { kind: "addForeignKey", key, online };
    }, online);
  }

  /** A key is found by its columns, since on SQLite it may have no name. */
  async dropForeignKey(table: TableReference, columns: readonly string[]): Promise<void> {
    const wanted = [columns].flat().join(", ");
    await this.#alter("dropForeignKey", table, [wanted], (found) => {
      const keys = found.foreignKeys.map((key) => ({ name: key.columns.join(", "), key }));
      return { kind: "dropForeignKey", key: partOf(found, "foreign key on", keys, wanted).key };
    });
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
    await this.#onTable(
      "adopt",
      table,
      [],
      (shop, found) => shop.adopt(found, tableNameOf(table), options.except ?? []),
    );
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
    const name = tableNameOf(table);
    return this.#onTable(method, table, [], async (shop, found) => {
      if (found.view || isOwnTable(found)) {
        throw new MigrationError(`Cannot capture ${tableLabel(name)}: it is a view, or one of Rex's own tables.`);
      }
      if (!this.#context?.sketch) return await chooseCapture(shop.adapter, name, wanted);
      this.#context.warn?.(`The statements of ${method} ${tableLabel(name)} are not shown.`);
    });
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

  async #change(
    method: string,
    table: TableReference,
    parts: readonly string[],
    work: (shop: Workshop) => Promise<unknown>,
    online = false,
  ): Promise<void> {
    const [adapter, context, name] = [this.#adapter, this.#context, tableNameOf(table)];
    const run = async (on: Adapter): Promise<void> => {
      const step = context || isOwnTable(name) ? undefined : await keepingCapture(on);
      await work(new Workshop(on, context, step));
    };
    const whole = (): Promise<void> =>
      adapter.dialect.supports.transactionalDdl && !online ? adapter.atomically(run) : run(adapter);
    const label = `${method} ${[tableLabel(name), ...parts].join(".")}`;
    if (context?.step) await context.step(label, whole);
    else await (context || adapter.session || online ? whole() : changeSchema(adapter, run));
  }
}

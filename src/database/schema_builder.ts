import { createTables } from "../sql/ddl.ts";
import { spell, tableRef } from "../sql/expressions.ts";
import { describeTable, type TableDefinition, tableNameOf, type TableReference } from "../sql/table_definition.ts";
import type { Adapter } from "./adapter.ts";
import { runDdl } from "./run_ddl.ts";

/** Creates and changes tables in the same words on every database. It is an adapter's `schema`. */
export class SchemaBuilder {
  readonly #adapter: Adapter;

  constructor(adapter: Adapter) {
    this.#adapter = adapter;
  }

  async createTable(table: TableReference, definition: TableDefinition): Promise<void> {
    await runDdl(this.#adapter, createTables([describeTable(table, definition)], this.#adapter.dialect));
  }

  async dropTable(table: TableReference): Promise<void> {
    await runDdl(this.#adapter, [spell`DROP TABLE ${tableRef(tableNameOf(table))}`]);
  }

  async hasTable(table: TableReference): Promise<boolean> {
    return (await this.#adapter.dialect.introspect(this.#adapter.rows, tableNameOf(table))).length > 0;
  }
}

import { createTables } from "../sql/ddl.ts";
import { spell, tableRef } from "../sql/expressions.ts";
import type { TableDescription } from "../sql/table.ts";
import { describeTable, type TableDefinition, tableNameOf, type TableReference } from "../sql/table_definition.ts";
import type { Adapter } from "./adapter.ts";
import { runDdl } from "./run_ddl.ts";

/** How a migration or `syncSchema` has its builder work. The caller then holds the schema lock and keeps capture. */
export interface BuilderContext {
  /** What is built comes from the models, so a later diff may drop it. */
  readonly owning?: boolean;
  /** For a dry run whose statements are not sent: the tables as they would be by now, by label. */
  readonly sketch?: Map<string, TableDescription | undefined>;
  warn?(text: string): void;
  /** Wraps each call that changes something. Its statements go through `adapter.execute`. */
  step?(label: string, work: () => Promise<void>): Promise<void>;
}

/** Creates and changes tables in the same words on every database. It is an adapter's `schema`. */
export class SchemaBuilder {
  readonly #adapter: Adapter;

  constructor(adapter: Adapter, _context?: BuilderContext) {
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

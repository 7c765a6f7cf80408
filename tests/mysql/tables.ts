import type { Adapter } from "../../src/database/adapter.ts";
import { foldEnums } from "../../src/sql/enums.ts";
import type { TableDescription } from "../../src/sql/table.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

interface Tables extends TestDatabase {
  readonly schema: Adapter["schema"];
  rows(sql: string): Promise<Record<string, unknown>[]>;
  /** SHOW CREATE TABLE. */
  shown(table: string): Promise<string>;
  described(table: string): Promise<TableDescription>;
}

/** With one connection, so that a setting that is left behind shows. */
export function onMySql(name: string, body: (db: Tables) => Promise<void>): void {
  onEveryDatabase(name, (db) => {
    const adapter = db.adapter as Adapter;
    const rows = async (sql: string) => (await adapter.execute(sql)).rows as Record<string, unknown>[];
    return body({
      ...db,
      schema: adapter.schema,
      rows,
      shown: async (table) => String((await rows(`SHOW CREATE TABLE ${table}`))[0]["Create Table"]),
      described: async (name) =>
        foldEnums((await adapter.dialect.introspect(adapter.rows, { name }))[0], adapter.dialect),
    });
  }, { only: "mysql", config: { poolSize: 1 } });
}

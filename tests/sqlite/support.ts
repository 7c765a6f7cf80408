import type { Adapter } from "../../src/database/adapter.ts";
import { foldEnums } from "../../src/sql/enums.ts";
import { keyword } from "../../src/sql/expressions.ts";
import type { TableDescription } from "../../src/sql/table.ts";
import { onEveryDatabase } from "../support/databases.ts";

export interface Sqlite {
  readonly adapter: Adapter;
  readonly schema: Adapter["schema"];
  run(sql: string): Promise<unknown>;
  rows(sql: string): Promise<unknown[][]>;
  /** The CREATE statement that SQLite keeps. */
  stored(name: string): Promise<string>;
  describe(table: string): Promise<TableDescription>;
}

/** Runs a test on a database that `script` has set up. */
export function onSqlite(name: string, script: string, body: (db: Sqlite) => unknown) {
  onEveryDatabase(name, async (db) => {
    const adapter = db.adapter as Adapter;
    const { dialect } = adapter;
    if (script) await adapter.execute(script);
    await body({
      adapter,
      schema: adapter.schema,
      run: (sql) => adapter.execute(sql),
      rows: (sql) => adapter.rows(keyword(sql)),
      stored: async (name) =>
        (await adapter.execute<{ sql: string }>("SELECT sql FROM sqlite_schema WHERE name = ?", [name])).rows[0]?.sql,
      describe: async (name) => foldEnums((await dialect.introspect(adapter.rows, { name }))[0], dialect),
    });
  }, { only: "sqlite" });
}

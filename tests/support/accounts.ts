/** A small table for the tests of connections and transactions. */
import { BaseModel, Column, type DatabaseAdapter, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase, type Options, type TestDatabase } from "./databases.ts";

@Model({ tableName: "accounts" })
export class Account extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 40, unique: true })
  name!: string;
  @Column({ type: "integer", defaultValue: 0 })
  balance!: number;
}

export const NO_SERVER = { sqlite: "SQLite is a file, with no connection to lose" };
export const ONE_WRITER = { sqlite: "SQLite runs one writing transaction at a time" };

export function open(adapter: DatabaseAdapter, name: string) {
  return adapter.execute("insert into accounts (name) values (?)", [name]);
}

export async function names(adapter: DatabaseAdapter): Promise<string[]> {
  return (await adapter.execute("select name from accounts order by name")).rows.map((row) => row.name);
}

/** Runs a test on an empty `accounts`, with the default pool and with a pool of one. */
export function withEveryPool(name: string, body: (db: TestDatabase) => unknown, options: Options = {}) {
  for (const poolSize of [10, 1]) {
    onEveryDatabase(`${name} (pool of ${poolSize})`, async (db) => {
      await db.sync(Account);
      await body(db);
    }, { ...options, config: { poolSize, ...options.config } });
  }
}

/** Holds each caller until `count` have come. Later ones pass at once. */
export function meetingOf(count: number) {
  const { promise, resolve } = Promise.withResolvers<void>();
  return () => (--count === 0 && resolve(), promise);
}

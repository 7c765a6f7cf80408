import { Sql } from "../sql/sql.ts";
import type { Fragment } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";

/** Runs DDL as a user's own would run, and all or nothing where the database can. */
export async function runDdl(adapter: Adapter, statements: readonly Fragment[]): Promise<void> {
  const runAll = async (target: Adapter): Promise<void> => {
    for (const statement of statements) await target.execute(new Sql(statement));
  };
  await (adapter.dialect.supports.transactionalDdl ? adapter.atomically(runAll) : runAll(adapter));
}

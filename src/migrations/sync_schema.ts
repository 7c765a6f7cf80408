import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { runDdl } from "../database/run_ddl.ts";
import { changeSchema } from "../database/schema_lock.ts";
import { ConfigError, MigrationError } from "../errors/errors.ts";
import { declaredModels } from "../model/declarations.ts";
import { metasOf } from "../model/metadata.ts";
import { tablesOf } from "../model/tables.ts";
import type { ModelClass } from "../query/types.ts";
import { createTables } from "../sql/ddl.ts";
import { type TableDescription, tableLabel } from "../sql/table.ts";

function assertHasColumns(wanted: TableDescription, found: TableDescription): void {
  const present = new Set(found.columns.map(({ name }) => name.toLowerCase()));
  const missing = wanted.columns.filter(({ name }) => !present.has(name.toLowerCase())).map(({ name }) => name);
  if (missing.length === 0) return;
  throw new MigrationError(
    `The table ${tableLabel(wanted)} exists without ${missing.join(", ")}. syncSchema only creates tables: ` +
      `add the columns in a migration.`,
  );
}

/** Creates the tables that these models need and the database lacks, with their keys, indexes and join tables. */
export async function syncSchema(adapter: DatabaseAdapter, models?: readonly ModelClass[]): Promise<void> {
  if (models !== undefined && !Array.isArray(models)) throw new ConfigError("syncSchema takes a list of models.");
  const wanted = tablesOf(metasOf(models ?? declaredModels));
  await changeSchema(chooseAdapter(adapter), async (locked) => {
    const { dialect, rows } = locked;
    const missing: TableDescription[] = [];
    for (const table of wanted) {
      const [found] = await dialect.introspect(rows, table);
      if (found) assertHasColumns(table, found);
      else missing.push(table);
    }
    for (const { name, foreignKeys } of missing) {
      for (const { target } of foreignKeys) {
        if (wanted.some((table) => tableLabel(table) === tableLabel(target)) || await locked.schema.hasTable(target)) {
          continue;
        }
        throw new MigrationError(
          `${name} points at ${tableLabel(target)}, which does not exist. Add its model to the list.`,
        );
      }
    }
    await runDdl(locked, createTables(missing, dialect));
  });
}

/** The changes to indexes and foreign keys, checked against the table as it is. */
import { MigrationError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import type { Alteration } from "../../sql/alteration.ts";
import type { ForeignKeyDescription, IndexDescription } from "../../sql/table.ts";
import { checkIndexed, refusing } from "../../sql/table_definition.ts";
import { partOf, type StoredTable } from "./stored_tables.ts";

export function indexCreation(table: StoredTable, index: IndexDescription, online: boolean): Alteration {
  for (const column of index.columns) partOf(table, "column", table.columns, column);
  const refuse = refusing(`an index of ${table.name}`);
  checkIndexed(index, table.columns, refuse);
  if (index.search && !online && table.indexes.some(({ search }) => search)) {
    throw refuse("it has a search index already. Drop that one first");
  }
  return { kind: "createIndex", index, online };
}

export function indexRenaming(table: StoredTable, name: string, to: string): Alteration {
  const index = partOf(table, "index", table.indexes, name);
  if (!index.search) return { kind: "renameIndex", index, to };
  throw new MigrationError(`Cannot rename ${quoted(name)}: a search index takes its name from its table.`);
}

export function keyAddition(table: StoredTable, key: ForeignKeyDescription, online: boolean): Alteration {
  for (const column of key.columns) partOf(table, "column", table.columns, column);
  return { kind: "addForeignKey", key, online };
}

/** `columns` has a comma and a space between them. */
export function keyRemoval(table: StoredTable, columns: string): Alteration {
  const keys = table.foreignKeys.map((key) => ({ name: key.columns.join(", "), key }));
  return { kind: "dropForeignKey", key: partOf(table, "foreign key on", keys, columns).key };
}

/** The server commits each DDL statement at once, so a change is one ALTER TABLE wherever it can be. */
import type { Alter, Alteration } from "../../sql/alteration.ts";
import { checkDefinition, foreignKeyDefinition } from "../../sql/ddl.ts";
import type { ForeignKeyDescription } from "../../sql/table.ts";
import type { Fragment } from "../../sql/tree.ts";
import { type AlteredTable, alterTable, readTable } from "./altered_table.ts";
import { canonical } from "./canonical.ts";
import { columnRows } from "./catalog.ts";
import { addColumn, alterColumn } from "./column_changes.ts";
import { definitionOf } from "./column_clauses.ts";
import { lossy } from "./conversions.ts";
import { dialectFor } from "./dialect.ts";
import { createIndex } from "./indexes.ts";
import { dropCheck, dropColumn, removing } from "./removals.ts";
import { renameColumn, renameIndexes, renameTable } from "./renames.ts";
import type { Server } from "./server.ts";
import { named, sameName } from "./shown_table.ts";
import { quote } from "./spelling.ts";

/** Text can only point at text of the same collation, which in a table that Rex did not make may be any. */
async function matchCollations(altered: AlteredTable, key: ForeignKeyDescription): Promise<string[]> {
  const collationsIn = async (table: string, names: readonly string[]): Promise<(string | undefined)[]> => {
    const rows = await columnRows(altered.run, table);
    return names.map((name) => rows.find((row) => sameName(row.column_name, name))?.collation_name);
  };
  const own = await collationsIn(altered.table.name, key.columns);
  return (await collationsIn(key.target.name, key.targetColumns)).flatMap((collation, i) =>
    collation && collation !== (own[i] ?? altered.server.collation)
      ? `MODIFY ${definitionOf(altered, named(altered.table.columns, key.columns[i])!, { collation })}`
      : []
  );
}

function setPrimaryKey(altered: AlteredTable, columns: readonly string[]): string[] {
  const parts = columns.map(quote);
  return [
    ...removing(altered, { indexes: altered.shown.indexes.filter(({ kind }) => kind === "PRIMARY"), added: [parts] }),
    ...parts.length > 0 ? [`ADD PRIMARY KEY (${parts.join(", ")})`] : [],
  ];
}

async function statements(altered: AlteredTable, change: Alteration): Promise<Fragment[]> {
  const { table, shown, dialect } = altered;
  switch (change.kind) {
    case "renameTable":
      return renameTable(altered, change.to.name, change.along);
    case "addColumn":
      return addColumn(altered, change.column, change.fill);
    case "dropColumn":
      return alterTable(altered, dropColumn(altered, change.column.name));
    case "renameColumn":
      return await renameColumn(altered, change.from, change.to, change.along);
    case "alterColumn":
      return await alterColumn(altered, change.from, change.to);
    case "setPrimaryKey":
      return alterTable(altered, setPrimaryKey(altered, change.columns));
    case "createIndex":
      return change.online && named(table.indexes, change.index.name)
        ? []
        : createIndex(table, change.index, altered.server);
    case "dropIndex":
      return alterTable(altered, removing(altered, { indexes: [named(shown.indexes, change.index.name)!] }));
    case "renameIndex":
      return alterTable(altered, renameIndexes(altered, [[change.index.name, change.to]]));
    case "addForeignKey":
      if (change.online && named(table.foreignKeys, change.key.name)) return [];
      return alterTable(altered, [
        ...await matchCollations(altered, change.key),
        `ADD ${foreignKeyDefinition(change.key, dialect)}`,
      ]);
    case "dropForeignKey":
      return alterTable(altered, removing(altered, { keys: [named(shown.foreignKeys, change.key.name)!] }));
    case "addCheck":
      if (change.online && named(table.checks, change.check.name)) return [];
      return alterTable(altered, [`ADD ${checkDefinition(change.check, dialect)}`]);
    case "dropCheck":
      return alterTable(altered, [dropCheck(altered, change.check)]);
  }
}

export function alterFor(server: Server): Alter {
  return {
    statements: async (run, table, change) =>
      await statements(await readTable(run, server, dialectFor(server), table), change),
    canonical: (run, table, subject) => canonical(run, server, dialectFor(server), table, subject),
    lossy,
  };
}

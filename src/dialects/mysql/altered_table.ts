/** The table that a change is planned for, and the pieces that every plan is made of. */
import { compileInline } from "../../sql/compiler.ts";
import { checkDefinition, columnDefinition, enumCheck, foreignKeyDefinition } from "../../sql/ddl.ts";
import type { Dialect, Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import type { TableDescription } from "../../sql/table.ts";
import type { Fragment } from "../../sql/tree.ts";
import { foreignKeys, listing } from "./catalog.ts";
import { indexDefinition, layoutOf } from "./indexes.ts";
import type { Server } from "./server.ts";
import { type Setting, withSettings } from "./settings.ts";
import { columnWithCheck, named, parseItems, sameName, type ShownTable, showTable, uses } from "./shown_table.ts";
import { quote } from "./spelling.ts";

export interface AlteredTable {
  readonly run: Run;
  readonly server: Server;
  readonly dialect: Dialect;
  readonly table: TableDescription;
  /** What the server has, and in a dry run also what only the description has yet. */
  readonly shown: ShownTable;
  /** What the server has. */
  readonly stored?: ShownTable;
}

function describedItems(
  table: TableDescription,
  server: Server,
  dialect: Dialect,
  stored: ShownTable | undefined,
): string[] {
  const checks = table.columns.flatMap((item) =>
    enumCheck(table.name, item, dialect).map((check) => ({ ...check, name: item.enumCheck ?? check.name }))
  );
  const ofTable = table.checks.filter(({ condition }) => !columnWithCheck(stored, compileInline(condition, dialect)));
  return [
    ...table.columns.map((item) => columnDefinition(item, dialect)),
    ...table.primaryKey.length > 0 ? [`PRIMARY KEY (${table.primaryKey.map(quote).join(", ")})`] : [],
    ...table.indexes.filter(({ name }) => !named(stored?.indexes ?? [], name)).flatMap((index) => {
      const { helpers, keys } = layoutOf(table, index, server);
      return [...helpers, indexDefinition(index, keys)].map((item) => compileInline(item, dialect));
    }),
    ...table.foreignKeys.map((key) => foreignKeyDefinition(key, dialect)),
    ...[...checks, ...ofTable].map((check) => checkDefinition(check, dialect)),
  ];
}

async function showIfThere(run: Run, server: Server, name: string): Promise<ShownTable | undefined> {
  const [found] = await listing(run, { view: "tables", fields: [], order: "table_name" }, name);
  return found && await showTable(run, server, name);
}

export async function readTable(
  run: Run,
  server: Server,
  dialect: Dialect,
  table: TableDescription,
): Promise<AlteredTable> {
  const stored = await showIfThere(run, server, table.name);
  const described = parseItems(describedItems(table, server, dialect, stored));
  const merged = <Item extends { readonly name: string }>(pick: (from: ShownTable) => readonly Item[]): Item[] => {
    const present = stored ? pick(stored) : [];
    return [...present, ...pick(described).filter(({ name }) => !named(present, name))];
  };
  const shown = {
    columns: merged((from) => from.columns),
    indexes: merged((from) => from.indexes),
    foreignKeys: merged((from) => from.foreignKeys),
    checks: merged((from) => from.checks),
    collation: stored ? stored.collation : server.collation,
  };
  return { run, server, dialect, table, shown, stored };
}

/** One ALTER TABLE, which the server makes wholly or not at all. No clauses need no statement. */
export function alterTable(
  { table }: AlteredTable,
  clauses: readonly string[],
  settings: readonly Setting[] = [],
): Fragment[] {
  if (clauses.length === 0) return [];
  return [keyword(withSettings(`ALTER TABLE ${quote(table.name)} ${clauses.join(", ")}`, settings))];
}

/** Whether a column is at either end of a foreign key. */
export async function isLinked({ run, table, shown }: AlteredTable, column: string): Promise<boolean> {
  const among = (names: readonly string[]): boolean => names.some((name) => sameName(name, column));
  if (shown.foreignKeys.some((key) => among(key.columns))) return true;
  // Only an indexed column can be pointed at, and finding out means reading every table's keys.
  if (!shown.indexes.some((index) => uses(index.parts.join(), column))) return false;
  return (await foreignKeys(run)).some((key) => key.target.name === table.name && among(key.targetColumns));
}

/** SQLite keeps each CREATE statement as it was written, so the dump is those. */
import type { Dump, DumpStep } from "../../sql/catalog.ts";
import { columnType } from "../../sql/ddl.ts";
import type { Dialect, Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import { scan } from "../../sql/scanner.ts";
import { doubleQuote } from "../../sql/standard_spelling.ts";
import { nameIn } from "../../sql/stored_text.ts";
import { isOwnTable, type TableDescription } from "../../sql/table.ts";
import { buildsIndex, parentsFirst, withStoredDefault } from "../shared_baseline.ts";
import { SEARCH_OBJECTS } from "./search_index.ts";

/** The words of a CREATE TABLE that say something which a description does not hold. */
const UNDESCRIBED = /^(collate|conflict|deferrable|desc|match|strict|unique|update|virtual|without)$/i;

async function exactly(
  run: Run,
  table: TableDescription,
  sql: string,
  dialect: Dialect,
): Promise<TableDescription | undefined> {
  const tokens = [...scan(sql, dialect.lexicon)];
  const count = (word: RegExp): number => tokens.filter(({ text }) => word.test(text)).length;
  const named = [...table.foreignKeys, ...table.checks].map(({ name }) => name);
  const hasOther = tokens.some(({ text }, at) =>
    UNDESCRIBED.test(text) || /^set default$/i.test(`${text} ${tokens[at + 1]?.text}`) ||
    (/^constraint$/i.test(text) && !named.includes(nameIn(tokens[at + 1])!))
  );
  const stored = await run(spell`SELECT replace(upper(type), ' ', ''), "notnull", hidden, dflt_value
    FROM pragma_table_xinfo(${value(table.name)}) ORDER BY cid`) as [string, number, number, string | null][];
  const isExact = !hasOther && count(/^check$/i) === table.checks.length &&
    count(/^autoincrement$/i) === table.columns.filter((column) => column.identity).length &&
    table.foreignKeys.every((key) => key.targetColumns.every(Boolean)) &&
    table.columns.every((column, i) => {
      const [declared, required, hidden] = stored[i];
      const isRequired = !column.nullable && !column.computed;
      return declared === columnType(column, dialect) && hidden !== 2 && (column.identity || !!required === isRequired);
    });
  if (!isExact) return undefined;
  const columns = table.columns.map((column, i) => withStoredDefault(column, stored[i][3], dialect));
  return { ...table, columns, foreignKeys: [], indexes: [] };
}

export async function dump(run: Run, dialect: Dialect): Promise<Dump> {
  // A virtual table makes its shadow tables itself.
  const rows = await run(spell`SELECT type, name, tbl_name, sql FROM sqlite_schema
    WHERE sql IS NOT NULL AND name NOT GLOB 'sqlite_*' AND NOT (type = 'trigger' AND name GLOB 'rex_capture_*')
      AND name NOT GLOB ${keyword(SEARCH_OBJECTS)}
      AND tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ORDER BY rowid`) as string[][];
  const objects = rows.map(([type, name, table, sql]) => ({ type, name, table, sql }))
    .filter(({ table }) => !isOwnTable({ name: table }));
  const ofType = (wanted: string): typeof objects => objects.filter(({ type }) => type === wanted);
  const dropped = ({ type, name, sql }: typeof objects[number]): DumpStep => ({
    up: sql,
    down: `DROP ${type.toUpperCase()} ${doubleQuote(name)}`,
  });

  const tables = new Map(ofType("table").map((object) => [object.name, object]));
  const described = parentsFirst((await dialect.introspect(run)).filter(({ name }) => tables.has(name)));
  const steps: DumpStep[] = [];
  const keys: DumpStep[] = [];
  for (const table of described) {
    const object = tables.get(table.name)!;
    tables.delete(table.name);
    const pointsAtTables = table.foreignKeys.every((key) => described.some(({ name }) => name === key.target.name));
    const exact = pointsAtTables ? await exactly(run, table, object.sql, dialect) : undefined;
    steps.push({ ...dropped(object), on: table, table: exact });
    // They are part of the table's own statement.
    if (exact) keys.push(...table.foreignKeys.map((key) => ({ up: "", on: table, key })));
  }
  steps.push(...tables.values().map(dropped));
  for (const { name, table, sql } of ofType("index")) {
    const on = described.find((item) => item.name === table);
    const index = on?.indexes.find((item) => item.name === name && buildsIndex(on, item, sql, dialect));
    steps.push({ up: sql, on, index });
  }
  for (const on of described) {
    steps.push(...on.indexes.filter(({ search }) => search).map((index) => ({ up: "", on, index })));
  }
  const views = ofType("view").map((view) => ({ ...dropped(view), view: { name: view.name } }));
  steps.push(...keys, ...views, ...ofType("trigger").map(({ sql }) => ({ up: sql })));
  return { steps, leftOut: ["pragmas, such as user_version"] };
}

/**
 * A search index is an FTS5 table with a copy of the text, kept by triggers that any program's SQLite can run. A second
 * table gives each key a number, since VACUUM may change the rowids of a table whose key is not one integer.
 */
import type { Alteration } from "../../sql/alteration.ts";
import type { Run } from "../../sql/dialect.ts";
import { identifier, keyword, spell, value } from "../../sql/expressions.ts";
import { doubleQuote } from "../../sql/standard_spelling.ts";
import { type IndexDescription, indexName, shortHash, type TableDescription } from "../../sql/table.ts";
import type { Fragment, TableName } from "../../sql/tree.ts";
import { unquote } from "./stored_sql.ts";

/** Matches the names of the tables and the triggers. */
export const SEARCH_OBJECTS = "'rex_search_*'";

const OPS = ["insert", "update", "delete"];

/** The tokenizer takes emoji that are newer than its tables for letters, and so their variation selector. */
const EMOJI = [[0x1F6D0, 0x1F6FF], [0x1F7E0, 0x1F7F0], [0x1F90C, 0x1F9FF], [0x1FA70, 0x1FAFF], [0xFE0E, 0xFE0F]];

export function textTable({ name }: TableName): string {
  return `rex_search_${name}_fts`;
}

export function keysTable({ name }: TableName): string {
  return `rex_search_${name}_keys`;
}

/** FTS5 keeps some names for itself, and its queries take few characters in one. */
export function textColumn(name: string): string {
  return `c${shortHash(name.toLowerCase())}`;
}

function dropTriggers({ name }: TableName): Fragment[] {
  return OPS.map((op) => spell`DROP TRIGGER IF EXISTS ${identifier(`rex_search_${name}_${op}`)}`);
}

export function dropSearch(table: TableName): Fragment[] {
  const tables = [textTable(table), keysTable(table)].map((name) => spell`DROP TABLE IF EXISTS ${identifier(name)}`);
  return [...dropTriggers(table), ...tables];
}

/** A table is without a key only between two steps of a migration. */
function keyOf({ primaryKey }: TableDescription): string[] {
  return primaryKey.length > 0 ? primaryKey.map(doubleQuote) : ["rowid"];
}

/** Reads from the table and not from NEW, since another trigger may have changed the row by now. */
function indexing(table: TableDescription, { columns }: IndexDescription, only?: "NEW"): string[] {
  const [name, text, keys] = [table.name, textTable(table), keysTable(table)].map(doubleQuote);
  const key = keyOf(table);
  const where = only ? ` WHERE ${key.map((part) => `_row.${part} = NEW.${part}`).join(" AND ")}` : "";
  return [
    `INSERT INTO ${keys} SELECT NULL, ${key.map((part) => `_row.${part}`).join(", ")} FROM ${name} AS _row${where}`,
    `INSERT INTO ${text} (rowid, ${columns.map(textColumn).join(", ")}) ` +
    `SELECT _keys.id, ${columns.map((item) => `_row.${doubleQuote(item)}`).join(", ")} FROM ${name} AS _row ` +
    `CROSS JOIN ${keys} AS _keys ON ${key.map((part, i) => `_keys.k${i} = +_row.${part}`).join(" AND ")}${where}`,
  ];
}

function createTriggers(table: TableDescription, index: IndexDescription): Fragment[] {
  const [name, text, keys] = [table.name, textTable(table), keysTable(table)].map(doubleQuote);
  const forgetting = (row: string): string[] => {
    const where = keyOf(table).map((part, i) => `k${i} = +${row}.${part}`).join(" AND ");
    return [
      `DELETE FROM ${text} WHERE rowid = (SELECT id FROM ${keys} WHERE ${where})`,
      `DELETE FROM ${keys} WHERE ${where}`,
    ];
  };
  const changed = [...keyOf(table), ...index.columns.map(doubleQuote)]
    .map((item) => `OLD.${item} IS NOT NEW.${item} COLLATE BINARY`);
  return OPS.map((op) => {
    const body = [
      ...op === "insert" ? [] : forgetting("OLD"),
      // In another program, REPLACE may have deleted a row of this key without firing a trigger.
      ...op === "delete" ? [] : [...forgetting("NEW"), ...indexing(table, index, "NEW")],
    ];
    return keyword(
      `CREATE TRIGGER ${doubleQuote(`rex_search_${table.name}_${op}`)} AFTER ${op.toUpperCase()} ON ${name}` +
        `${op === "update" ? ` WHEN ${changed.join(" OR ")}` : ""} BEGIN ${body.join("; ")}; END`,
    );
  });
}

export function createSearch(table: TableDescription, index: IndexDescription): Fragment[] {
  const { language = "simple" } = index.search!;
  const parts = keyOf(table).map((_, i) => `k${i}`).join(", ");
  const emoji = EMOJI.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i));
  const tokenizer = `${language === "english" ? "porter " : ""}unicode61 remove_diacritics 2 ` +
    `categories 'L* N* M*' separators '${String.fromCodePoint(...emoji)}'`;
  return [
    // A table that was dropped or rebuilt by hand leaves these behind.
    ...dropSearch(table),
    ...[
      `CREATE TABLE ${doubleQuote(keysTable(table))} (id INTEGER PRIMARY KEY, ${parts}, UNIQUE (${parts}))`,
      `CREATE VIRTUAL TABLE ${doubleQuote(textTable(table))} /* ${language} */ ` +
      `USING fts5(${index.columns.map(textColumn).join(", ")}, tokenize = "${tokenizer}")`,
      ...indexing(table, index),
    ].map(keyword),
    ...createTriggers(table, index),
  ];
}

/** An index that has lost a trigger, or whose columns were renamed by hand, counts as missing, and is made again. */
export async function readSearch(run: Run, table: string): Promise<IndexDescription[]> {
  const found = await run(spell`SELECT name, sql FROM sqlite_schema WHERE name GLOB ${keyword(SEARCH_OBJECTS)}
    AND tbl_name COLLATE NOCASE IN (${value(table)}, ${value(textTable({ name: table }))})`) as string[][];
  const [text, ...triggers] = ["fts", ...OPS].map((end) =>
    found.find(([name]) => name.toLowerCase() === `rex_search_${table}_${end}`.toLowerCase())?.[1]
  );
  const [, language, stored] = /\/\* (\w+) \*\/ USING fts5\((.*), tokenize/.exec(text ?? "") ?? [];
  if (!language || triggers.includes(undefined)) return [];
  const selected = /SELECT _keys\.id((?:, _row\."(?:[^"]|"")+")+)/.exec(triggers[0]!)?.[1] ?? "";
  const columns = (selected.match(/"(?:[^"]|"")+"/g) ?? []).map(unquote);
  if (columns.map(textColumn).join(", ") !== stored) return [];
  const index = { columns, unique: false, search: language === "simple" ? {} : { language } };
  return [{ name: indexName(table, index), ...index }];
}

/** The triggers name columns, so they are lifted for a change. One that touches what is indexed starts it afresh. */
export function keepingSearch(
  [before, after]: readonly TableDescription[],
  change: Alteration,
  statements: readonly Fragment[],
): Fragment[] {
  const [was, will] = [before, after].map(({ indexes }) => indexes.find((index) => index.search));
  if (!was || statements.length === 0 || ("index" in change && change.index.search)) return [...statements];
  if (!will) return [...dropSearch(before), ...statements];
  const shape = ({ name, primaryKey }: TableDescription, { columns }: IndexDescription): string =>
    JSON.stringify([name, primaryKey, columns]);
  const isKept = shape(before, was) === shape(after, will) &&
    !(change.kind === "alterColumn" && [...was.columns, ...before.primaryKey].includes(change.from.name));
  return isKept
    ? [...dropTriggers(before), ...statements, ...createTriggers(after, will)]
    : [...dropSearch(before), ...statements, ...createSearch(after, will)];
}

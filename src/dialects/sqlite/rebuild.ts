/** What ALTER TABLE cannot change is changed by copying the rows into a new table, made from the old one's text. */
import { MigrationError } from "../../errors/errors.ts";
import { compileInline } from "../../sql/compiler.ts";
import { createTable } from "../../sql/ddl.ts";
import type { Run } from "../../sql/dialect.ts";
import { column, identifier, keyword, list, spell, value } from "../../sql/expressions.ts";
import { doubleQuote, inlined } from "../../sql/standard_spelling.ts";
import type { TableDescription } from "../../sql/table.ts";
import type { Expr, Fragment } from "../../sql/tree.ts";
import { dialect } from "./dialect.ts";
import { SEARCH_OBJECTS } from "./search_index.ts";
import { edited, INTERIM, parseIndex, ROWID_NAMES, sameName, sameNames } from "./stored_sql.ts";
import { TableText } from "./table_text.ts";

export interface StoredIndex {
  readonly name: string;
  readonly sql: string;
}

/** A table as SQLite keeps it. */
export interface Stored {
  readonly text: TableText;
  /** Those that CREATE INDEX made. */
  readonly indexes: readonly StoredIndex[];
}

export interface Rebuilt extends Partial<Stored> {
  /** What to copy into a column, where that is not the old column of its name. */
  readonly source?: { readonly column: string; readonly value: Expr };
}

export function refusal(table: string, problem: string): MigrationError {
  return new MigrationError(`Cannot change ${table}: ${problem}.`);
}

export async function readStored(run: Run, table: TableDescription): Promise<Stored> {
  const rows = await run(spell`SELECT type, name, sql FROM sqlite_schema
    WHERE tbl_name = ${value(table.name)} COLLATE NOCASE AND type <> 'trigger' AND sql IS NOT NULL ORDER BY rowid`);
  const objects = (rows as string[][]).map(([type, name, sql]) => ({ type, name, sql }));
  const found = objects.find(({ type }) => type !== "index");
  if (found && !/^CREATE TABLE/i.test(found.sql)) {
    throw refusal(table.name, "it is a view or a virtual table. Drop it and create it again");
  }
  const text = found && new TableText(found.name, found.sql);
  if (text && sameNames(text.columns.map(({ name }) => name), table.columns.map(({ name }) => name))) {
    return { text, indexes: objects.filter((object) => object !== found) };
  }
  // In a dry run, the statements before this one may not have been sent.
  return {
    text: new TableText(table.name, compileInline(createTable(table, dialect), dialect)),
    indexes: table.indexes.filter((index) => !index.search).map((index) => ({
      name: index.name,
      sql: compileInline(dialect.ddl.createIndex(table, index)[0], dialect),
    })),
  };
}

/** Oldest first, since that decides the order in which they fire. Change capture and search install their own again. */
async function triggersOn(run: Run, table: string): Promise<Fragment[]> {
  const rows = await run(spell`SELECT sql, temporary FROM (
      SELECT rowid AS position, *, 0 AS temporary FROM sqlite_schema UNION ALL SELECT rowid, *, 1 FROM sqlite_temp_schema)
    WHERE type = 'trigger' AND tbl_name = ${value(table)} COLLATE NOCASE AND name NOT GLOB 'rex_capture_*'
      AND name NOT GLOB ${keyword(SEARCH_OBJECTS)}
    ORDER BY temporary, position`);
  return (rows as [string, number][])
    .map(([sql, temporary]) => keyword(temporary ? sql.replace(/^CREATE/i, "CREATE TEMP") : sql));
}

function copyRows(old: TableText, text: TableText, source: Rebuilt["source"]): Fragment {
  const pairs = text.columns.flatMap(({ name }): [string, Expr][] => {
    if (text.all("computed", name).length > 0) return [];
    if (source && sameName(source.column, name)) return [[name, source.value]];
    return old.column(name) ? [[name, column(name)]] : [];
  });
  // A full-text index finds its rows by their rowids.
  const rowid = ROWID_NAMES.find((name) => !text.column(name));
  const key = text.rowidColumn;
  if (rowid && old.hasRowid && !(key !== undefined && pairs.some(([name]) => sameName(name, key)))) {
    pairs.unshift([rowid, column(rowid)]);
  }
  // A constraint's own ON CONFLICT could skip or replace rows.
  return spell`INSERT OR ABORT INTO ${identifier(INTERIM + old.name)} (${list(pairs.map(([name]) => column(name)))})
  SELECT ${list(pairs.map(([, from]) => from))} FROM ${identifier(old.name)}`;
}

export function createStoredIndex({ sql }: StoredIndex, text: TableText): Fragment {
  const { keys, where } = parseIndex(sql);
  const expressions = where ? [...keys, where] : keys;
  return keyword(edited(sql, expressions.map((piece) => ({ ...piece, text: text.standalone(piece.text) }))));
}

export async function rebuild(run: Run, stored: Stored, changes: Rebuilt): Promise<Fragment[]> {
  const { text, indexes, source } = { ...stored, ...changes };
  const [name, interim] = [text.name, INTERIM + text.name];
  if (!text.hasRowid && text.all("primary").length === 0) {
    throw refusal(name, "a table WITHOUT ROWID must have a primary key. Give it another key first");
  }
  if ((await run(spell`PRAGMA foreign_keys`))[0][0] !== 0) {
    throw refusal(
      name,
      "SQLite has to rebuild the table, and cannot switch foreign keys off inside a transaction, so the rows that " +
        "point at it could be deleted. Make the change outside the transaction, or in a migration",
    );
  }
  const keepCounter = spell`INSERT INTO sqlite_sequence (name, seq)
  SELECT ${inlined(value(interim))}, seq FROM sqlite_sequence WHERE name = ${inlined(value(name))}`;
  return [
    keyword(text.createAs(doubleQuote(interim))),
    ...text.countsRows && stored.text.countsRows ? [keepCounter] : [],
    copyRows(stored.text, text, source),
    spell`DROP TABLE ${identifier(name)}`,
    // The modern rename refuses to run while a view or a trigger names a table that is missing.
    spell`PRAGMA legacy_alter_table = ON`,
    spell`ALTER TABLE ${identifier(interim)} RENAME TO ${identifier(name)}`,
    spell`PRAGMA legacy_alter_table = OFF`,
    ...indexes.map((index) => createStoredIndex(index, text)),
    ...await triggersOn(run, name),
  ];
}

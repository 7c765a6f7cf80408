import { quoted } from "../../errors/hints.ts";
import type { Alter, Alteration, Renaming } from "../../sql/alteration.ts";
import { altered } from "../../sql/altered.ts";
import { checkDefinition, foreignKeyDefinition } from "../../sql/ddl.ts";
import type { Run } from "../../sql/dialect.ts";
import { column, identifier, keyword, list, spell, value } from "../../sql/expressions.ts";
import { doubleQuote, inlined } from "../../sql/standard_spelling.ts";
import type { ForeignKeyDescription, IndexDescription, TableDescription } from "../../sql/table.ts";
import type { Fragment } from "../../sql/tree.ts";
import { addColumn, alterColumn, dropColumn, setPrimaryKey } from "./alter_columns.ts";
import { canonical } from "./canonical.ts";
import { dialect } from "./dialect.ts";
import { createStoredIndex, readStored, rebuild, refusal, type Stored } from "./rebuild.ts";
import { dropSearch, keepingSearch } from "./search_index.ts";
import { edited, INTERIM, isBracketed, parseIndex, sameName, sameNames } from "./stored_sql.ts";
import { type Clause, columnsIn, declares, findWord } from "./table_text.ts";

/** Renames checks, and the indexes that CREATE INDEX made. The name that Rex gave a foreign key is never read back. */
async function rename(run: Run, stored: Stored, renamings: readonly Renaming[]): Promise<Fragment[]> {
  const indexes = stored.indexes.map((index) => {
    const to = renamings.find(({ of, from }) => of === "index" && sameName(from, index.name))?.to;
    if (to === undefined) return index;
    return { name: to, sql: edited(index.sql, [{ ...parseIndex(index.sql).name, text: doubleQuote(to) }]) };
  });
  const { checks } = stored.text;
  const edits = renamings.flatMap(({ of, from, to }) => {
    const check = of === "check" && from !== to && checks.get(from);
    return check ? [{ start: check.start, end: check.parts[0].start, text: `CONSTRAINT ${doubleQuote(to)} ` }] : [];
  });
  if (edits.length > 0) return await rebuild(run, stored, { text: stored.text.edit(...edits), indexes });
  return [
    ...stored.indexes.filter((index) => !indexes.includes(index)).map(({ name }) =>
      spell`DROP INDEX ${identifier(name)}`
    ),
    ...indexes.filter((index) => !stored.indexes.includes(index)).map((index) => createStoredIndex(index, stored.text)),
  ];
}

function renameTable(from: string, to: string): Fragment[] {
  // SQLite takes a name that differs only in case for one that is in use.
  if (sameName(from, to)) return [...renameTable(from, INTERIM + from), ...renameTable(INTERIM + from, to)];
  return [spell`ALTER TABLE ${identifier(from)} RENAME TO ${identifier(to)}`];
}

/** The UNIQUE constraints behind an index that has no statement of its own. */
function constraintsOf({ text, indexes }: Stored, index: IndexDescription): Clause[] {
  if (!index.unique || indexes.some(({ name }) => sameName(name, index.name))) return [];
  return text.all("unique").filter((clause) => sameNames(columnsIn(clause), index.columns));
}

async function dropIndex(run: Run, stored: Stored, index: IndexDescription): Promise<Fragment[]> {
  const constraints = constraintsOf(stored, index);
  if (constraints.length === 0) return [spell`DROP INDEX ${identifier(index.name)}`];
  return await rebuild(run, stored, { text: stored.text.without(constraints) });
}

async function renameIndex(run: Run, stored: Stored, index: IndexDescription, to: string): Promise<Fragment[]> {
  const constraints = constraintsOf(stored, index);
  const { name } = stored.text;
  if (constraints.length === 0) return await rename(run, stored, [{ of: "index", from: index.name, to }]);
  if (constraints.some((clause) => findWord(clause, "conflict") >= 0)) {
    throw refusal(name, `${quoted(index.name)} has an ON CONFLICT clause, which a named index cannot. Keep its name`);
  }
  const keys = constraints[0].parts.find(isBracketed)?.text ?? `(${doubleQuote(index.columns[0])})`;
  return [
    ...await dropIndex(run, stored, index),
    spell`CREATE UNIQUE INDEX ${identifier(to)} ON ${identifier(name)} ${keyword(keys)}`,
  ];
}

/** With foreign keys switched off, the copy would take any row. */
function refuseOrphans(table: string, { columns, target, targetColumns }: ForeignKeyDescription): Fragment {
  const own = columns.map((name) => column(name, "child"));
  const matches = own.map((item, i) => spell`${column(targetColumns[i], "parent")} = ${item}`);
  const message = `Cannot add a foreign key to ${table} (${columns.join(", ")}): no row of ${target.name} matches `;
  return spell`SELECT rex_refuse(${
    inlined(value(message))
  } || COUNT(*) || ' of its rows. Correct or delete them first.')
  FROM ${identifier(table)} AS child WHERE ${list(own.map((item) => spell`${item} IS NOT NULL`), " AND ")}
  AND NOT EXISTS (SELECT 1 FROM ${identifier(target.name)} AS parent WHERE ${list(matches, " AND ")})
  HAVING COUNT(*) > 0`;
}

async function statements(run: Run, table: TableDescription, change: Alteration): Promise<Fragment[]> {
  // A virtual table can be renamed, though it has no text to edit.
  if (change.kind === "renameTable" && change.along.length === 0) return renameTable(table.name, change.to.name);
  const stored = await readStored(run, table);
  const { text } = stored;
  switch (change.kind) {
    case "renameTable":
      return [...await rename(run, stored, change.along), ...renameTable(table.name, change.to.name)];
    case "renameColumn":
      return [
        ...await rename(run, stored, change.along),
        spell`ALTER TABLE ${identifier(table.name)} RENAME COLUMN ${column(change.from)} TO ${column(change.to)}`,
      ];
    case "addColumn":
      return addColumn(run, stored, change.column, change.fill);
    case "dropColumn":
      return dropColumn(run, stored, change.column.name);
    case "alterColumn":
      return alterColumn(run, stored, change.from, change.to);
    case "setPrimaryKey":
      return setPrimaryKey(run, stored, change.columns);
    case "createIndex":
      return dialect.ddl.createIndex(table, change.index);
    case "dropIndex":
      return change.index.search ? dropSearch(table) : dropIndex(run, stored, change.index);
    case "renameIndex":
      return renameIndex(run, stored, change.index, change.to);
    case "addForeignKey":
      return [
        refuseOrphans(table.name, change.key),
        ...await rebuild(run, stored, { text: text.withConstraint(foreignKeyDefinition(change.key, dialect)) }),
      ];
    case "dropForeignKey":
      return rebuild(run, stored, {
        text: text.without(
          text.all("foreign").filter((key) => declares(key, change.key.columns, change.key.target.name)),
        ),
      });
    case "addCheck":
      return rebuild(run, stored, { text: text.withConstraint(checkDefinition(change.check, dialect)) });
    case "dropCheck": {
      const check = text.checks.get(change.check.name);
      return rebuild(run, stored, { text: text.without(check ? [check] : []) });
    }
  }
}

export const alter: Alter = {
  statements: async (run, table, change) =>
    keepingSearch([table, altered(table, change, dialect)], change, await statements(run, table, change)),
  canonical,
};

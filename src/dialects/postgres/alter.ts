import type { Alter, Alteration, Blocking, Renaming, Spelled } from "../../sql/alteration.ts";
import { sameForm, widens } from "../../sql/conversion.ts";
import {
  checkDefinition,
  columnDefinition,
  columnType,
  createSchemas,
  defaultClause,
  enumCheck,
  foreignKeyDefinition,
} from "../../sql/ddl.ts";
import type { Run } from "../../sql/dialect.ts";
import { column, identifier, keyword, list, spell, tableRef, value } from "../../sql/expressions.ts";
import { inlined } from "../../sql/standard_spelling.ts";
import {
  type ColumnDescription,
  generatedName,
  type IndexDescription,
  sameKind,
  sameList,
  type TableDescription,
} from "../../sql/table.ts";
import type { Expr, Fragment, TableName } from "../../sql/tree.ts";
import { scaleOf } from "../../sql/value_type.ts";
import { addConstraint, alterColumn, alterTable, changesChoices, changesType, lossy } from "./alter_column.ts";
import { dialect } from "./dialect.ts";
import { createIndex } from "./indexes.ts";
import { oidOf } from "./introspection.ts";

/** An index lives in its table's schema. */
function indexOf({ schema }: TableName, name: string): TableName {
  return { schema, name };
}

function renaming(table: TableName, { of, from, to }: Renaming): Fragment {
  if (of === "index") return spell`ALTER INDEX ${tableRef(indexOf(table, from))} RENAME TO ${identifier(to)}`;
  return alterTable(table, spell`RENAME CONSTRAINT ${identifier(from)} TO ${identifier(to)}`);
}

async function renameTable(run: Run, table: TableName, to: TableName): Promise<Fragment[]> {
  const [[current]] = await run(spell`SELECT current_schema()`) as string[][];
  const [was, schema] = [table.schema ?? current, to.schema ?? current];
  const move = alterTable({ schema: table.schema, name: to.name }, spell`SET SCHEMA ${identifier(schema)}`);
  return [
    ...to.name === table.name ? [] : [alterTable(table, spell`RENAME TO ${identifier(to.name)}`)],
    ...schema === was ? [] : [...createSchemas([to], dialect), move],
  ];
}

function addColumn(table: TableName, added: ColumnDescription, fill?: Expr): Fragment[] {
  const filled: ColumnDescription = fill ? { ...added, default: { kind: "sql", sql: fill } } : added;
  const actions = [
    `ADD COLUMN ${columnDefinition(filled, dialect)}${added.identity ? " PRIMARY KEY" : ""}`,
    ...enumCheck(table.name, added, dialect).map((check) => `ADD ${checkDefinition(check, dialect)}`),
  ];
  const initial = defaultClause(added, dialect);
  const lasting = spell`ALTER COLUMN ${column(added.name)} ${
    keyword(initial ? `SET DEFAULT ${initial}` : "DROP DEFAULT")
  }`;
  return [alterTable(table, keyword(actions.join(", "))), ...fill ? [alterTable(table, lasting)] : []];
}

async function constraintName(run: Run, table: TableName, which: Expr): Promise<string | undefined> {
  return (await run(spell`SELECT conname FROM pg_constraint WHERE conrelid = ${oidOf(table)} AND ${which}`))[0]
    ?.[0] as string | undefined;
}

async function setPrimaryKey(run: Run, table: TableDescription, columns: readonly string[]): Promise<Fragment[]> {
  const name = await constraintName(run, table, spell`contype = 'p'`) ?? generatedName(table.name, "pkey");
  return [alterTable(
    table,
    list([
      ...table.primaryKey.length > 0 ? [spell`DROP CONSTRAINT ${identifier(name)}`] : [],
      ...columns.length > 0 ? [spell`ADD PRIMARY KEY (${list(columns.map((item) => column(item)))})`] : [],
    ]),
  )];
}

/** An attempt that was cut short leaves an invalid index, and one that lost only its client leaves a good one. */
async function createOnline(run: Run, table: TableDescription, index: IndexDescription): Promise<Fragment[]> {
  const built = table.indexes.find(({ name }) => name === index.name);
  const condition = async ({ where }: IndexDescription): Promise<string | undefined> =>
    where && await canonical(run, table, { expression: where });
  const isBuilt = built && built.unique === index.unique && sameKind(built, index) &&
    sameList(built.columns, index.columns) && await condition(built) === await condition(index);
  if (isBuilt) return [];
  const leftovers = await run(spell`SELECT 1 FROM pg_index
    WHERE indexrelid = ${oidOf(indexOf(table, index.name))} AND indrelid = ${oidOf(table)} AND NOT indisvalid`);
  return [
    ...leftovers.map(() => spell`DROP INDEX CONCURRENTLY ${tableRef(indexOf(table, index.name))}`),
    createIndex(table, index, "CONCURRENTLY "),
  ];
}

/** Online, it replaces what an earlier try left. A namesake of another kind is kept, and PostgreSQL then refuses. */
async function addNamed(
  run: Run,
  table: TableName,
  { name, type, definition }: { name: string; type: "c" | "f"; definition: string },
  online?: boolean,
): Promise<Fragment[]> {
  const namesake = spell`conname = ${value(name)} AND contype::text <> ${value(type)}`;
  return addConstraint(table, name, definition, online && !await constraintName(run, table, namesake));
}

async function statements(run: Run, table: TableDescription, change: Alteration): Promise<Fragment[]> {
  const dropConstraint = (name: string): Fragment[] => [alterTable(table, spell`DROP CONSTRAINT ${identifier(name)}`)];
  const along = "along" in change ? change.along.map((item) => renaming(table, item)) : [];
  switch (change.kind) {
    case "renameTable":
      return [...along, ...await renameTable(run, table, change.to)];
    case "renameColumn":
      return [alterTable(table, spell`RENAME COLUMN ${column(change.from)} TO ${column(change.to)}`), ...along];
    case "addColumn":
      return addColumn(table, change.column, change.fill);
    case "dropColumn":
      return [alterTable(table, spell`DROP COLUMN ${column(change.column.name)}`)];
    case "alterColumn":
      return await alterColumn(run, table, change.from, change.to, change.online);
    case "setPrimaryKey":
      return await setPrimaryKey(run, table, change.columns);
    case "createIndex":
      return change.online ? await createOnline(run, table, change.index) : [createIndex(table, change.index)];
    case "dropIndex": {
      const index = indexOf(table, change.index.name);
      const constraint = await constraintName(run, table, spell`contype = 'u' AND conindid = ${oidOf(index)}`);
      return constraint ? dropConstraint(constraint) : [spell`DROP INDEX ${tableRef(index)}`];
    }
    case "renameIndex":
      return [renaming(table, { of: "index", from: change.index.name, to: change.to })];
    case "addForeignKey": {
      const definition = foreignKeyDefinition(change.key, dialect);
      return await addNamed(run, table, { name: change.key.name, type: "f", definition }, change.online);
    }
    case "dropForeignKey":
      return dropConstraint(change.key.name);
    case "addCheck": {
      const definition = checkDefinition(change.check, dialect);
      return await addNamed(run, table, { name: change.check.name, type: "c", definition }, change.online);
    }
    case "dropCheck":
      return dropConstraint(change.check.name);
  }
}

/** A plan prints its expressions in one way, with the constants folded, and running EXPLAIN needs no right to write. */
async function canonical(run: Run, table: TableDescription, subject: Spelled): Promise<string> {
  const [expression, as] = "type" in subject ? [keyword("NULL"), subject.type] : [subject.expression, subject.as];
  const cast = keyword(as ? `::${columnType(as, dialect)}` : "");
  const columns = table.columns.map((item) => spell`${column(item.name)} ${keyword(columnType(item, dialect))}`);
  const source = "type" in subject
    ? spell``
    : spell` FROM jsonb_to_record('{}') AS ${identifier(table.name)} (${list(columns)})`;
  const [[plan]] = await run(spell`EXPLAIN (VERBOSE, FORMAT JSON) SELECT (${inlined(expression)})${cast}${source}`);
  return JSON.parse(plan as string)[0].Plan.Output[0];
}

/** Longer text and more digits are only a note in the catalog. */
function rewrites(from: ColumnDescription, to: ColumnDescription): boolean {
  const isFree = sameForm(from, to) && widens(from, to) && !from.array && !from.native && !to.native &&
    scaleOf(from) === (scaleOf(to) ?? scaleOf(from)) && (to.type !== "varchar" || from.type === "varchar");
  return changesType(from, to) && !isFree;
}

function blocking(table: TableDescription, change: Alteration): Blocking | undefined {
  const scan = (what: string): Blocking | undefined =>
    "online" in change && change.online ? undefined : { while: what, avoidable: true };
  const rewrite = (name: string): Blocking => ({ while: `rewrites the table for ${name}`, avoidable: false });
  switch (change.kind) {
    case "createIndex":
      return scan(`builds the index ${change.index.name}`);
    case "addForeignKey":
      return scan(`validates the foreign key ${change.key.name}`);
    case "addCheck":
      return scan(`validates the check ${change.check.name}`);
    case "setPrimaryKey":
      return change.columns.length > 0 ? { while: "builds the primary key", avoidable: false } : undefined;
    case "addColumn": {
      const { name, identity, computed, default: initial } = change.column;
      const isVolatile = initial?.kind === "sql" &&
        /random|uuid|nextval|clock_/i.test(defaultClause(change.column, dialect)!);
      if (identity || computed || isVolatile) return rewrite(name);
      const checked = enumCheck(table.name, change.column, dialect).length > 0;
      return checked ? { while: `checks every row for ${name}`, avoidable: false } : undefined;
    }
    case "alterColumn": {
      const { from, to } = change;
      if (rewrites(from, to)) return rewrite(to.name);
      const checks = enumCheck(table.name, to, dialect).length > 0 && changesChoices(from, to);
      return checks || (from.nullable && !to.nullable) ? scan(`checks every row's ${to.name}`) : undefined;
    }
  }
}

/** A scan of a large table starts where the last one stopped, and a parallel one has no order at all. */
const rowAddress = ["tableoid", "ctid"];

export const alter: Alter = { statements, canonical, lossy, blocking, rowAddress };

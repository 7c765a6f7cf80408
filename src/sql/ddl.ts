/** Prints table descriptions as DDL. */
import { comparable } from "./comparisons.ts";
import { compileInline, quoteName } from "./compiler.ts";
import type { Dialect, Run } from "./dialect.ts";
import { enumCheckName } from "./enums.ts";
import { column, identifier, keyword, list, spell, spelled, tableRef, value } from "./expressions.ts";
import { inlined } from "./standard_spelling.ts";
import type {
  CheckDescription,
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  TableDescription,
} from "./table.ts";
import type { Expr, Fragment, TableName } from "./tree.ts";
import { vectorsOf } from "./vectors.ts";

function names(columns: readonly string[], dialect: Dialect): string {
  return columns.map((name) => quoteName(name, dialect)).join(", ");
}

export function columnType(description: ColumnDescription, dialect: Dialect): string {
  return description.native?.[dialect.name] ?? dialect.ddl.columnType(description);
}

/** What the database needs before it can have these columns. Throws if it cannot have them. */
export async function setUpFor(columns: readonly ColumnDescription[], dialect: Dialect, run: Run): Promise<Fragment[]> {
  const hasVector = columns.some(({ type, native }) => type === "vector" && !native?.[dialect.name]);
  return hasVector && await vectorsOf(dialect).setUp?.(run) || [];
}

export function defaultClause(description: ColumnDescription, dialect: Dialect): string | undefined {
  const { default: initial } = description;
  if (!initial) return undefined;
  if (initial.kind === "now") return dialect.ddl.now(description);
  const sql = compileInline(initial.kind === "sql" ? initial.sql : value(initial.value, description), dialect);
  // The brackets let every database take any expression, and MySQL a default on TEXT and JSON.
  return dialect.ddl.bareDefault?.(sql, description) ?? `(${sql})`;
}

export function columnDefinition(description: ColumnDescription, dialect: Dialect): string {
  const initial = defaultClause(description, dialect);
  return [
    quoteName(description.name, dialect),
    columnType(description, dialect),
    description.computed && `GENERATED ALWAYS AS (${compileInline(description.computed, dialect)}) STORED`,
    !description.nullable && !description.computed && "NOT NULL",
    description.identity && dialect.ddl.identity,
    initial && `DEFAULT ${initial}`,
  ].filter(Boolean).join(" ");
}

export function foreignKeyDefinition(key: ForeignKeyDescription, dialect: Dialect): string {
  return `CONSTRAINT ${quoteName(key.name, dialect)} FOREIGN KEY (${names(key.columns, dialect)}) ` +
    `REFERENCES ${compileInline(tableRef(key.target), dialect)} (${names(key.targetColumns, dialect)}) ` +
    `ON DELETE ${key.onDelete}${key.onUpdate ? ` ON UPDATE ${key.onUpdate}` : ""}` +
    (key.deferrable && dialect.supports.deferrableKeys ? ` DEFERRABLE INITIALLY ${key.deferrable}` : "");
}

export function checkDefinition({ name, condition }: CheckDescription, dialect: Dialect): string {
  return `CONSTRAINT ${quoteName(name, dialect)} CHECK (${compileInline(condition, dialect)})`;
}

/** An enum is text with a CHECK, which unlike a native enum can gain and lose values in a transaction. */
export function enumCheck(table: string, description: ColumnDescription, dialect: Dialect): CheckDescription[] {
  if (description.type !== "enum" || description.array || description.native?.[dialect.name]) return [];
  const choices = list((description.values ?? []).map((choice) => value(choice)));
  return [{
    name: enumCheckName(table, description.name),
    condition: spell`${column(description.name)} IN (${choices})`,
  }];
}

export function createTable(table: TableDescription, dialect: Dialect): Fragment {
  const keyIsDeclared = dialect.ddl.identityIsKey && table.columns.some((item) => item.identity);
  const checks = [...table.columns.flatMap((item) => enumCheck(table.name, item, dialect)), ...table.checks];
  const lines = [
    ...table.columns.map((item) => columnDefinition(item, dialect)),
    ...table.primaryKey.length > 0 && !keyIsDeclared ? [`PRIMARY KEY (${names(table.primaryKey, dialect)})`] : [],
    ...dialect.supports.addForeignKey ? [] : table.foreignKeys.map((key) => foreignKeyDefinition(key, dialect)),
    ...checks.map((check) => checkDefinition(check, dialect)),
  ];
  return spell`CREATE TABLE ${tableRef(table)} (\n  ${keyword(lines.join(",\n  "))}\n)${
    keyword(dialect.ddl.tableOptions)
  }`;
}

export function createSchemas(tables: readonly TableName[], dialect: Dialect): Fragment[] {
  const schemas = new Set(dialect.supports.schemas ? tables.flatMap(({ schema }) => schema ?? []) : []);
  return [...schemas].map((schema) => spell`CREATE SCHEMA IF NOT EXISTS ${identifier(schema)}`);
}

/** CREATE INDEX as most databases spell it. `key` gives what is indexed for a column. */
export function createIndex(
  table: TableDescription,
  index: IndexDescription,
  key: (name: string) => Expr = column,
  manner = "",
): Fragment {
  const unique = keyword(index.unique ? "UNIQUE " : "");
  const keys = list(index.columns.map((name) => key(name)));
  const where = index.where ? spell` WHERE ${inlined(index.where)}` : keyword("");
  return spell`CREATE ${unique}INDEX ${keyword(manner)}${identifier(index.name)} ON ${
    tableRef(table)
  } (${keys})${where}`;
}

/** The expression by which a column is compared and sorted, which is what an index has to hold to be used. */
export function sortKey(description: ColumnDescription): Expr {
  return spelled((dialect) => comparable(column(description.name), description, dialect));
}

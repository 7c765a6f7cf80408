/** A table as a migration writes it, and its checked description. */
import { MigrationError } from "../errors/errors.ts";
import { checkOptions, kindOf, quoted, suggest } from "../errors/hints.ts";
import { checkName, COLUMN_OPTIONS, type ColumnDefinition, describeColumn, type Refuse } from "./column_definition.ts";
import { Sql } from "./sql.ts";
import {
  type CheckDescription,
  type ColumnDescription,
  extrasOf,
  type ForeignKeyDescription,
  type ForeignKeyExtras,
  foreignKeyName,
  type IndexDescription,
  indexName,
  REFERENTIAL_ACTIONS,
  type ReferentialAction,
  type TableDescription,
  tableLabel,
  UPDATE_ACTIONS,
} from "./table.ts";
import type { Expr, TableName } from "./tree.ts";
import { MAX_INDEXED_DIMENSIONS, type Metric, METRICS } from "./vectors.ts";

/**
 * A table's name, alone or with its PostgreSQL schema.
 * @internal
 */
export type TableReference = string | TableName;

/** An index. With `where`, it covers only the rows that match. */
export interface IndexDefinition {
  /** The indexed columns, in order. */
  readonly columns: readonly string[];
  /** Refuses two rows with the same values. */
  readonly unique?: boolean;
  /** The condition for a row to be indexed. */
  readonly where?: Sql;
  /** Makes it the table's full-text index, which Rex names. */
  readonly search?: true | { readonly language?: string };
  /** Makes it an index of one vector column, for this metric. */
  readonly nearest?: Metric;
  /** The default is made from the table and the columns. */
  readonly name?: string;
}

/** Columns that must match a row of another table. */
export interface ForeignKeyDefinition extends ForeignKeyExtras {
  /** The columns of this table that refer to the other. */
  readonly columns: readonly string[];
  /** The table that is referred to. */
  readonly references: TableReference;
  /** The default is `["id"]`. */
  readonly referencedColumns?: readonly string[];
  /** What happens to a row when the one that it refers to is deleted. */
  readonly onDelete?: ReferentialAction;
  /** The default is made from the table and the columns. */
  readonly name?: string;
}

/** All that makes up a table. */
export interface TableDefinition {
  /** The columns, by name. */
  readonly columns: Readonly<Record<string, ColumnDefinition>>;
  /** The default is the `generated` column, if there is one. */
  readonly primaryKey?: readonly string[];
  /** Its references to other tables. */
  readonly foreignKeys?: readonly ForeignKeyDefinition[];
  /** Indexes that are created with it. */
  readonly indexes?: readonly IndexDefinition[];
  /** Conditions that every row must meet, by the constraint's name. */
  readonly checks?: Readonly<Record<string, Sql>>;
}

export function tableNameOf(table: TableReference): TableName {
  const { name, schema } = typeof table === "string" ? { name: table, schema: undefined } : table ?? {};
  const refuse = refusing("a table");
  checkName(name, refuse);
  return schema === undefined ? { name } : { name, schema: checkName(schema, refuse) };
}

export function conditionOf(fragment: Sql, refuse: Refuse, subject = "a condition"): Expr {
  if (fragment instanceof Sql) return Sql.node(fragment);
  throw refuse(`${subject} is written with the sql tag`);
}

export function checkLists(options: Readonly<Record<string, unknown>>, refuse: Refuse): void {
  for (const [name, given] of Object.entries(options)) {
    if (!Array.isArray(given)) throw refuse(`${name} must be a list, not ${kindOf(given)}`);
  }
}

function kindOfIndex(index: IndexDefinition, refuse: Refuse): Pick<IndexDescription, "search" | "nearest"> {
  const { columns, unique, where, search, nearest, name } = index;
  if (!search && nearest === undefined) return {};
  if (unique || where || (search && nearest)) throw refuse("search and nearest go with no other kind of index");
  if (!search) {
    if (columns.length === 1 && METRICS.includes(nearest!)) return { nearest };
    throw refuse(`an index with nearest has one column, and one of the metrics ${METRICS.join(", ")}`);
  }
  if (name !== undefined) throw refuse("a search index takes its name from its table");
  if (search !== true) checkOptions("An index's search", search, ["language"], MigrationError);
  const { language = "simple" } = search === true ? {} : search;
  if (typeof language === "string" && /^[a-z][a-z\d_]*$/.test(language)) {
    return { search: language === "simple" ? {} : { language } };
  }
  throw refuse(`a search's language is a name in lower case, such as "english", not ${quoted(language)}`);
}

/** Refuses a search or a vector index on columns that cannot have it. */
export function checkIndexed(index: IndexDescription, columns: readonly ColumnDescription[], refuse: Refuse): void {
  for (const { name, type, array, dimensions } of columns.filter(({ name }) => index.columns.includes(name))) {
    if (index.search && (array || (type !== "text" && type !== "varchar"))) {
      throw refuse(`search takes text and varchar columns, and ${quoted(name)} is neither`);
    }
    if (index.nearest && !(type === "vector" && dimensions! <= MAX_INDEXED_DIMENSIONS)) {
      throw refuse(
        `an index with nearest needs a vector of at most ${MAX_INDEXED_DIMENSIONS} dimensions, unlike ${quoted(name)}`,
      );
    }
  }
}

export function describeIndex(table: string, index: IndexDefinition, refuse: Refuse): IndexDescription {
  checkOptions("An index", index, ["columns", "unique", "where", "search", "nearest", "name"], MigrationError);
  const { columns, unique = false, where, name } = index;
  if (!Array.isArray(columns) || columns.length === 0) throw refuse("an index needs a list of columns");
  const shape = { columns, unique, where: where && conditionOf(where, refuse), ...kindOfIndex(index, refuse) };
  return { name: name === undefined ? indexName(table, shape) : checkName(name, refuse), ...shape };
}

export function describeForeignKey(table: string, key: ForeignKeyDefinition, refuse: Refuse): ForeignKeyDescription {
  checkOptions(
    "A foreign key",
    key,
    ["columns", "references", "referencedColumns", "onDelete", "onUpdate", "deferrable", "name"],
    MigrationError,
  );
  const { columns, referencedColumns = ["id"], onDelete = "NO ACTION", onUpdate = "NO ACTION", deferrable, name } = key;
  checkLists({ columns, referencedColumns }, refuse);
  if (!key.references || columns.length !== referencedColumns.length) {
    throw refuse(`a foreign key needs "references", and as many columns as referencedColumns`);
  }
  if (!REFERENTIAL_ACTIONS.includes(onDelete)) {
    throw refuse(`onDelete is one of ${REFERENTIAL_ACTIONS.join(", ")}, not ${quoted(onDelete)}`);
  }
  if (!UPDATE_ACTIONS.includes(onUpdate)) {
    throw refuse(`onUpdate is one of ${UPDATE_ACTIONS.join(", ")}, not ${quoted(onUpdate)}`);
  }
  if (![undefined, "DEFERRED", "IMMEDIATE"].includes(deferrable)) {
    throw refuse(`deferrable is DEFERRED or IMMEDIATE, not ${quoted(deferrable)}`);
  }
  return {
    name: name === undefined ? foreignKeyName(table, columns) : checkName(name, refuse),
    columns,
    target: tableNameOf(key.references),
    targetColumns: referencedColumns,
    onDelete,
    ...extrasOf(key),
  };
}

export function describeCheck(name: string, condition: Sql, refuse: Refuse): CheckDescription {
  return { name: checkName(name, refuse), condition: conditionOf(condition, refuse) };
}

export function refusing(subject: string): Refuse {
  return (problem) => new MigrationError(`Cannot define ${subject}: ${problem}${problem.endsWith("?") ? "" : "."}`);
}

export function describeDefinedColumn(table: TableName, name: string, definition: ColumnDefinition): ColumnDescription {
  const subject = `${tableLabel(table)}.${name}`;
  checkOptions(`The column ${subject}`, definition, COLUMN_OPTIONS, MigrationError);
  return describeColumn(name, definition, refusing(subject));
}

export function describeTable(reference: TableReference, definition: TableDefinition): TableDescription {
  const table = tableNameOf(reference);
  const refuse = refusing(tableLabel(table));
  const known = ["columns", "primaryKey", "foreignKeys", "indexes", "checks"];
  checkOptions(`The table ${tableLabel(table)}`, definition, known, MigrationError);
  const columns = Object.entries(definition.columns ?? {}).map(([name, item]) =>
    describeDefinedColumn(table, name, item)
  );
  const generated = columns.filter((item) => item.identity).map((item) => item.name);
  const { primaryKey = generated, foreignKeys = [], indexes = [], checks = {} } = definition;
  checkLists({ primaryKey, foreignKeys, indexes }, refuse);
  if (columns.length === 0) throw refuse("it has no columns");
  if (generated.length > 0 && (primaryKey.length > 1 || primaryKey[0] !== generated[0])) {
    throw refuse("a generated column must be the whole primary key");
  }
  const description = {
    ...table,
    columns,
    primaryKey,
    foreignKeys: foreignKeys.map((key) => describeForeignKey(table.name, key, refuse)),
    indexes: indexes.map((index) => describeIndex(table.name, index, refuse)),
    checks: Object.entries(checks).map(([name, condition]) => describeCheck(name, condition, refuse)),
  };
  for (const index of description.indexes) checkIndexed(index, columns, refuse);
  const names = columns.map((item) => item.name);
  const used = [...primaryKey, ...[...description.foreignKeys, ...description.indexes].flatMap((item) => item.columns)];
  const unknown = used.find((name) => !names.includes(name));
  if (unknown === undefined) return description;
  throw refuse(`it has no column ${quoted(unknown)}. ${suggest(unknown, names).replace(/\.$/, "")}`);
}

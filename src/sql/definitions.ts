/** From descriptions back to what a migration would say, without the options that go without saying. */
import type { ColumnDefinition } from "./column_definition.ts";
import type { Dialect } from "./dialect.ts";
import { portableSql } from "./portable_sql.ts";
import {
  type ColumnDescription,
  extrasOf,
  type ForeignKeyDescription,
  foreignKeyName,
  type IndexDescription,
  indexName,
  sameList,
  type TableDescription,
} from "./table.ts";
import type { ForeignKeyDefinition, IndexDefinition, TableDefinition, TableReference } from "./table_definition.ts";
import type { TableName } from "./tree.ts";
import { DEFAULT_LENGTH } from "./value_type.ts";

export function referenceTo({ schema, name }: TableName): TableReference {
  return schema === undefined ? name : { schema, name };
}

function defaultValueOf({ default: initial }: ColumnDescription, dialect: Dialect): unknown {
  if (initial?.kind === "now") return "CURRENT_TIMESTAMP";
  return initial?.kind === "sql" ? portableSql(initial.sql, dialect) : initial?.value;
}

export function columnDefinitionOf(column: ColumnDescription, dialect: Dialect): ColumnDefinition {
  const { type, length, precision, scale, values, array, native, nullable, identity, computed } = column;
  return {
    type,
    length: type === "varchar" && length !== DEFAULT_LENGTH ? length : undefined,
    precision: type === "decimal" ? precision : undefined,
    scale: type === "decimal" ? scale : undefined,
    dimensions: column.dimensions,
    values: type === "enum" ? values : undefined,
    array: array || undefined,
    native,
    nullable: nullable || undefined,
    generated: identity || undefined,
    defaultValue: defaultValueOf(column, dialect),
    computed: computed && portableSql(computed, dialect),
  };
}

export function indexDefinitionOf(table: string, index: IndexDescription, dialect: Dialect): IndexDefinition {
  return {
    columns: index.columns,
    unique: index.unique || undefined,
    where: index.where && portableSql(index.where, dialect),
    search: index.search && (index.search.language ? index.search : true),
    nearest: index.nearest,
    name: index.name === indexName(table, index) ? undefined : index.name,
  };
}

export function foreignKeyDefinitionOf(table: string, key: ForeignKeyDescription): ForeignKeyDefinition {
  return {
    columns: key.columns,
    references: referenceTo(key.target),
    referencedColumns: sameList(key.targetColumns, ["id"]) ? undefined : key.targetColumns,
    onDelete: key.onDelete === "NO ACTION" ? undefined : key.onDelete,
    ...extrasOf(key),
    name: key.name === foreignKeyName(table, key.columns) ? undefined : key.name,
  };
}

export function definitionOf(table: TableDescription, dialect: Dialect): TableDefinition {
  const { name, columns, primaryKey, foreignKeys, indexes, checks } = table;
  const unlessEmpty = <T>(items: readonly T[]): readonly T[] | undefined => items.length > 0 ? items : undefined;
  return {
    columns: Object.fromEntries(columns.map((column) => [column.name, columnDefinitionOf(column, dialect)])),
    primaryKey: primaryKey.length === 1 && columns.some((item) => item.identity) ? undefined : unlessEmpty(primaryKey),
    foreignKeys: unlessEmpty(foreignKeys.map((key) => foreignKeyDefinitionOf(name, key))),
    indexes: unlessEmpty(indexes.map((index) => indexDefinitionOf(name, index, dialect))),
    checks: unlessEmpty(checks) &&
      Object.fromEntries(checks.map((check) => [check.name, portableSql(check.condition, dialect)])),
  };
}

/** What a table's description becomes through an alteration. */
import type { Alteration, Rename, Renaming } from "./alteration.ts";
import type { Dialect } from "./dialect.ts";
import { enumCheckName } from "./enums.ts";
import { withReplaced } from "./portable_sql.ts";
import { mentions } from "./stored_text.ts";
import {
  type CheckDescription,
  type ForeignKeyDescription,
  foreignKeyName,
  type IndexDescription,
  indexName,
  sameList,
  type TableDescription,
  tableLabel,
} from "./table.ts";
import type { Expr } from "./tree.ts";

/** Whether an index, a foreign key or a check needs this column. */
export function usesColumn(
  item: IndexDescription | ForeignKeyDescription | CheckDescription,
  name: string,
  dialect: Dialect,
): boolean {
  if ("condition" in item) return mentions(item.condition, name, dialect);
  return item.columns.includes(name) || ("where" in item && mentions(item.where, name, dialect));
}

/** A table's foreign keys, once the table `renamed` or one of its columns has another name. */
export function following(table: TableDescription, renamed: string, change: Rename): TableDescription {
  const foreignKeys = table.foreignKeys.map((key) => {
    if (tableLabel(key.target) !== renamed) return key;
    if (change.kind === "renameTable") return { ...key, target: change.to };
    return { ...key, targetColumns: key.targetColumns.map((name) => name === change.from ? change.to : name) };
  });
  return { ...table, foreignKeys };
}

function renamed(before: TableDescription, change: Rename, dialect: Dialect): TableDescription {
  const table = following(before, tableLabel(before), change);
  const own = (of: Renaming["of"], name: string): string =>
    change.along.find((item) => item.of === of && item.from === name)?.to ?? name;
  const column = (name: string): string => change.kind === "renameColumn" && name === change.from ? change.to : name;
  const expr = (node: Expr): Expr =>
    change.kind === "renameColumn" ? withReplaced(node, change.from, [{ name: [change.to] }], dialect) : node;
  return {
    ...table,
    ...change.kind === "renameTable" && { schema: change.to.schema, name: change.to.name },
    columns: table.columns.map((item) => ({
      ...item,
      name: column(item.name),
      computed: item.computed && expr(item.computed),
      enumCheck: item.enumCheck && own("check", item.enumCheck),
    })),
    primaryKey: table.primaryKey.map(column),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      name: own("foreignKey", key.name),
      columns: key.columns.map(column),
    })),
    indexes: table.indexes.map((index) => ({
      ...index,
      name: own("index", index.name),
      columns: index.columns.map(column),
      where: index.where && expr(index.where),
    })),
    checks: table.checks.map((check) => ({ ...check, condition: expr(check.condition) })),
  };
}

/** Completes a rename with the names that Rex made from the old one, so that the old one can be used again. */
export function withNamesAlong(before: TableDescription, change: Rename, dialect: Dialect): Rename {
  const generated = (
    { name, columns, foreignKeys, indexes }: TableDescription,
  ): [Renaming["of"], string, string?][] => [
    ...indexes.map((index): [Renaming["of"], string, string] => ["index", indexName(name, index), index.name]),
    ...foreignKeys.map((key): [Renaming["of"], string, string] => [
      "foreignKey",
      foreignKeyName(name, key.columns),
      key.name,
    ]),
    ...columns.map((item): [Renaming["of"], string, string?] => [
      "check",
      enumCheckName(name, item.name),
      item.enumCheck,
    ]),
  ];
  const after = generated(renamed(before, change, dialect));
  const along = generated(before).flatMap(([of, from, actual], i) =>
    actual === from && from !== after[i][1] ? { of, from, to: after[i][1] } : []
  );
  return { ...change, along };
}

export function altered(table: TableDescription, change: Alteration, dialect: Dialect): TableDescription {
  const { columns, foreignKeys, indexes, checks } = table;
  const without = <T extends { name: string }>(items: readonly T[], { name }: { name: string }): T[] =>
    items.filter((item) => item.name !== name);
  const otherKeys = (key: ForeignKeyDescription): ForeignKeyDescription[] =>
    foreignKeys.filter((item) => !sameList(item.columns, key.columns));
  switch (change.kind) {
    case "renameTable":
    case "renameColumn":
      return renamed(table, change, dialect);
    case "addColumn": {
      const { column } = change;
      const primaryKey = column.identity ? [column.name] : table.primaryKey;
      return { ...table, columns: [...without(columns, column), column], primaryKey };
    }
    case "dropColumn": {
      const stays = (item: Parameters<typeof usesColumn>[0]): boolean => !usesColumn(item, change.column.name, dialect);
      return {
        ...table,
        columns: without(columns, change.column),
        foreignKeys: foreignKeys.filter(stays),
        indexes: indexes.filter(stays),
        checks: checks.filter(stays),
      };
    }
    case "alterColumn":
      return { ...table, columns: columns.map((item) => item.name === change.to.name ? change.to : item) };
    case "setPrimaryKey":
      return { ...table, primaryKey: change.columns };
    case "createIndex":
      return { ...table, indexes: [...without(indexes, change.index), change.index] };
    case "dropIndex":
      return { ...table, indexes: without(indexes, change.index) };
    case "renameIndex":
      return {
        ...table,
        indexes: indexes.map((item) => item.name === change.index.name ? { ...item, name: change.to } : item),
      };
    case "addForeignKey":
      return { ...table, foreignKeys: [...otherKeys(change.key), change.key] };
    case "dropForeignKey":
      return { ...table, foreignKeys: otherKeys(change.key) };
    case "addCheck":
      return { ...table, checks: [...without(checks, change.check), change.check] };
    case "dropCheck":
      return { ...table, checks: without(checks, change.check) };
  }
}

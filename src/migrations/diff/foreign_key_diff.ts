/** Foreign keys span two tables, so they are compared once every table's own changes are known. */
import { extrasOf, type ForeignKeyDescription, sameList, tableLabel } from "../../sql/table.ts";
import type { Parts, TableDiff } from "./table_diff.ts";

function sameKey(a: ForeignKeyDescription, b: ForeignKeyDescription): boolean {
  return sameList(a.columns, b.columns) && tableLabel(a.target) === tableLabel(b.target) &&
    sameList(a.targetColumns, b.targetColumns) && a.onDelete === b.onDelete;
}

function reshapes({ columns }: TableDiff, names: readonly string[]): boolean {
  const changed = columns.changed.filter(({ from, to, retyped }) => retyped || !from.identity !== !to.identity);
  return [...changed.map(({ to }) => to), ...columns.dropped].some(({ name }) => names.includes(name));
}

/** Whether the key has to make way while its columns, or the index that it points at, are changed. */
function isInTheWay(key: ForeignKeyDescription, own: TableDiff, target: TableDiff | undefined): boolean {
  if (reshapes(own, key.columns)) return true;
  if (!target) return false;
  return reshapes(target, key.targetColumns) ||
    (target.changesKey && sameList(target.existing.table.primaryKey, key.targetColumns)) ||
    target.indexes.dropped.some(({ columns, unique }) => unique && sameList(columns, key.targetColumns));
}

export function diffForeignKeys(diff: TableDiff, all: ReadonlyMap<string, TableDiff>): Parts<ForeignKeyDescription> {
  const { existing: { table, owned }, wanted } = diff;
  const kept = table.foreignKeys.filter((key) =>
    wanted.foreignKeys.some((other) => sameKey(key, other)) && !isInTheWay(key, diff, all.get(tableLabel(key.target)))
  );
  const onSameColumns = (keys: readonly ForeignKeyDescription[], key: ForeignKeyDescription): boolean =>
    keys.some(({ columns }) => sameList(columns, key.columns));
  const rest = table.foreignKeys.filter((key) => !kept.includes(key));
  const dropped = rest.filter((key) =>
    !onSameColumns(kept, key) && onSameColumns([...owned?.foreignKeys ?? [], ...wanted.foreignKeys], key)
  );
  // A key that is made again keeps what no model can say.
  const inheriting = (key: ForeignKeyDescription): ForeignKeyDescription => {
    const former = dropped.find(({ columns }) => sameList(columns, key.columns));
    return former ? { ...key, ...extrasOf(former), name: former.name } : key;
  };
  return {
    added: wanted.foreignKeys.filter((key) => !kept.some((other) => sameKey(key, other))).map(inheriting),
    dropped,
    foreign: rest.filter((key) => !dropped.includes(key)),
  };
}

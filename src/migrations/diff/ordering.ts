/** Orders tables and views so that each comes after those that it needs. */
import { reads } from "../../sql/attachments.ts";
import { compileInline } from "../../sql/compiler.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { inOrderOfNeed } from "../../sql/order_of_need.ts";
import { type TableDescription, tableLabel } from "../../sql/table.ts";

function needs(table: TableDescription, other: TableDescription, dialect: Dialect): boolean {
  if (table.view?.query) return reads({ kind: "view", text: compileInline(table.view.query, dialect) }, other, dialect);
  return table.foreignKeys.some(({ target }) => tableLabel(target) === tableLabel(other));
}

export function neededFirst(tables: readonly TableDescription[], dialect: Dialect): TableDescription[] {
  return inOrderOfNeed(tables, (table) => tables.filter((other) => needs(table, other, dialect)));
}

/** The tables without the foreign keys that point at a later one, and those keys, which close the cycles. */
export function withoutCycles(
  tables: readonly TableDescription[],
  dialect: Dialect,
): { table: TableDescription; later: TableDescription["foreignKeys"] }[] {
  return neededFirst(tables, dialect).map((table, i, ordered) => {
    const toCome = new Set(ordered.slice(i + 1).map(tableLabel));
    const later = table.foreignKeys.filter(({ target }) => toCome.has(tableLabel(target)));
    return { table: { ...table, foreignKeys: table.foreignKeys.filter((key) => !later.includes(key)) }, later };
  });
}

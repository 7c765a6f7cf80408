import { type Field, isLasting } from "../../model/fields.ts";
import { fixedList } from "../../sql/compiler.ts";
import { column } from "../../sql/expressions.ts";
import type { Selection } from "../../sql/tree.ts";

const lists = new WeakMap<readonly Field[], Map<string | undefined, readonly Selection[]>>();

/** The columns of these fields. */
export function selectList(fields: readonly Field[], table?: string): readonly Selection[] {
  const known = lists.get(fields)?.get(table);
  if (known) return known;
  const columns = fields.map((field) => column(field.column.name, table));
  if (!isLasting(fields)) return columns.map((expr) => ({ expr }));
  return lists.getOrInsert(fields, new Map()).getOrInsert(table, fixedList(columns));
}

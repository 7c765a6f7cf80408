/** The three kinds of index: B-tree, GIN for search, and HNSW for vectors. */
import { createIndex as plainIndex } from "../../sql/ddl.ts";
import { column, identifier, keyword, spell, tableRef } from "../../sql/expressions.ts";
import type { IndexDescription, TableDescription } from "../../sql/table.ts";
import type { Fragment } from "../../sql/tree.ts";
import { METRICS } from "../../sql/vectors.ts";
import { document, parseDocument } from "./search.ts";
import { OPERATOR_CLASSES } from "./vectors.ts";

export type RawIndex = [
  name: string,
  columns: string[] | null,
  unique: boolean,
  where: string | null,
  method: string,
  expression: string | null,
  operatorClass: string,
];

export function createIndex(table: TableDescription, index: IndexDescription, manner = ""): Fragment {
  const { name, columns, search, nearest } = index;
  if (!search && !nearest) return plainIndex(table, index, column, manner);
  const method = nearest
    ? spell`hnsw (${column(columns[0])} ${keyword(OPERATOR_CLASSES[nearest])})`
    : spell`gin (${document({ indexed: columns, ...search })})`;
  return spell`CREATE INDEX ${keyword(manner)}${identifier(name)} ON ${tableRef(table)} USING ${method}`;
}

/** Nothing, for an index that no model can declare. */
export function indexOf(
  [name, columns, unique, where, method, expression, operatorClass]: RawIndex,
): IndexDescription[] {
  if (method === "btree" && expression === null) {
    return [{ name, columns: columns!, unique, where: where === null ? undefined : keyword(where) }];
  }
  if (where !== null) return [];
  if (expression !== null) {
    const found = method === "gin" && parseDocument(expression);
    return found ? [{ name, unique, ...found }] : [];
  }
  const nearest = METRICS.find((metric) => method === "hnsw" && OPERATOR_CLASSES[metric] === operatorClass);
  return nearest ? [{ name, columns: columns!, unique, nearest }] : [];
}

import type { Spelling } from "../../sql/dialect.ts";
import { column, encoded, list, spell, tableRef } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import { isTextual } from "../../sql/value_type.ts";
import { values } from "./values.ts";

/** Fewer rows go faster as VALUES. */
const LEAST_ROWS = 8;

/** `unnest` would take an array apart, and a type that Rex lacks may be one. A gap needs DEFAULT. */
function itemsOf(rows: readonly (readonly (Expr | undefined)[])[], at: number): unknown[] | undefined {
  const first = rows[0][at];
  const type = first?.kind === "value" ? first.type : undefined;
  if (!type || type.array || type.native || type.type === "vector") return undefined;
  const { encode } = values.codec(type);
  const items = new Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    const cell = rows[i][at];
    if (cell?.kind !== "value" || cell.type !== type) return undefined;
    items[i] = cell.value === null ? null : encode(cell.value as never);
  }
  // A model may call an array column text, and give its values as literals.
  return isTextual(type) && items.some((item) => item?.[0] === "{") ? undefined : items;
}

export const rowsByColumn: Spelling["rowsByColumn"] = (table, columns, rows) => {
  const arrays = rows.length < LEAST_ROWS ? [undefined] : columns.map((_, at) => itemsOf(rows, at));
  if (arrays.includes(undefined)) return undefined;
  // The subquery never runs. It gives the parameter the type of the real column, which the model may not know.
  const typed = columns.map((name, at) =>
    spell`COALESCE(${encoded(arrays[at])}, ARRAY(SELECT ${column(name)} FROM ${tableRef(table)} WHERE false))`
  );
  return spell`SELECT * FROM unnest(${list(typed)})`;
};

import type { Row } from "./contract.ts";
import type { ResultColumn } from "./driver.ts";

/** Rows by position as rows by name. A column that is `undefined` is left out. */
export function toObjects(rows: readonly unknown[][], columns: readonly (ResultColumn | undefined)[]): Row[] {
  // Copying an object that has the keys already makes a column named __proto__ an ordinary property.
  const blank = Object.fromEntries(columns.flatMap((column) => column ? [[column.name, null]] : []));
  return rows.map((values) => {
    const row: Row = { ...blank };
    for (let i = 0; i < columns.length; i++) {
      const column = columns[i];
      if (column) row[column.name] = column.read && values[i] !== null ? column.read(values[i]) : values[i];
    }
    return row;
  });
}

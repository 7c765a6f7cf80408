/** A row as the log holds it: a JSON object of text, which keeps every digit. */
import { Buffer } from "node:buffer";
import { OWN_TABLES } from "../../sql/table.ts";
import { ownValue } from "../shared_capture.ts";
import type { ColumnRow } from "./catalog.ts";
import { quote } from "./spelling.ts";
import { literal } from "./values.ts";

/** The start of the statement that logs a change. */
export const INTO_LOG = `INSERT INTO ${OWN_TABLES.changes} (table_name, op, old_row, new_row)`;

export function isLarge({ column_type }: ColumnRow): boolean {
  return /^((medium|long)(text|blob)|json)/.test(column_type);
}

function cellJson(cell: string, { column_type: type }: ColumnRow): string {
  if (/^(\w*blob|(var)?binary)/.test(type)) return `JSON_ARRAY(TO_BASE64(${cell}))`;
  // As text, a TIMESTAMP would be in the writer's time zone.
  if (type.startsWith("timestamp")) {
    return `CONCAT(TIMESTAMP '1970-01-01 00:00:00' + INTERVAL UNIX_TIMESTAMP(${cell}) SECOND)`;
  }
  if (type.startsWith("bit")) return `CONCAT(${cell} + 0)`;
  // By itself a FLOAT prints six digits.
  if (type.startsWith("float")) return `CONCAT(${cell} + 0e0)`;
  // CONCAT keeps a JSON column from being nested, where its null would be taken for SQL's.
  return `CONCAT(CONVERT(${cell} USING utf8mb4), '')`;
}

/** `cellOf` gives the SQL of a column's value from its quoted name. Shapes and vectors have no text, and are left out. */
export function rowJson(columns: readonly ColumnRow[], cellOf: (quoted: string, name: string) => string): string {
  const pairs = columns.filter((row) => !/^(geom|vector|(multi)?(point|linestring|polygon))/.test(row.column_type))
    .map((row) => `${literal(row.column_name)}, ${cellJson(cellOf(quote(row.column_name), row.column_name), row)}`);
  return `JSON_OBJECT(${pairs.join(", ")})`;
}

/** Column names ignore case, so a model may spell one in another way than its table does. */
export function parseRow(row: string, columns: readonly { readonly name: string }[]): unknown[] {
  const cells = Object.fromEntries(Object.entries(JSON.parse(row)).map(([name, cell]) => [name.toLowerCase(), cell]));
  return columns.map(({ name }) => {
    const cell = ownValue(cells, name.toLowerCase());
    return Array.isArray(cell) ? cell[0] === null ? null : Buffer.from(cell[0], "base64") : cell;
  });
}

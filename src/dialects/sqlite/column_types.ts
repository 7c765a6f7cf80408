/** SQLite keeps any type name as it is written, so Rex's names say what a column holds and give it the right affinity. */
import type { ColumnDescription } from "../../sql/table.ts";
import { type ColumnType, DEFAULT_LENGTH, scaleOf, type ValueType } from "../../sql/value_type.ts";
import { fitsReal } from "./values.ts";

/** A name with TEXT in it keeps SQLite from turning "1.10" or a uuid of digits into a number. */
const NAMES: Record<ColumnType, string> = {
  varchar: "VARCHAR",
  text: "TEXT",
  enum: "TEXT",
  uuid: "UUID_TEXT",
  // A key declared INTEGER would number itself, and one declared INT does not.
  integer: "INT",
  float: "REAL",
  bigint: "BIGINT",
  decimal: "DECIMAL",
  boolean: "BOOLEAN",
  timestamp: "TIMESTAMP",
  date: "DATE",
  time: "TIME",
  json: "JSON_TEXT",
  bytes: "BLOB",
  vector: "VECTOR_BLOB",
};

/** The first match wins. The later ones follow SQLite's own rules of affinity. */
const DECLARED: readonly [RegExp, ColumnType][] = [
  [/^VECTOR_BLOB\(\d+\)$/, "vector"],
  [/^BOOL/, "boolean"],
  [/^(DATETIME|TIMESTAMP)/, "timestamp"],
  [/^DATE\b/, "date"],
  [/^TIME\b/, "time"],
  [/^JSON/, "json"],
  [/^UUID/, "uuid"],
  [/^(DECIMAL|NUMERIC)/, "decimal"],
  [/BIG ?INT|^INT8/, "bigint"],
  [/INT/, "integer"],
  [/CHAR\w*\s*\(/, "varchar"],
  [/BLOB|BINARY|BYTE/, "bytes"],
  [/REAL|FLOA|DOUB/, "float"],
];

function sizeOf(type: ValueType): string {
  if (type.type === "varchar") return `(${type.length ?? DEFAULT_LENGTH})`;
  if (type.type === "vector") return `(${type.dimensions})`;
  return type.type === "decimal" && scaleOf(type) !== undefined ? `(${type.precision ?? 65},${scaleOf(type)})` : "";
}

export function declaredType(column: ColumnDescription): string {
  if (column.identity) return "INTEGER";
  // JSON in brackets never looks like a number, so an array's affinity does not matter.
  if (column.array) return `${column.type.toUpperCase()}_ARRAY${sizeOf(column)}`;
  return NAMES[column.type] + (column.type === "decimal" && !fitsReal(column) ? "_TEXT" : "") + sizeOf(column);
}

export function parseDeclaredType(declared: string): ValueType {
  const upper = declared.toUpperCase();
  const element = upper.replace(/_ARRAY\b/, "");
  const type = DECLARED.find(([pattern]) => pattern.test(element))?.[1] ?? "text";
  const [first, second] = upper.match(/(?<=[(,]\s*)\d+/g)?.map(Number) ?? [];
  return {
    type,
    array: element !== upper,
    ...type === "varchar" ? { length: first } : type === "decimal" ? { precision: first, scale: second } : {},
    ...type === "vector" && { dimensions: first },
  };
}

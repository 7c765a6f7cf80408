/** The types that values are sent as. */

const MARKS = { text: " ", integer: "\t", double: "\n", decimal: "\r", bytes: "\f", null: "\v" };

/** A whole number cannot be a double, which LIMIT refuses, nor a bigint text, which adds as a double. */
export function sentAs(param: unknown): keyof typeof MARKS {
  if (typeof param === "number") return Number.isSafeInteger(param) ? "integer" : "double";
  if (typeof param === "bigint") return BigInt.asIntN(64, param) === param ? "integer" : "decimal";
  return param === null ? "null" : param instanceof Uint8Array ? "bytes" : "text";
}

/**
 * A prepared statement is known by its text, so this gives each combination of types a statement of its own. The marks
 * are white space, which unlike a comment may follow a semicolon, and never becomes part of a column's name.
 */
export function markedWithTypes(sql: string, params: readonly unknown[]): string {
  return sql + params.map((param) => MARKS[sentAs(param)]).join("");
}

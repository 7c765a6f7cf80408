import { columnType } from "../../sql/ddl.ts";
import type { Spelling } from "../../sql/dialect.ts";
import { column, encoded, keyword, spell, spelled, value } from "../../sql/expressions.ts";
import { collatedRow, doubleQuote, onConflict } from "../../sql/standard_spelling.ts";
import { scaleOf } from "../../sql/value_type.ts";
import { rowsByColumn } from "./rows_by_column.ts";

const JSON_TYPES = { text: ["string", "text"], float: ["number", "float8"], boolean: ["boolean", "boolean"] };

export const spelling: Spelling = {
  quote: doubleQuote,
  placeholder: (position) => `$${position}`,
  inList: (left, values, type) =>
    type?.type === "integer"
      ? spell`${left} = ANY(${encoded(values)}::int8[])`
      : spell`${left} = ANY(${encoded(values)})`,
  // The cast lets a uuid or a native enum match too. On text it is nothing, and an index still applies.
  like: (operand, pattern, ignoreCase) =>
    spell`${operand}::text ${keyword(ignoreCase ? "ILIKE" : "LIKE")} ${value(pattern)}`,
  jsonValue(document, path, as) {
    const found = spell`(${document}::jsonb #> ${encoded(path.map(String))}::text[])`;
    if (as === "json") return spell`NULLIF(${found}, 'null'::jsonb)`;
    const [jsonType, cast] = JSON_TYPES[as];
    return spell`(CASE WHEN jsonb_typeof(${found}) = ${keyword(`'${jsonType}'`)} THEN (${found} #>> '{}')::${
      keyword(cast)
    } END)`;
  },
  arrayHas: (array, item, type) => spell`${array} @> ${value([item], type)}`,
  aggregate({ name, type, distinct }, argument) {
    if (!type || distinct) return undefined;
    // By way of numeric, the mean would be rounded twice.
    if (name === "AVG" && type.type === "integer") return spell`AVG(${argument}::float8)`;
    if (name === "AVG" && (type.type === "decimal" || type.type === "bigint")) {
      // Division keeps as many digits as its operands have, so these zeros keep the rounding exact.
      const digits = (scaleOf(type) ?? 26) + 4;
      return spell`ROUND(AVG(${argument} * ${keyword(`1.${"0".repeat(digits + 24)}`)}), ${keyword(`${digits}`)})`;
    }
    if (name !== "MIN" && name !== "MAX") return undefined;
    if (type.type === "boolean") return spell`${keyword(name === "MIN" ? "BOOL_AND" : "BOOL_OR")}(${argument})`;
    return type.type === "uuid" ? spell`${keyword(name)}(${argument}::text COLLATE "C")` : undefined;
  },
  add: (left, amount) => spell`${left} + ${amount}`,
  asColumn: (bound, column) => spell`${bound}::${spelled((dialect) => keyword(columnType(column, dialect)))}`,
  rowsByColumn,
  collatedRow,
  noLimit: "ALL",
  allDefaults: "DEFAULT VALUES",
  onConflict,
  incoming: (name) => column(name, "excluded"),
  lock: ({ mode, wait }) => ` FOR ${mode.toUpperCase()}${wait ? ` ${wait}` : ""}`,
  begin: ({ isolation, readOnly }) => [
    `BEGIN${isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : ""}${readOnly ? " READ ONLY" : ""}`,
  ],
};

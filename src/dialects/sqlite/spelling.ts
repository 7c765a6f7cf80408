import { Buffer } from "node:buffer";
import type { Spelling } from "../../sql/dialect.ts";
import { column, encoded, keyword, spell, value } from "../../sql/expressions.ts";
import { toJsonForm } from "../../sql/forms.ts";
import type { Lexicon } from "../../sql/scanner.ts";
import { collatedRow, doubleQuote, jsonPathText, onConflict } from "../../sql/standard_spelling.ts";
import { elementOf, JSON_VALUE, scaleOf } from "../../sql/value_type.ts";
import { foldCase } from "./functions.ts";
import { fitsReal, values } from "./values.ts";

export const lexicon: Lexicon = { backtickNames: true, bracketNames: true };

const JSON_TYPES = { text: "'text'", float: "'integer', 'real'", boolean: "'true', 'false'" };

/** SQLite's LIKE ignores the case of ASCII letters, and only of those. GLOB ignores none. */
function toGlob(pattern: string): string {
  return pattern.replace(/\\(.)|[%_*?[]/gsu, (match, escaped?: string) => {
    if (match === "%" || match === "_") return match === "%" ? "*" : "?";
    return (escaped ?? match).replace(/[*?[]/, "[$&]");
  });
}

function jsonItem(item: unknown): string {
  if (item instanceof Uint8Array) return `"${Buffer.from(item).toString("hex")}"`;
  return typeof item === "bigint" ? String(item) : JSON.stringify(item);
}

export const spelling: Spelling = {
  quote: doubleQuote,
  placeholder: () => "?",
  inList(left, items, type) {
    const item = keyword(items[0] instanceof Uint8Array ? "unhex(value)" : "value");
    // The unary plus drops the affinity of json_each's column, so that the left side's applies, as with "=".
    const key = (type && values.codec(type).comparable?.(item)) ?? spell`+${item}`;
    return spell`${left} IN (SELECT ${key} FROM json_each(${encoded(`[${items.map(jsonItem).join(",")}]`)}))`;
  },
  like: (operand, pattern, ignoreCase) =>
    ignoreCase
      ? spell`rex_fold_case(${operand}) GLOB ${value(toGlob(foldCase(pattern)))}`
      : spell`${operand} GLOB ${value(toGlob(pattern))}`,
  jsonValue(document, path, as) {
    const at = value(jsonPathText(path));
    if (as === "json") return spell`NULLIF(${document} -> ${at}, 'null')`;
    return spell`(CASE WHEN json_type(${document}, ${at}) IN (${
      keyword(JSON_TYPES[as])
    }) THEN ${document} ->> ${at} END)`;
  },
  arrayHas(array, item, type) {
    const json = value(toJsonForm(item, { ...elementOf(type), conversion: undefined }), JSON_VALUE);
    return spell`(CASE WHEN ${array} IS NOT NULL THEN
      EXISTS (SELECT 1 FROM json_each(${array}) AS "_item" WHERE "_item".value = ${json} ->> '$') END)`;
  },
  aggregate({ name, type, distinct }, argument) {
    if (!type || distinct || name === "COUNT") return undefined;
    if (name === "MIN" || name === "MAX") {
      if (type.type === "decimal") return spell`rex_decimal_${keyword(name.toLowerCase())}(${argument})`;
      const instant = spell`${keyword(name)}(julianday(${argument}, 'auto'))`;
      return type.type === "timestamp" ? spell`strftime('%Y-%m-%d %H:%M:%f', ${instant})` : undefined;
    }
    if (type.type !== "decimal" && type.type !== "bigint") return undefined;
    if (name === "SUM") return spell`rex_decimal_sum(${argument})`;
    return spell`rex_decimal_avg(${argument}, ${keyword(`${(scaleOf(type) ?? 26) + 4}`)})`;
  },
  add(left, amount, { type }) {
    // Past 64 bits, SQLite's own plus would carry on in floating point.
    if (type === "bigint") return spell`rex_bigint_add(${left}, ${amount})`;
    return type === "decimal" ? spell`rex_decimal_add(${left}, ${amount})` : spell`${left} + ${amount}`;
  },
  asColumn: (bound, type) =>
    type.type === "decimal" && !type.array && fitsReal(type) ? spell`CAST(${bound} AS NUMERIC)` : bound,
  fitted(computed, type) {
    if (type.array) return computed;
    if (type.type === "integer" || type.type === "bigint") return spell`rex_whole(${computed})`;
    const scale = type.type === "decimal" ? scaleOf(type) : undefined;
    return scale === undefined
      ? computed
      : spell`rex_decimal_fit(${computed}, ${keyword(`${type.precision ?? 65}, ${scale}`)})`;
  },
  functions: { LOWER: "rex_fold_case", UPPER: "rex_upper", FLOOR: "rex_floor", CEIL: "rex_ceil" },
  collatedRow,
  // What is in FROM adds nothing to the depth of the expression around it.
  shallow: (subquery) => spell`(SELECT * FROM ${subquery})`,
  noLimit: "-1",
  allDefaults: "DEFAULT VALUES",
  onConflict,
  incoming: (name) => column(name, "excluded"),
  // A transaction holds the whole database, so there is no row left to lock, and it is always serializable.
  lock: () => "",
  begin: ({ readOnly }) => readOnly ? ["BEGIN", "PRAGMA query_only = ON"] : ["BEGIN IMMEDIATE"],
  afterTransaction: ({ readOnly }) => readOnly ? ["PRAGMA query_only = OFF"] : [],
};

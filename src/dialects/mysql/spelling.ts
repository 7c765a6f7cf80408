import type { JsonPath, Spelling, TextCell, Values } from "../../sql/dialect.ts";
import { allOf, column, keyword, NEVER, spell, value } from "../../sql/expressions.ts";
import { toJsonForm } from "../../sql/forms.ts";
import type { Lexicon } from "../../sql/scanner.ts";
import { assignments, jsonPathText } from "../../sql/standard_spelling.ts";
import type { Conflict, Expr, Select, TableName } from "../../sql/tree.ts";
import { type ColumnType, elementOf, JSON_VALUE, scaleOf } from "../../sql/value_type.ts";
import { inList } from "./lists.ts";
import type { Server } from "./server.ts";
import { MAX_SCALE } from "./values.ts";

export const lexicon: Lexicon = { backslashEscapes: true, hashComments: true, backtickNames: true };

/** The largest integer. Adding one to it is how an upsert fails, since an expression has no other way to. */
export const OTHER_KEY_MARK = "18446744073709551615";

const CASTS: Readonly<Partial<Record<ColumnType, string>>> = { timestamp: "DATETIME(6)", date: "DATE" };

/** A pattern for what `quote` gives. */
export const NAME = "`(?:[^`]|``)+`";

export function quote(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

function collated(text: Expr, collation: string): Expr {
  return spell`CONVERT(${text} USING utf8mb4) COLLATE ${keyword(collation)}`;
}

/** MySQL 8 deprecates this form, but still runs it, and MariaDB has no other. */
function incoming(name: string): Expr {
  return spell`VALUES(${column(name)})`;
}

/** The clause fires on a clash with any unique key, so it fails unless the stored row is the one that was meant. */
function onConflict({ columns, where, set }: Conflict): Expr {
  const meant = allOf([...columns.map((name) => spell`${column(name)} = ${incoming(name)}`), where]);
  const [first = { column: columns[0], value: column(columns[0]) }, ...rest] = set;
  const guarded = spell`IF(${keyword(OTHER_KEY_MARK)} + ((${meant}) IS NOT TRUE), ${first.value}, NULL)`;
  return spell`ON DUPLICATE KEY UPDATE ${assignments([{ ...first, value: guarded }, ...rest])}`;
}

function jsonValue(document: Expr, path: JsonPath, as: "text" | "float" | "boolean" | "json", server: Server): Expr {
  const at = (steps: JsonPath): Expr => spell`JSON_EXTRACT(${document}, ${value(jsonPathText(steps))})`;
  const found = at(path);
  const text = collated(spell`JSON_UNQUOTE(${found})`, server.collation);
  const [types, result] = {
    text: ["= 'STRING'", text],
    float: ["IN ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')", spell`CAST(${found} AS DOUBLE)`],
    boolean: ["= 'BOOLEAN'", spell`${text} = 'true'`],
    json: ["<> 'NULL'", found],
  }[as] as [string, Expr];
  // To the server, [0] of what is not an array is that value itself.
  const arrays = path.flatMap((step, i) => step === 0 ? spell`JSON_TYPE(${at(path.slice(0, i))}) = 'ARRAY'` : []);
  return spell`(CASE WHEN ${allOf([...arrays, spell`JSON_TYPE(${found}) ${keyword(types)}`])} THEN ${result} END)`;
}

/** A join, because in a union MySQL will not convert a parameter to the column's character set. */
function collatedRow(table: TableName, cells: readonly TextCell[]): Select {
  const columns = cells.map(({ name, column }) => ({ expr: column, alias: name }));
  // Without the limit, MariaDB reads the whole table to find that no row joins.
  const none: Select = { kind: "select", columns, source: { from: table }, limit: 0 };
  return {
    kind: "select",
    columns: cells.map(({ name, text }) => ({ expr: spell`COALESCE(${column(name, "_none")}, ${text})`, alias: name })),
    source: { from: { kind: "select", columns: [{ expr: keyword("1") }] }, alias: "_one" },
    joins: [{ type: "LEFT", from: none, alias: "_none", on: NEVER }],
  };
}

export function spellingFor(server: Server, values: Values): Spelling {
  const exact = (text: Expr): Expr => collated(text, server.collation);
  const folded = (text: Expr): Expr => exact(spell`LOWER(${collated(text, server.foldingCollation)})`);
  return {
    quote,
    placeholder: () => "?",
    functions: { LENGTH: "CHAR_LENGTH" },
    inList(left, items, type) {
      const padded = server.listsTimesAsText && type?.type === "time" && !type.array;
      return inList(padded ? spell`CAST(${left} AS TIME(6))` : left, items, type, values);
    },
    // A collation on the pattern overrules a table's own, and on Rex's tables still lets an index apply.
    like: (operand, pattern, ignoreCase) =>
      ignoreCase
        ? spell`${folded(operand)} LIKE ${folded(value(pattern))}`
        : spell`${operand} LIKE ${exact(value(pattern))}`,
    jsonValue: (document, path, as) => jsonValue(document, path, as, server),
    arrayHas(array, item, type) {
      const json = value(toJsonForm(item, { ...elementOf(type), conversion: undefined }), JSON_VALUE);
      if (type.type !== "float" || server.binaryJson) return spell`JSON_CONTAINS(${array}, ${json})`;
      // MariaDB's JSON_CONTAINS takes numbers that are close for equal.
      return spell`(CASE WHEN ${array} IS NOT NULL THEN (SELECT COUNT(*) > 0
        FROM JSON_TABLE(${array}, '$[*]' COLUMNS (item DOUBLE PATH '$')) AS _items WHERE item = ${value(item)}) END)`;
    },
    aggregate({ name, type, distinct }, argument) {
      if (name !== "AVG" || distinct) return undefined;
      // The server's own average has only four more digits than its operand.
      if (type?.type !== "decimal" && type?.type !== "bigint") return spell`AVG(CAST(${argument} AS DOUBLE))`;
      const digits = Math.min((scaleOf(type) ?? MAX_SCALE) + 4, MAX_SCALE);
      const one = keyword(`1.${"0".repeat(MAX_SCALE)}`);
      return spell`ROUND(SUM(${argument}) * ${one} / COUNT(${argument}), ${keyword(`${digits}`)})`;
    },
    add: (left, amount, type) => spell`${left} + ${values.codec(type).parameter?.(amount) ?? amount}`,
    asColumn(bound, type) {
      const cast = type.array ? undefined : CASTS[type.type];
      return cast ? spell`CAST(${bound} AS ${keyword(cast)})` : values.codec(type).parameter?.(bound) ?? bound;
    },
    collatedRow,
    noLimit: "9223372036854775807",
    allDefaults: "() VALUES ()",
    onConflict,
    incoming,
    lock: ({ mode, wait }) => ` ${mode === "share" ? server.shareLock : "FOR UPDATE"}${wait ? ` ${wait}` : ""}`,
    begin: ({ isolation, readOnly }) => [
      ...isolation ? [`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`] : [],
      readOnly ? "START TRANSACTION READ ONLY" : "BEGIN",
    ],
  };
}

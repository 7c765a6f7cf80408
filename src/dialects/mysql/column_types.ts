/** Rex's column types as the server spells them, and back. */
import { unquoteString } from "../../sql/stored_text.ts";
import { type ColumnType, DEFAULT_LENGTH, scaleOf, type ValueType } from "../../sql/value_type.ts";
import { literal, MAX_PRECISION, MAX_SCALE } from "./values.ts";

/** All of a row's varchars share 16,383 characters, so a long one is stored apart from the row. */
const MAX_VARCHAR = 4000;

const NAMES: Record<Exclude<ColumnType, "varchar" | "decimal">, string> = {
  text: "longtext",
  enum: "varchar(255)",
  uuid: "char(36)",
  integer: "int",
  float: "double",
  bigint: "bigint",
  boolean: "tinyint(1)",
  timestamp: "datetime(3)",
  date: "date",
  time: "time(6)",
  json: "json",
  // No column is made of it, but the messages of a diff spell it.
  vector: "json",
  bytes: "longblob",
};

export const NATIVE_ENUM = /^enum\s*\((?:'(?:[^'\\]|\\.)*'|[\s,])*\)/is;

/** The first match wins. */
const DECLARED: readonly [RegExp, ColumnType][] = [
  [/^(tinyint|bit)\(1\)/, "boolean"],
  [/^(bigint|bit)/, "bigint"],
  [/^((tiny|small|medium)?int|year)/, "integer"],
  [/^(float|double)/, "float"],
  [/^decimal/, "decimal"],
  [/^(var)?char/, "varchar"],
  [/^enum/, "enum"],
  [/^uuid/, "uuid"],
  [/^(datetime|timestamp)/, "timestamp"],
  [/^date/, "date"],
  [/^time/, "time"],
  [/^json/, "json"],
  [/^(\w*blob|(var)?binary)/, "bytes"],
];

export function declaredType(type: ValueType): string {
  if (type.array) return NAMES.json;
  if (type.type === "decimal") return `decimal(${type.precision ?? MAX_PRECISION},${scaleOf(type) ?? MAX_SCALE})`;
  if (type.type !== "varchar") return NAMES[type.type];
  const { length = DEFAULT_LENGTH } = type;
  return length > MAX_VARCHAR ? NAMES.text : `varchar(${length})`;
}

/** The type that a column is given. A native enum follows its `values`. */
export function storedType(type: ValueType): string {
  const native = type.native?.mysql;
  if (native === undefined) return declaredType(type);
  if (type.type !== "enum" || !type.values) return native;
  return native.replace(NATIVE_ENUM, () => `enum(${type.values!.map(literal).join(",")})`);
}

/** `exact` says that the column has Rex's collation, which is what tells a uuid from any other 36 characters. */
export function parseDeclaredType(printed: string, exact: boolean): ValueType {
  // An integer's display width means nothing without zerofill, and only MariaDB still prints it.
  const declared = printed.replace(/^(?!tinyint\(1\))(\w*int)\(\d+\)(?!.*zerofill)/, "$1");
  if (exact && declared === NAMES.uuid) return { type: "uuid", array: false };
  if (declared === declaredType({ type: "decimal" })) return { type: "decimal", array: false };
  const type = DECLARED.find(([pattern]) => pattern.test(declared))?.[1] ?? "text";
  const [first, second] = declared.match(/\d+/g)?.map(Number) ?? [];
  const found: ValueType = {
    type,
    array: false,
    ...type === "varchar" ? { length: first } : type === "decimal" ? { precision: first, scale: second } : {},
    ...type === "enum"
      ? { values: declared.match(/'(?:[^'\\]|''|\\.)*'/gs)!.map((text) => unquoteString(text, true)) }
      : {},
  };
  return declaredType(found) === declared ? found : { ...found, native: { mysql: declared } };
}

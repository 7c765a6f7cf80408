/** A column as people write it, in a decorator or a migration, and its checked description. */
import type { OrmError } from "../errors/errors.ts";
import { quoted, suggest } from "../errors/hints.ts";
import { acceptWritten, COLUMN_TYPES, explaining, fromJsonForm, InvalidValue } from "./forms.ts";
import { Sql } from "./sql.ts";
import { byteLength, type ColumnDefault, type ColumnDescription, MAX_NAME_BYTES } from "./table.ts";
import { isTimeType, MAX_LENGTH, MAX_PRECISION, typeOf, type ValueType } from "./value_type.ts";
import { MAX_DIMENSIONS } from "./vectors.ts";

/** What a column holds, and what it starts as. */
export interface ColumnDefinition extends Omit<ValueType, "conversion"> {
  /** A column is NOT NULL without this. */
  readonly nullable?: boolean;
  /** A value, `"CURRENT_TIMESTAMP"` on a time column, or a `sql` fragment. */
  readonly defaultValue?: unknown;
  /** The database numbers the rows. For the only column of an `integer` or `bigint` key. */
  readonly generated?: boolean;
  /** The database computes the value from this expression, and Rex never writes it. */
  readonly computed?: Sql;
}

export const COLUMN_OPTIONS: readonly string[] = [
  ...["type", "array", "length", "precision", "scale", "dimensions", "values", "native"],
  ...["nullable", "defaultValue", "generated", "computed"],
];

export type Refuse = (problem: string) => OrmError;

export function checkName(name: unknown, refuse: Refuse): string {
  if (typeof name !== "string" || name === "" || name.includes("\0")) {
    throw refuse("a name must be text, and not empty");
  }
  if (byteLength(name) <= MAX_NAME_BYTES) return name;
  throw refuse(`the name ${quoted(name)} is over ${MAX_NAME_BYTES} bytes, where PostgreSQL would cut it. Shorten it`);
}

function checkType({ type, array, length, precision, scale, dimensions, values }: ValueType, refuse: Refuse): void {
  if (!COLUMN_TYPES.includes(type)) {
    throw refuse(`there is no column type ${quoted(type)}. ${suggest(`${type}`, COLUMN_TYPES).replace(/\.$/, "")}`);
  }
  const within = (value: number | undefined, least: number, most: number): boolean =>
    value === undefined || (Number.isInteger(value) && value >= least && value <= most);
  if (!within(length, 1, MAX_LENGTH)) throw refuse(`length must be a whole number from 1 to ${MAX_LENGTH}`);
  if (!within(precision, 1, MAX_PRECISION)) throw refuse(`precision must be a whole number from 1 to ${MAX_PRECISION}`);
  if (!within(scale, 0, precision ?? 30)) {
    throw refuse(`scale must be a whole number from 0 to ${precision === undefined ? 30 : "the precision"}`);
  }
  if (type === "vector" && (array || !within(dimensions ?? 0, 1, MAX_DIMENSIONS))) {
    throw refuse(`a vector needs its dimensions, a whole number from 1 to ${MAX_DIMENSIONS}, and cannot be an array`);
  }
  if (type !== "vector" && dimensions !== undefined) throw refuse(`dimensions is only for the type "vector"`);
  if (type === "enum" && !(Array.isArray(values) && values.length > 0 && values.every((v) => typeof v === "string"))) {
    throw refuse(`an enum needs its choices, such as values: ["open", "closed"]`);
  }
}

/** `"false"` and `"0"` on a boolean or a number mean what they spell, and a JSON form means its value. */
function spelledValue(text: string, type: ValueType): unknown {
  if (type.type === "boolean" && /^(true|false|0|1)$/i.test(text)) return /^(true|1)$/i.test(text);
  const isNumber = !type.array && (type.type === "integer" || type.type === "float");
  if (isNumber && text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  return fromJsonForm(text, type);
}

export function describeDefault(
  given: unknown,
  type: ValueType,
  refuse: Refuse,
  subject = "its defaultValue",
): ColumnDefault | undefined {
  if (given === undefined || given === null) return undefined;
  if (given instanceof Sql) return { kind: "sql", sql: Sql.node(given) };
  if (isTimeType(type) && typeof given === "string" && /^(current_(timestamp|date|time)|now(\(\))?)$/i.test(given)) {
    return { kind: "now" };
  }
  return explaining(() => {
    if (typeof given === "function") throw new InvalidValue("is a function, which only a model can run");
    const isSpelled = typeof given === "string" && !type.array && !type.conversion;
    return { kind: "value", value: acceptWritten(isSpelled ? spelledValue(given, type) : given, type) };
  }, (problem) => refuse(`${subject} ${problem}. Write any other SQL with the sql tag`));
}

export function describeColumn(
  name: string,
  definition: ColumnDefinition & ValueType,
  refuse: Refuse,
): ColumnDescription {
  const type = typeOf(definition);
  checkType(type, refuse);
  const { nullable = false, generated, computed } = definition;
  if (generated && (type.array || (type.type !== "integer" && type.type !== "bigint"))) {
    throw refuse(`the database can only generate an integer or a bigint`);
  }
  if (computed !== undefined && !(computed instanceof Sql)) throw refuse("computed takes a sql`…` fragment");
  return {
    ...type,
    name: checkName(name, refuse),
    nullable,
    identity: generated,
    default: describeDefault(definition.defaultValue, type, refuse),
    computed: computed && Sql.node(computed),
  };
}

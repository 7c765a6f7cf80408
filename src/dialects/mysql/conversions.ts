/** The changes of type where the server, left to itself, would not give what `convertValue` gives. */
import { keyword } from "../../sql/expressions.ts";
import type { ColumnDescription } from "../../sql/table.ts";
import type { Expr } from "../../sql/tree.ts";
import { isNumeric, isTextual, scaleOf, type ValueType } from "../../sql/value_type.ts";
import { NATIVE_ENUM, storedType } from "./column_types.ts";
import { quote } from "./spelling.ts";

/** A type that the values pass through, and what each is replaced by while it is there. */
interface Detour {
  readonly via: ValueType;
  readonly rewritten?: string;
}

/** Holds every digit of any number. */
const DIGITS: ValueType = { type: "varchar", length: 80 };

function withoutPadding(decimal: string): string {
  return `TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${decimal}))`;
}

/** JavaScript writes an exponent below 1e-6 and from 1e21, and the server at other sizes. */
function asJavaScriptPrints(text: string): string {
  const size = `ABS(CAST(${text} AS DOUBLE))`;
  const fraction = `SUBSTRING_INDEX(${text}, '.', -1)`;
  const digits = `TRIM(LEADING '0' FROM ${fraction})`;
  const mantissa = `TRIM(TRAILING '.' FROM CONCAT(LEFT(${digits}, 1), '.', SUBSTRING(${digits}, 2)))`;
  const exponent = `LENGTH(${fraction}) - LENGTH(${digits}) + 1`;
  return `CASE WHEN ${size} >= 1e21 THEN REPLACE(${text}, 'e', 'e+') ` +
    `WHEN ${size} >= 1e-6 THEN ${withoutPadding(`CAST(${text} AS DECIMAL(65,30))`)} ` +
    `WHEN ${size} = 0 OR ${text} LIKE '%e%' THEN ${text} ` +
    `ELSE CONCAT(IF(${text} LIKE '-%', '-', ''), ${mantissa}, 'e-', ${exponent}) END`;
}

export function detourOf(from: ColumnDescription, to: ColumnDescription): Detour | undefined {
  if (from.array || to.computed) return undefined;
  const name = quote(to.name);
  if (from.type === "float" && isTextual(to)) return { via: DIGITS, rewritten: asJavaScriptPrints(name) };
  if (from.type === "decimal" && scaleOf(from) === undefined && isTextual(to)) {
    return { via: DIGITS, rewritten: withoutPadding(name) };
  }
  // Directly, a large float would give its binary value, and not the digits that it is read as.
  if (from.type === "float" && to.type === "bigint") return { via: { type: "decimal" } };
  // Beside a number, a native enum stands for its position in the list.
  const isEnum = (type: ValueType): boolean => NATIVE_ENUM.test(storedType(type));
  return (isEnum(from) && isNumeric(to)) || (isNumeric(from) && isEnum(to)) ? { via: DIGITS } : undefined;
}

/**
 * A FLOAT gives back six digits, or any number that its 24 bits hold exactly. CAST AS FLOAT rounds nothing on MySQL
 * 8.0.25, so those bits are split off by arithmetic, with 2^29 + 1.
 */
function lossInFloat(number: string): string {
  const mantissa = `SUBSTRING_INDEX(CAST(ABS(${number}) AS CHAR), 'e', 1)`;
  const digits = `CHAR_LENGTH(TRIM('0' FROM REPLACE(${mantissa}, '.', '')))`;
  const scaled = `${number} * 536870913e0`;
  return `CASE WHEN ABS(${number}) NOT BETWEEN 1.17e-38 AND 3.41e38 THEN ${number} <> 0 ` +
    `ELSE ${digits} > 6 AND ${scaled} - (${scaled} - ${number}) <> ${number} END`;
}

/** The condition under which this type would cut or round a value without an error. */
function lossIn(type: string, name: string): string | undefined {
  const [, base, size = ""] = /^(\w*)\s*(\([\d\s,]+\))?/.exec(type.toLowerCase())!;
  if (base === "char") return `${name} LIKE '% ' OR CHAR_LENGTH(${name}) > ${size || 1}`;
  if (base === "varchar" && size) return `CHAR_LENGTH(${name}) > ${size}`;
  if (base === "float") return lossInFloat(`(${name} + 0e0)`);
  const cast = /^(date|datetime|time|decimal)$/.test(base) ? base : { timestamp: "datetime", numeric: "decimal" }[base];
  return cast && `CAST(${name} AS ${cast}${size}) <> ${name}`;
}

export function lossy(from: ColumnDescription, to: ColumnDescription): Expr | undefined {
  const type = storedType(to);
  if (!(from.native?.mysql ?? to.native?.mysql) || storedType(from) === type || to.computed) return undefined;
  const loss = lossIn(type, quote(from.name));
  return loss ? keyword(loss) : undefined;
}

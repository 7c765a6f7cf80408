/** The changes of type where the server, left to itself, would not give what `convertValue` gives. */
import { MigrationError } from "../../errors/errors.ts";
import { keyword } from "../../sql/expressions.ts";
import type { ColumnDescription } from "../../sql/table.ts";
import { isNumeric, isTextual, scaleOf, type ValueType } from "../../sql/value_type.ts";
import type { AlteredTable } from "./altered_table.ts";
import { NATIVE_ENUM, storedType } from "./column_types.ts";
import { named } from "./shown_table.ts";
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

/** The condition under which this type would cut or round a value without an error. */
function lossIn(type: string, name: string): string | undefined {
  const [, base, size = ""] = /^(\w*)\s*(\([\d\s,]+\))?/.exec(type.toLowerCase())!;
  if (base === "char") return `${name} LIKE '% '`;
  if (base === "float") {
    return `CAST(CAST(${name} AS FLOAT) AS CHAR) + 0e0 <> ${name} AND CAST(${name} AS FLOAT) <> ${name}`;
  }
  const cast = /^(date|datetime|time|decimal)$/.test(base) ? base : { timestamp: "datetime", numeric: "decimal" }[base];
  return cast && `CAST(${name} AS ${cast}${size}) <> ${name}`;
}

/** A native type can hold more or less than Rex's type says, such as microseconds, so the server is asked. */
export async function refuseRounding(
  { run, table, stored }: AlteredTable,
  from: ColumnDescription,
  to: ColumnDescription,
): Promise<void> {
  const type = storedType(to);
  if (!(from.native?.mysql ?? to.native?.mysql) || storedType(from) === type || to.computed) return;
  const loss = lossIn(type, quote(from.name));
  if (!loss || !named(stored?.columns ?? [], from.name)) return;
  const [[count]] = await run(keyword(`SELECT COUNT(*) FROM ${quote(table.name)} WHERE ${loss}`));
  if (Number(count) === 0) return;
  throw new MigrationError(
    `Cannot change ${table.name}.${from.name} to ${type}: that would cut or round the value in ${count} of its rows. ` +
      `Update those rows first, or choose a type that holds them.`,
  );
}

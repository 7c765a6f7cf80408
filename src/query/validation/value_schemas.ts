/**
 * The JSON forms of `sql/forms.ts` as JSON Schemas. Rex writes one spelling of a value and reads several, so a type has
 * two. The patterns have no lookaround, which the validators of some languages lack.
 */
import type { JsonSchema } from "../../protocol/json_schema.ts";
import { type ColumnType, DEFAULT_LENGTH, elementOf, scaleOf, type ValueType } from "../../sql/value_type.ts";

const MONTH_AND_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1\\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31";
const LEAP_YEAR = "\\d\\d(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00";
const DAY = `(\\d{4}-(${MONTH_AND_DAY})|(${LEAP_YEAR})-02-29)`;
const MINUTE = "([01]\\d|2[0-3]):[0-5]\\d";
const ZONE = "[Zz]|[+-]\\d\\d(:?\\d\\d)?(:\\d\\d)?";

function text(pattern: string, example: string, more?: JsonSchema): JsonSchema {
  return { type: "string", ...more, pattern: `^${pattern}$`, examples: [example] };
}

function notMatching(pattern: string): JsonSchema {
  return { not: { type: "string", pattern } };
}

/** Matches the numerals that are no longer and no greater than this one. */
function upTo(most: string): string {
  const below = [...most].flatMap((digit, i) =>
    digit === "0" ? [] : `${most.slice(0, i)}[0-${Number(digit) - 1}]\\d{${most.length - i - 1}}`
  );
  return [`\\d{1,${most.length - 1}}`, ...below, most].join("|");
}

function safe(type: "integer" | "number"): JsonSchema {
  return { type, minimum: -Number.MAX_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER };
}

function decimalInput(type: ValueType): JsonSchema {
  const scale = scaleOf(type);
  const [before, after] = scale === undefined ? [35, 30] : [(type.precision ?? 65) - scale, scale];
  const digits = type.conversion
    ? "\\d*(\\.\\d*)?"
    : `0*\\d{0,${before}}(\\.\\d{0,${after}}${scale === undefined ? "" : "0*"})?`;
  const example = (before > 0 ? "9" : "0") + (after > 0 ? `.${"9".repeat(Math.min(after, 2))}` : "");
  // How many digits an exponent leaves on each side of the point is beyond a pattern.
  const spelled = text(`[+-]?(${digits}|\\d*(\\.\\d*)?[Ee][+-]?\\d{1,3})`, example, notMatching("^[+-]?\\.?([Ee]|$)"));
  if (type.conversion) return { anyOf: [spelled, safe("number")] };
  const kind = after === 0 ? "integer" : "number";
  const bounded = { type: kind, exclusiveMinimum: -(10 ** before), exclusiveMaximum: 10 ** before };
  return { anyOf: [spelled, before > 15 ? safe(kind) : bounded] };
}

interface Schemas {
  /** What Rex reads. */
  input(type: ValueType): JsonSchema;
  /** What it writes, where that is narrower. */
  output?(type: ValueType): JsonSchema;
}

/** A custom type's value is measured after its conversion, which may shorten it. */
function lengthOf({ length = DEFAULT_LENGTH, conversion }: ValueType): JsonSchema {
  return conversion ? {} : { maxLength: length };
}

/** The least number that rounds to infinity in 32 bits. */
const FLOAT32_OVERFLOW = 2 ** 128 - 2 ** 103;

function vectorOf({ dimensions }: ValueType, range?: JsonSchema): JsonSchema {
  const size = dimensions === undefined ? {} : { minItems: dimensions, maxItems: dimensions };
  return { type: "array", items: { type: "number", ...range }, ...size };
}

const SCHEMAS: Record<ColumnType, Schemas> = {
  text: { input: () => ({ type: "string", ...notMatching("\\x00") }), output: () => ({ type: "string" }) },
  varchar: {
    input: (type) => ({ type: "string", ...lengthOf(type), ...notMatching("\\x00") }),
    output: (type) => ({ type: "string", ...lengthOf(type) }),
  },
  enum: { input: ({ values }) => ({ type: "string", enum: [...new Set(values)] }) },
  uuid: {
    input: () =>
      text("[\\dA-Fa-f]{8}(-[\\dA-Fa-f]{4}){3}-[\\dA-Fa-f]{12}", "1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed", {
        format: "uuid",
      }),
  },
  integer: { input: () => safe("integer"), output: () => ({ type: "integer" }) },
  float: { input: () => ({ type: "number" }) },
  bigint: {
    input: () => ({ anyOf: [text(`(-?(${upTo(String(2n ** 63n - 1n))})|${-(2n ** 63n)})`, "42"), safe("integer")] }),
    output: () => text("-?\\d+", "42"),
  },
  decimal: { input: decimalInput, output: () => text("-?\\d+(\\.\\d+)?", "9.99") },
  boolean: { input: () => ({ type: "boolean" }) },
  timestamp: {
    // The format "date-time" would refuse a day alone, and a time without seconds or a zone.
    input: () => text(`${DAY}([Tt ]${MINUTE}(:[0-5]\\d(\\.\\d+)?)?)? ?(${ZONE})?`, "2031-04-09T18:30:00Z"),
    output: () => ({ type: "string", format: "date-time" }),
  },
  date: {
    input: () => text(DAY, "2031-04-09", { format: "date", ...notMatching("^0000") }),
    output: () => ({ type: "string", format: "date" }),
  },
  // The format "time" demands a zone.
  time: { input: () => text(`${MINUTE}(:[0-5]\\d(\\.\\d{1,6})?)?`, "18:30:00") },
  json: { input: () => ({}) },
  bytes: { input: () => text("[A-Za-z\\d+/]*={0,2}", "UmV4", { contentEncoding: "base64" }) },
  vector: {
    input: (type) => vectorOf(type, { exclusiveMinimum: -FLOAT32_OVERFLOW, exclusiveMaximum: FLOAT32_OVERFLOW }),
    output: (type) => vectorOf(type),
  },
};

export function orNull(schema: JsonSchema): JsonSchema {
  if (schema.anyOf) return { ...schema, anyOf: [...schema.anyOf, { type: "null" }] };
  if (typeof schema.type !== "string") return schema;
  return { ...schema, type: [schema.type, "null"], ...schema.enum && { enum: [...schema.enum, null] } };
}

/** Of a value that is not null. For `json` it lets null through too. */
export function valueSchema(type: ValueType, direction: keyof Schemas): JsonSchema {
  if (type.array) return { type: "array", items: orNull(valueSchema(elementOf(type), direction)) };
  const schemas = SCHEMAS[type.type];
  return (schemas[direction] ?? schemas.input)(type);
}

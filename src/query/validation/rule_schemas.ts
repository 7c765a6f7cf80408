/** The built-in rules in JSON Schema. What cannot be said without refusing a valid value is left unsaid. */
import type { JsonSchema } from "../../protocol/json_schema.ts";
import { formatDecimal, parseDecimal } from "../../sql/decimal.ts";
import { isNumeric, isTextual, type ValueType } from "../../sql/value_type.ts";
import type { Bounds, RuleFacts } from "./rules.ts";

const TIGHTER = { min: Math.max, max: Math.min };

function bounded(schema: JsonSchema, bounds: Bounds<unknown>, suffix: "imum" | "Length" | "Items"): JsonSchema {
  const result = { ...schema };
  for (const end of ["min", "max"] as const) {
    const [name, bound] = [`${end}${suffix}` as const, Number(bounds[end] ?? NaN)];
    const isUsable = suffix === "imum" ? Number.isFinite(bound) : Number.isSafeInteger(bound) && bound >= 0;
    if (isUsable) result[name] = TIGHTER[end](bound, schema[name] ?? bound);
  }
  return result;
}

/** A keyword can be in a schema only once. */
function adding(schema: JsonSchema, keyword: "pattern" | "not", more: JsonSchema): JsonSchema {
  return keyword in schema ? { ...schema, allOf: [...schema.allOf ?? [], more] } : { ...schema, ...more };
}

/** JSON Schema's patterns have the `u` flag and no other, so an expression must mean the same with just that. */
function portable({ source, flags }: RegExp): boolean {
  if (/[^dgu]/.test(flags)) return false;
  if (flags.includes("u")) return true;
  const tokens = source.match(/\\.|\[(\\.|[^\]\\])*\]|./gs) ?? [];
  const seesHalves = (token: string): boolean =>
    /^\.$|^\[\^|[\ud800-\uffff]|\\[BDSWPp]|\\u(\{|[d-fD-F])/.test(token.replaceAll("\\\\", ""));
  if (tokens.some(seesHalves) || /\\u(\{|[d-fD-F])|\(\?<?!/.test(source)) return false;
  try {
    return Boolean(new RegExp(source, "u"));
  } catch {
    return false;
  }
}

function urlPattern(protocols: readonly string[]): string {
  const schemes = protocols.filter((name) => /^[a-z][a-z\d+.-]*$/.test(name));
  const anyCase = schemes.map((name) =>
    name.replace(/[a-z+.]/g, (c) => `[${c}${/\w/.test(c) ? c.toUpperCase() : ""}]`)
  );
  // The URL parser skips control characters in front.
  return `^[\\x01-\\x08\\x0e-\\x1f]*(${anyCase.join("|")}):\\S*$`;
}

/** The types whose values a rule gets just as JSON carries them, and can find in a list. */
function isPrimitive({ type, array }: ValueType): boolean {
  return !array && ["varchar", "text", "enum", "uuid", "date", "time", "integer", "float", "decimal", "boolean"]
    .includes(type);
}

/** A rule gets a decimal as a string, also one that came as a number. These are the numbers that give one of `values`. */
function numbersFor(values: readonly unknown[]): number[] {
  return values.flatMap((value) => {
    const parsed = typeof value === "string" && parseDecimal(String(Number(value)));
    return parsed && formatDecimal(parsed) === value ? [Number(value)] : [];
  });
}

function choosing(schema: JsonSchema, values: readonly unknown[], wanted: boolean): JsonSchema {
  const fits = (value: unknown): boolean =>
    typeof value === "number"
      ? Number.isFinite(value) && (schema.type === "number" || schema.type === "integer")
      : schema.type === (typeof value === "string" ? "string" : typeof value === "boolean" && "boolean");
  const listed = [...new Set(values.filter(fits))];
  const among = schema.enum ?? (wanted ? listed : undefined);
  if (!among) return listed.length > 0 ? adding(schema, "not", { not: { enum: listed } }) : schema;
  const left = among.filter((value) => listed.includes(value) === wanted);
  // An `enum` may not be empty.
  return left.length > 0 ? { ...schema, enum: left } : adding(schema, "not", { not: { type: schema.type } });
}

/** Narrows the schema of a value that is not null. */
export function withRule(schema: JsonSchema, type: ValueType, rule: RuleFacts): JsonSchema {
  // A rule sees the custom type's own value, of which JSON tells nothing.
  if (type.conversion && !(type.array && rule.name === "length")) return schema;
  if (schema.anyOf) return { ...schema, anyOf: schema.anyOf.map((branch) => withRule(branch, type, rule)) };
  const matching = (pattern: string): JsonSchema =>
    isPrimitive(type) && schema.type === "string" ? adding(schema, "pattern", { pattern }) : schema;
  switch (rule.name) {
    case "length":
      if (schema.type === "array") return bounded(schema, rule.bounds, "Items");
      return isTextual(type) ? bounded(schema, rule.bounds, "Length") : schema;
    case "range":
      return isNumeric(type) && schema.type !== "string" ? bounded(schema, rule.bounds, "imum") : schema;
    case "format":
      return portable(rule.pattern) ? matching(rule.pattern.source) : schema;
    case "url":
      return matching(urlPattern(rule.protocols));
    case "inclusion":
    case "exclusion": {
      const values = type.type === "decimal" && schema.type !== "string" ? numbersFor(rule.values) : rule.values;
      return isPrimitive(type) ? choosing(schema, values, rule.name === "inclusion") : schema;
    }
    default:
      return schema;
  }
}

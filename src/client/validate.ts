/** Checks values before they are sent. It refuses only what the server would, which may then refuse more. */
import type { JsonSchema } from "../protocol/json_schema.ts";
import type { ModelDescription } from "../protocol/model_description.ts";

/** One problem with one field. */
export interface Issue {
  readonly path: string;
  readonly message: string;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function hasType(value: unknown, { type }: JsonSchema): boolean {
  const own = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  return !type || [type].flat().some((name) => name === own || (name === "integer" && Number.isInteger(value)));
}

function wrongType(value: unknown, schemas: readonly JsonSchema[]): string {
  if (value === null) return "must not be null";
  const names = schemas.flatMap(({ type }) => type ?? []).filter((name) => name !== "null");
  return `must be ${names.map((name) => `${/^[aio]/.test(name) ? "an" : "a"} ${name}`).join(" or ")}`;
}

function outside(size: number, least = -Infinity, most = Infinity, subject = "be"): string | false {
  return size < least ? `must ${subject} at least ${least}` : size > most && `must ${subject} at most ${most}`;
}

/** The first thing that a schema has against a value. Formats say nothing that Rex's patterns do not. */
function problemWith(value: unknown, schema: JsonSchema, typesOnly: boolean): string | false | undefined {
  const { anyOf, allOf = [], not, pattern, items, examples } = schema;
  const first = <T>(list: readonly T[], check: (item: T) => string | false | undefined) =>
    list.map(check).find(Boolean);
  // A hook may replace a null.
  if (typesOnly && value === null) return false;
  if (anyOf) {
    const branch = anyOf.find((item) => hasType(value, item));
    return branch ? problemWith(value, branch, typesOnly) : wrongType(value, anyOf);
  }
  if (!hasType(value, schema)) return wrongType(value, [schema]);
  const inside = Array.isArray(value) && items && first(value, (item) => problemWith(item, items, typesOnly));
  if (inside || typesOnly) return inside && `has an item that ${inside}`;
  if (schema.enum && !schema.enum.includes(value)) {
    return `must be one of ${schema.enum.map((item) => JSON.stringify(item)).join(", ")}`;
  }
  if (not && !problemWith(value, not, false)) return value === null ? "must not be null" : "is not allowed";
  const rest = first(allOf, (part) => problemWith(value, part, false));
  if (Array.isArray(value)) return outside(value.length, schema.minItems, schema.maxItems, "have a length of") || rest;
  if (typeof value === "string") {
    if (pattern && !new RegExp(pattern, "u").test(value)) {
      return `is not in the right format${examples ? `, such as ${JSON.stringify(examples[0])}` : ""}`;
    }
    return outside([...value].length, schema.minLength, schema.maxLength, "have a length of") || rest;
  }
  if (typeof value !== "number") return rest;
  const { exclusiveMinimum: above = -Infinity, exclusiveMaximum: below = Infinity } = schema;
  if (value <= above || value >= below) return `must be above ${above} and below ${below}`;
  return outside(value, schema.minimum, schema.maximum) || rest;
}

/** What is wrong with one row's values, which are in their JSON forms. `meta` is the body of the model's `/meta`. */
export function validateValues(meta: ModelDescription, kind: "create" | "update", values: unknown): Issue[] {
  const schema = meta.schemas[kind];
  // The server says best why it has no such operation.
  if (!schema) return [];
  if (!isObject(values)) return [{ path: "", message: "must be a JSON object" }];
  const { properties = {}, required = [] } = schema;
  const given = Object.keys(values).filter((name) => values[name] !== undefined);
  const missing = meta.adjustsInput ? [] : required.filter((name) => !given.includes(name));
  const issues = missing.map((path) => ({ path, message: "is required" }));
  for (const path of given) {
    const [value, field] = [values[path], meta.fields.find(({ name }) => name === path)];
    // Whether a sum is valid depends on what is stored.
    if (kind === "update" && field?.countable && isObject(value) && ("increment" in value || "decrement" in value)) {
      continue;
    }
    const message = Object.hasOwn(properties, path)
      ? problemWith(value, properties[path], meta.adjustsInput)
      // An update may send back the key and the version, and a PUT the whole row.
      : field
      ? kind === "create" && "is read-only"
      : "is not a known field";
    if (message) issues.push({ path, message });
  }
  return issues;
}

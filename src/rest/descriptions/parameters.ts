/** The parameters that pick, sort and page rows. */
import type { Field } from "../../model/fields.ts";
import { upperFirst } from "../../model/naming.ts";
import { searchOf } from "../../model/search.ts";
import type { JsonSchema } from "../../protocol/json_schema.ts";
import { PATTERN_TESTS, QUANTIFIERS } from "../../protocol/wire_query.ts";
import { clientsCanRead } from "../../query/access/access.ts";
import { valueSchema } from "../../query/validation/value_schemas.ts";
import type { RowLimits } from "../../serving/allowance.ts";
import { isNumeric, isOrdered, isTextual, type ValueType } from "../../sql/value_type.ts";
import { METRICS } from "../../sql/vectors.ts";
import { RESERVED } from "../parameters.ts";
import type { Resource } from "../resources.ts";
import { closed, listOf } from "./bodies.ts";
import type { Components } from "./components.ts";

export interface Parameter {
  readonly name: string;
  readonly in: "query" | "path" | "header";
  readonly description?: string;
  readonly required?: boolean;
  readonly schema?: JsonSchema;
  readonly content?: Record<string, { schema: JsonSchema }>;
}

const COMPARISONS = ["gt", "gte", "lt", "lte"];

function each(names: readonly string[], schema: JsonSchema): Record<string, JsonSchema> {
  return Object.fromEntries(names.map((name) => [name, schema]));
}

function query(name: string, schema: JsonSchema, description?: string): Parameter {
  return { name, in: "query", description, schema };
}

function jsonQuery(name: string, schema: JsonSchema, description: string): Parameter {
  return { name, in: "query", description, content: { "application/json": { schema } } };
}

/** A value in a URL is text, so only its kind is told. */
export function plainSchema(column: ValueType): JsonSchema {
  const { type, format, enum: choices, items } = valueSchema(column, "output");
  return { type, format, enum: choices, items };
}

/** A filter may look past a column's limits, so all columns of a type share one. */
function testsRef(components: Components, column: ValueType): JsonSchema {
  const type = { type: isTextual({ type: column.type }) ? "text" : column.type, array: column.array } as const;
  return components.ref(undefined, `${upperFirst(type.type)}${type.array ? "List" : ""}Filter`, () => {
    const value = plainSchema({ type: type.type });
    const item = type.type === "bigint" || type.type === "decimal" ? { anyOf: [value, { type: "number" }] } : value;
    const operand = type.array ? listOf({ anyOf: [item, { type: "null" }] }) : item;
    return closed({
      ...each(["eq", "ne"], operand),
      ...each(["in", "notIn"], listOf(operand)),
      isNull: { type: "boolean" },
      ...isOrdered(type) &&
        { ...each(COMPARISONS, operand), between: { ...listOf(operand), minItems: 2, maxItems: 2 } },
      ...isTextual(type) && each(PATTERN_TESTS, { type: "string" }),
      ...type.array && type.type !== "json" && { has: item },
    });
  });
}

function whereRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Where", () => {
    const own = whereRef(components, resource);
    const related = resource.relations.map((relation) => {
      const where = whereRef(components, resource.target(relation));
      return [relation.property, relation.many ? closed(each(QUANTIFIERS, where)) : where];
    });
    return closed({
      ...Object.fromEntries(resource.fields.map(({ property, column }) => [property, testsRef(components, column)])),
      ...Object.fromEntries(related),
      ...each(["and", "or"], listOf(own)),
      not: own,
    });
  });
}

/** The usual tests of each type. `where` describes them all. */
function simpleFilters({ property, column, options }: Field): Parameter[] {
  if (!isOrdered(column)) return [];
  const schema = plainSchema(column);
  const isScale = isNumeric(column) || ["timestamp", "date", "time"].includes(column.type);
  const tests = isScale ? COMPARISONS : ["varchar", "text"].includes(column.type) ? ["contains", "startsWith"] : [];
  return [
    query(property, schema, options.description),
    ...tests.map((test) => query(`${property}.${test}`, schema)),
    ...column.nullable ? [query(`${property}.isNull`, { type: "boolean" })] : [],
  ];
}

export function includeParameter({ relations }: Resource): Parameter[] {
  if (relations.length === 0) return [];
  const names = relations.map(({ property }) => `\`${property}\``).join(", ");
  const forms = `Their names with commas between, or JSON that gives each \`true\` or a query of its own.`;
  return [query("include", { type: "string" }, `The relations to load, out of ${names}. ${forms}`)];
}

function searchParameter({ model }: Resource): Parameter[] {
  if (![...searchOf(model)?.weights.keys() ?? []].some(clientsCanRead)) return [];
  return [query("search", { type: "string" }, "Any text to search for. Without `orderBy`, the best match is first.")];
}

function nearestParameter(components: Components, { name, fields }: Resource): Parameter[] {
  const vectors = fields.filter(({ column }) => column.type === "vector").map(({ property }) => property);
  if (vectors.length === 0) return [];
  const nearest = components.ref(name, "Nearest", () => ({
    ...closed({
      field: { type: "string", enum: vectors },
      to: listOf({ type: "number" }),
      metric: { type: "string", enum: [...METRICS] },
    }),
    required: ["field", "to"],
  }));
  return [jsonQuery("nearest", nearest, "Sorts by the distance from a vector, before any `orderBy`.")];
}

export function listParameters(components: Components, resource: Resource, limits: RowLimits): Parameter[] {
  const size = { type: "integer", maximum: limits.maxLimit, default: limits.defaultLimit };
  const filters = resource.fields.flatMap(simpleFilters).filter(({ name }) => !RESERVED.includes(name));
  return [
    jsonQuery("where", whereRef(components, resource), "A filter. It combines with the simple ones."),
    query(
      "orderBy",
      { type: "string" },
      'Fields with commas between, and `-` before a descending one. Or JSON: `[{"id":"DESC"}]`.',
    ),
    query("limit", { ...size, minimum: 0 }),
    query("offset", { type: "integer", minimum: 0 }),
    query("page", { type: "integer", minimum: 1 }, "Asks for a page with a total, in place of a bare list."),
    query("perPage", { type: "integer", minimum: 1, maximum: limits.maxLimit }, "Asks for a page of this size."),
    ...includeParameter(resource),
    ...searchParameter(resource),
    ...nearestParameter(components, resource),
    ...new Map(filters.map((filter) => [filter.name, filter])).values(),
  ];
}

/** The schemas of what REST takes and gives. */
import { upperFirst } from "../../model/naming.ts";
import type { JsonSchema, SchemaKind } from "../../protocol/json_schema.ts";
import { hidesRows } from "../../query/access/access.ts";
import { modelSchema } from "../../query/validation/json_schema.ts";
import { valueSchema } from "../../query/validation/value_schemas.ts";
import type { Resource } from "../resources.ts";
import type { Components } from "./components.ts";

const TEXT: JsonSchema = { type: "string" };
const NULL: JsonSchema = { type: "null" };
const FLAG: JsonSchema = { type: "boolean" };
const COUNT: JsonSchema = { type: "integer", minimum: 0 };

export function listOf(items: JsonSchema): JsonSchema {
  return { type: "array", items };
}

/** With every property required, but those in `optional`. */
function objectOf(
  properties: Record<string, JsonSchema>,
  optional: Record<string, JsonSchema> = {},
): JsonSchema {
  return { type: "object", properties: { ...properties, ...optional }, required: Object.keys(properties) };
}

export function closed(properties: Record<string, JsonSchema>): JsonSchema {
  return { type: "object", properties, additionalProperties: false };
}

/** Generators make a property that has a `default` a required one, so it is told in words. */
function defaultInWords({ default: value, ...schema }: JsonSchema): JsonSchema {
  if (value === undefined) return schema;
  const words = `The default is ${JSON.stringify(value)}.`;
  return { ...schema, description: schema.description ? `${schema.description}\n\n${words}` : words };
}

function embedded({ model }: Resource, kind: SchemaKind): JsonSchema & Required<Pick<JsonSchema, "properties">> {
  const { $schema: _, title: __, properties = {}, ...schema } = modelSchema(model, kind);
  const entries = Object.entries(properties).map(([name, item]) => [name, defaultInWords(item)]);
  return { ...schema, properties: Object.fromEntries(entries) };
}

/** Its relations are there when they were included. A rule or a scope can hide the row that a key points at. */
export function rowRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "", () => {
    const schema = embedded(resource, "row");
    for (const relation of resource.relations) {
      const row = rowRef(components, resource.target(relation));
      const shape = relation.many ? listOf(row) : { anyOf: [row, NULL] };
      schema.properties[relation.property] = { description: relation.description, ...shape };
    }
    return schema;
  });
}

/** The answer to a write is null for a row that the user may write but not read. */
export function writtenRef(components: Components, resource: Resource): JsonSchema {
  const row = rowRef(components, resource);
  return hidesRows(resource.model) ? { anyOf: [row, NULL] } : row;
}

export function pageRef(components: Components, resource: Resource): JsonSchema {
  const rows = listOf(rowRef(components, resource));
  const counts = { total: COUNT, page: COUNT, perPage: COUNT, pageCount: COUNT };
  return components.ref(resource.name, "Page", () => objectOf({ rows, ...counts }));
}

export function createRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Create", () => embedded(resource, "create"));
}

/** What a client may send back as it read it. */
function echoed(resource: Resource, isWanted: (name: string) => boolean): Record<string, JsonSchema> {
  return Object.fromEntries(Object.entries(embedded(resource, "row").properties).filter(([name]) => isWanted(name)));
}

/** A new row's values, but for the key, which is in the URL. A column that the user may not use keeps its value. */
export function replaceRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Replace", () => {
    const { required = [], properties, ...schema } = embedded(resource, "create");
    const needed = resource.writable("update").filter(({ options }) => !options.access).map(({ property }) => property);
    return {
      ...schema,
      properties: { ...echoed(resource, () => true), ...properties },
      required: required.filter((name) => needed.includes(name)),
    };
  });
}

export function updateRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Update", () => {
    const schema = embedded(resource, "update");
    for (const { property, column: { type } } of resource.countable) {
      const amount = components.ref(undefined, `${upperFirst(type)}Change`, () => {
        const by = valueSchema({ type }, "input");
        const ways = ["increment", "decrement"].map((name) => ({ ...closed({ [name]: by }), required: [name] }));
        return { description: "Changes the stored value atomically.", anyOf: ways };
      });
      const { description, ...value } = schema.properties[property];
      schema.properties[property] = { description, anyOf: [value, amount] };
    }
    const { key, roles: { version } } = resource.model;
    const checked = echoed(resource, (name) => [...key, version].some((field) => field?.property === name));
    for (const [name, { readOnly: _, ...item }] of Object.entries(checked)) {
      schema.properties[name] = { ...item, description: "It is not written, and must equal the stored value." };
    }
    return schema;
  });
}

export function problemRef(components: Components): JsonSchema {
  return components.ref(undefined, "Problem", () => ({
    description: "Problem details, as in RFC 9457. `code` is stable, and `issues` has one item for each invalid value.",
    ...objectOf({ type: TEXT, title: TEXT, status: { type: "integer" }, detail: TEXT, code: TEXT }, {
      issues: listOf(objectOf({ path: TEXT, message: TEXT })),
    }),
  }));
}

export function metaRef(components: Components): JsonSchema {
  const schema: JsonSchema = { description: "A JSON Schema.", type: "object", additionalProperties: true };
  const flags = { array: FLAG, nullable: FLAG, readOnly: FLAG, computed: FLAG, countable: FLAG };
  return components.ref(undefined, "ModelDescription", () =>
    objectOf({
      name: TEXT,
      path: TEXT,
      key: listOf(TEXT),
      fields: listOf(objectOf({ name: TEXT, type: TEXT, ...flags }, { dimensions: COUNT, description: TEXT })),
      relations: listOf(
        objectOf({ name: TEXT, target: TEXT, path: TEXT, many: FLAG }, { foreignKey: listOf(TEXT), description: TEXT }),
      ),
      operations: listOf(TEXT),
      adjustsInput: FLAG,
      schemas: objectOf({ row: schema }, { create: schema, update: schema }),
    }, { description: TEXT }));
}

/** The schemas of what REST takes and gives. */
import type { JsonSchema, SchemaKind } from "../../protocol/json_schema.ts";
import { modelSchema } from "../../query/json_schema.ts";
import { valueSchema } from "../../query/value_schemas.ts";
import type { Resource } from "../resources.ts";
import type { Components } from "./components.ts";

const TEXT: JsonSchema = { type: "string" };
const FLAG: JsonSchema = { type: "boolean" };
const COUNT: JsonSchema = { type: "integer", minimum: 0 };

export function listOf(items: JsonSchema): JsonSchema {
  return { type: "array", items };
}

/** With every property required, but those in `optional`. */
export function objectOf(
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
      const shape = relation.many ? listOf(row) : { anyOf: [row, { type: "null" }] };
      schema.properties[relation.property] = { description: relation.description, ...shape };
    }
    return schema;
  });
}

export function pageRef(components: Components, resource: Resource): JsonSchema {
  const rows = listOf(rowRef(components, resource));
  const counts = { total: COUNT, page: COUNT, perPage: COUNT, pageCount: COUNT };
  return components.ref(resource.name, "Page", () => objectOf({ rows, ...counts }));
}

export function createRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Create", () => embedded(resource, "create"));
}

/** A new row's values, but for the key, which is in the URL. */
export function replaceRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Replace", () => {
    const { required = [], ...schema } = embedded(resource, "create");
    const key = resource.model.key.map(({ property }) => property);
    for (const name of key) delete schema.properties[name];
    return { ...schema, required: required.filter((name) => !key.includes(name)) };
  });
}

export function updateRef(components: Components, resource: Resource): JsonSchema {
  return components.ref(resource.name, "Update", () => {
    const schema = embedded(resource, "update");
    for (const { property, column: { type } } of resource.countable) {
      const amount = components.ref(undefined, `${type[0].toUpperCase()}${type.slice(1)}Change`, () => {
        const by = valueSchema({ type }, "input");
        const ways = ["increment", "decrement"].map((name) => ({ ...closed({ [name]: by }), required: [name] }));
        return { description: "Changes the stored value atomically.", anyOf: ways };
      });
      const { description, ...value } = schema.properties[property];
      schema.properties[property] = { description, anyOf: [value, amount] };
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
      fields: listOf(objectOf({ name: TEXT, type: TEXT, ...flags }, { description: TEXT })),
      relations: listOf(
        objectOf({ name: TEXT, target: TEXT, path: TEXT, many: FLAG }, { foreignKey: listOf(TEXT), description: TEXT }),
      ),
      operations: listOf(TEXT),
      adjustsInput: FLAG,
      schemas: objectOf({ row: schema }, { create: schema, update: schema }),
    }, { description: TEXT }));
}

/** One model's paths in the OpenAPI document. */
import { upperFirst } from "../../model/naming.ts";
import type { JsonSchema } from "../../protocol/json_schema.ts";
import type { RowLimits } from "../../serving/allowance.ts";
import type { Resource } from "../resources.ts";
import { createRef, listOf, metaRef, pageRef, replaceRef, rowRef, updateRef, writtenRef } from "./bodies.ts";
import { type Components, Names } from "./components.ts";
import { includeParameter, listParameters, type Parameter, plainSchema } from "./parameters.ts";

/** The failures that operations refer to: by status, a name and what it means. */
export const FAILURES = {
  400: ["BadRequest", "The request is malformed, or over a limit."],
  401: ["Unauthorized", "The token was refused."],
  403: ["Forbidden", "The access rules do not allow it."],
  404: ["NotFound", "There is no such row, or the user may not read it."],
  409: ["Conflict", "It clashes with what is stored: a unique value, or a foreign key."],
  412: ["PreconditionFailed", "The row is no longer at the version in `If-Match`."],
  422: ["Invalid", "Some values are not valid. `issues` lists them."],
  default: ["Failure", "Any other failure."],
} as const;

type Failure = keyof typeof FAILURES;

interface Operation {
  readonly summary: string;
  readonly description?: string;
  readonly parameters?: readonly Parameter[];
  readonly body?: JsonSchema;
  readonly answers: Record<number, object | undefined>;
  readonly failures: readonly Failure[];
}

const TEXT = { type: "string" };
const ETAG = { ETag: { description: "The row's version.", schema: TEXT } };

function json(schema: JsonSchema): object {
  return { "application/json": { schema } };
}

function answer(description: string, schema: JsonSchema, headers?: object): object {
  return { description, headers, content: json(schema) };
}

function hasVersion({ model, fields }: Resource): boolean {
  return fields.some((field) => field === model.roles.version);
}

function onTable(components: Components, resource: Resource, limits: RowLimits): Record<string, Operation | false> {
  const { name } = resource;
  const row = rowRef(components, resource);
  const orMany = (one: JsonSchema): JsonSchema => resource.offers("createMany") ? { anyOf: [one, listOf(one)] } : one;
  const location = resource.offers("get") && { Location: { description: "A single new row's URL.", schema: TEXT } };
  return {
    "get list": resource.offers("list") && {
      summary: `List ${name} rows`,
      parameters: listParameters(components, resource, limits),
      answers: {
        200: answer("The rows, or with `page` or `perPage` a page of them.", {
          anyOf: [listOf(row), pageRef(components, resource)],
        }),
      },
      failures: [],
    },
    "post create": resource.offers("create") && {
      summary: `Create a ${name} row${resource.offers("createMany") ? ", or a list of them, all or none" : ""}`,
      body: orMany(createRef(components, resource)),
      answers: {
        201: answer("What was created.", orMany(writtenRef(components, resource)), {
          ...location,
          ...hasVersion(resource) && ETAG,
        }),
      },
      failures: [409, 422],
    },
  };
}

function onRow(components: Components, resource: Resource): Record<string, Operation | false> {
  const { name } = resource;
  const isVersioned = hasVersion(resource);
  const [row, written] = [rowRef, writtenRef].map((ref) =>
    answer("The row.", ref(components, resource), isVersioned ? ETAG : undefined)
  );
  const condition = (name: string): Parameter[] =>
    isVersioned ? [{ name, in: "header", description: "An `ETag` of the row.", schema: TEXT }] : [];
  const parameters = condition("If-Match");
  const failures: Failure[] = isVersioned ? [404, 409, 412] : [404, 409];
  const update = { parameters, answers: { 200: written }, failures: [...failures, 422] } as const;
  return {
    "get get": resource.offers("get") && {
      summary: `Get a ${name} row`,
      parameters: [...includeParameter(resource), ...parameters, ...condition("If-None-Match")],
      answers: { 200: row, ...isVersioned && { 304: { description: "The row has not changed.", headers: ETAG } } },
      failures: isVersioned ? [404, 412] : [404],
    },
    "put replace": resource.offers("update") &&
      {
        summary: `Replace a ${name} row's values`,
        description: "A field that is left out gets its default, and one that is read-only is passed over.",
        body: replaceRef(components, resource),
        ...update,
      },
    "patch update": resource.offers("update") &&
      { summary: `Change some of a ${name} row's values`, body: updateRef(components, resource), ...update },
    "delete delete": resource.offers("delete") &&
      { summary: `Delete a ${name} row`, parameters, answers: { 204: { description: "It is deleted." } }, failures },
  };
}

/** A template's variable cannot hold every character that a property's name can. */
function keyParameters({ model }: Resource): Parameter[] {
  const isPlain = model.key.every(({ property }) => /^\w+$/.test(property));
  const names = new Names();
  return model.key.map(({ property, column, options: { description } }) => ({
    name: isPlain ? property : names.take(property),
    in: "path",
    required: true,
    description,
    schema: plainSchema(column),
  }));
}

/** `operations` are keyed by their method and the verb of their id. */
function pathItem(components: Components, { name }: Resource, operations: Record<string, Operation | false>): object {
  return Object.fromEntries(
    Object.entries(operations).flatMap(([key, operation]) => {
      if (!operation) return [];
      const [method, verb] = key.split(" ");
      const { body, answers, failures, ...rest } = operation;
      const refused = ([400, 401, 403, ...failures, "default"] as const).map((status) => [
        status,
        { $ref: `#/components/responses/${FAILURES[status][0]}` },
      ]);
      return [[method, {
        operationId: `${verb}${upperFirst(components.nameOf(name, ""))}`,
        tags: [name],
        ...rest,
        requestBody: body && { required: true, content: json(body) },
        responses: { ...answers, ...Object.fromEntries(refused) },
      }]];
    }),
  );
}

export function pathsOf(components: Components, resource: Resource, limits: RowLimits): [string, object][] {
  const { name } = resource;
  // openapi-typescript decodes a path twice, and fails on the whole document if that leaves a lone percent sign.
  const path = resource.path.includes("%25") ? `/api/@${encodeURIComponent(name)}` : resource.path;
  const [table, row, meta] = [onTable(components, resource, limits), onRow(components, resource), {
    "get describe": {
      summary: `Describe ${name}`,
      answers: { 200: answer("Its fields, relations, operations and JSON Schemas.", metaRef(components)) },
      failures: [],
    },
  }].map((operations) => pathItem(components, resource, operations));
  const paths: [string, object][] = [[`${path}/meta`, meta]];
  if (Object.keys(table).length > 0) paths.unshift([path, table]);
  if (Object.keys(row).length === 0) return paths;
  const parameters = keyParameters(resource);
  return [...paths, [path + parameters.map(({ name }) => `/{${name}}`).join(""), { parameters, ...row }]];
}

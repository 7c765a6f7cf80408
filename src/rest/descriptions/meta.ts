/** The body of `/meta`. It is the same for every user, and names no table, column or rule of access. */
import type { Adapter } from "../../database/adapter.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { JsonSchema } from "../../protocol/json_schema.ts";
import type { FieldDescription, ModelDescription, RelationDescription } from "../../protocol/model_description.ts";
import { clientsCanRead, clientsCanWrite } from "../../query/access/access.ts";
import { BaseModel } from "../../query/base_model.ts";
import { hooksOf } from "../../query/writing/global_hooks.ts";
import { modelSchema } from "../../query/validation/json_schema.ts";
import { tableFills } from "../../query/validation/validation.ts";
import type { ColumnDescription } from "../../sql/table.ts";
import type { Resource } from "../resources.ts";

function shapeOf(
  { type, array = false, nullable, dimensions }: ColumnDescription,
): Pick<FieldDescription, "type" | "array" | "nullable" | "dimensions"> {
  return { type, array, nullable, dimensions };
}

function fieldsOf({ model, fields, countable }: Resource, isUpdated: boolean): FieldDescription[] {
  return [
    ...fields.map((field) => ({
      name: field.property,
      ...shapeOf(field.column),
      readOnly: !!model.options.view || !clientsCanWrite(field),
      computed: false,
      countable: isUpdated && countable.includes(field),
      description: field.options.description,
    })),
    ...model.getters.map(({ property: name, type, description }) => (
      { name, ...shapeOf(type), readOnly: true, computed: true, countable: false, description }
    )),
  ];
}

function relationsOf(resource: Resource): RelationDescription[] {
  return resource.relations.map((relation) => {
    const { property: name, many, link, hops: [{ from }], description } = relation;
    const { name: target, path } = resource.target(relation);
    const foreignKey = link === "own" && from.every(clientsCanRead) ? from.map(({ property }) => property) : undefined;
    return { name, target, path, many, foreignKey, description };
  });
}

function adjustsInput(model: ModelMeta): boolean {
  return hooksOf(model).has("beforeValidate") || model.Class.prototype.save !== BaseModel.prototype.save;
}

/** A table made by hand may fill a column that its model takes for required. */
async function createSchema(model: ModelMeta, adapter: Adapter): Promise<JsonSchema> {
  const { required: declared = [], ...schema } = modelSchema(model, "create");
  const required: string[] = [];
  for (const name of declared) if (!await tableFills(adapter, model, model.findField(name)!)) required.push(name);
  return required.length > 0 ? { ...schema, required } : schema;
}

export async function describeResource(resource: Resource, adapter: Adapter): Promise<ModelDescription> {
  const { model, name, path, operations } = resource;
  return {
    name,
    description: model.options.description,
    path,
    key: resource.isAddressable ? model.key.map(({ property }) => property) : [],
    fields: fieldsOf(resource, resource.offers("update")),
    relations: relationsOf(resource),
    operations,
    adjustsInput: adjustsInput(model),
    schemas: {
      row: modelSchema(model, "row"),
      create: resource.offers("create") ? await createSchema(model, adapter) : undefined,
      update: resource.offers("update") ? modelSchema(model, "update") : undefined,
    },
  };
}

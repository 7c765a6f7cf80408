/** A model as JSON Schema: what clients read, and what they may write. */
import { QueryError } from "../../errors/errors.ts";
import { quoted, suggest } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { Getter, ModelMeta } from "../../model/metadata.ts";
import type { JsonSchema, SchemaKind } from "../../protocol/json_schema.ts";
import { toJsonForm } from "../../sql/forms.ts";
import {
  assertWritable,
  clientsCanRead,
  clientsCanWrite,
  isInput,
  mayRead,
  mayWrite,
  type Viewer,
} from "../access/access.ts";
import type { Instance } from "../instances/row_state.ts";
import { withRule } from "./rule_schemas.ts";
import { factsOf } from "./rules.ts";
import { needsValue } from "./validation.ts";
import { orNull, valueSchema } from "./value_schemas.ts";

const KINDS = ["row", "create", "update"];

export function hasReadRule({ options }: Field): boolean {
  return (options.access?.read ?? true) !== true;
}

export function inputFields(model: ModelMeta, kind: "create" | "update", viewer?: Viewer): Field[] {
  assertWritable(model, kind);
  return model.fields.filter((field) => isInput(field, kind) && mayWrite(field, viewer));
}

function described(schema: JsonSchema, description: string | undefined): JsonSchema {
  return description === undefined ? schema : { description, ...schema };
}

function inputSchema(model: ModelMeta, { property, column, options }: Field): JsonSchema {
  const rules = model.rules.flatMap((record) => record.property === property && factsOf(record.rule) || []);
  const schema = rules.reduce((sofar, rule) => withRule(sofar, column, rule), valueSchema(column, "input"));
  const isAnything = column.type === "json" && !column.array;
  const whole = column.nullable ? orNull(schema) : isAnything ? { not: { type: "null" } } : schema;
  return described(whole, options.description);
}

function defaultOf(field: Field, blank: Instance): JsonSchema {
  const { column } = field;
  // An initializer wins over the default, and a default would tell what most rows hold.
  if (column.default?.kind !== "value" || blank[field.property] !== undefined || hasReadRule(field)) return {};
  return { default: structuredClone(toJsonForm(column.default.value, { ...column, conversion: undefined })) };
}

function inputObject(model: ModelMeta, kind: "create" | "update", viewer?: Viewer): JsonSchema {
  const fields = inputFields(model, kind, viewer);
  const blank = kind === "create" ? new model.Class() as Instance : undefined;
  const required = fields.filter((field) => blank && needsValue(field) && blank[field.property] === undefined);
  return {
    properties: Object.fromEntries(
      fields.map((field) => [field.property, { ...inputSchema(model, field), ...blank && defaultOf(field, blank) }]),
    ),
    ...required.length > 0 && { required: required.map(({ property }) => property) },
    additionalProperties: false,
  };
}

function outputSchema(type: Getter["type"], description: string | undefined, readOnly: boolean): JsonSchema {
  const schema = valueSchema(type, "output");
  return described({ ...type.nullable ? orNull(schema) : schema, ...readOnly && { readOnly } }, description);
}

/** It is open, since relations, counts and an overridden `toJSON` add properties. Stored rows may predate a rule. */
function rowObject(model: ModelMeta, viewer?: Viewer): JsonSchema {
  const fields = model.fields.filter((field) => clientsCanRead(field) && mayRead(field, viewer));
  const isCertain = (field: Field): boolean => viewer ? mayRead(field, viewer) : !hasReadRule(field);
  // A getter that reads a withheld column is withheld too.
  const certain = [
    ...fields.filter(isCertain),
    ...model.fields.filter(hasReadRule).every(isCertain) ? model.getters : [],
  ];
  return {
    properties: Object.fromEntries([
      ...fields.map((field) => [
        field.property,
        outputSchema(field.column, field.options.description, !!model.options.view || !clientsCanWrite(field)),
      ]),
      // A getter declares neither a length nor choices.
      ...model.getters.map(({ property, type, description }) => [
        property,
        outputSchema(["varchar", "enum"].includes(type.type) ? { ...type, type: "text" } : type, description, true),
      ]),
    ]),
    required: [...new Set(certain.map(({ property }) => property))],
  };
}

/** With a viewer, it has only the columns that this user may read or write. */
export function modelSchema(model: ModelMeta, kind: SchemaKind, viewer?: Viewer): JsonSchema {
  if (!KINDS.includes(kind)) {
    throw new QueryError(`${model.name} has no JSON Schema for ${quoted(kind)}. ${suggest(String(kind), KINDS)}`);
  }
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: kind === "row" ? model.name : `${model.name} (${kind})`,
    ...described({ type: "object" }, model.options.description),
    ...kind === "row" ? rowObject(model, viewer) : inputObject(model, kind, viewer),
  };
}

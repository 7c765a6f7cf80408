/** A model's object type. */
import type { Field } from "../../model/fields.ts";
import type { Getter } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import { assertAccess, hidesRows, keyFieldsOf } from "../../query/access/access.ts";
import { type Instance, Stateful } from "../../query/instances/row_state.ts";
import { getterValue } from "../../query/instances/to_json.ts";
import { toJsonForm } from "../../sql/forms.ts";
import type { ColumnDescription } from "../../sql/table.ts";
import { chargeArguments } from "../argument_costs.ts";
import type { Resolver } from "../config.ts";
import { columnValue } from "../execution/json.ts";
import { resolveRelation } from "../execution/relations.ts";
import { runOf, sizeOf } from "../execution/run.ts";
import { getNamedType, GraphQLInt, GraphQLObjectType, type GraphQLOutputType, isEnumType } from "../library.ts";
import { failuresOf, masked, viewerOf } from "../resolving.ts";
import type { Served } from "../served.ts";
import { pageArguments, queryArguments } from "./filter_types.ts";
import { isGraphQLName } from "./names.ts";
import { type FieldConfig, type FieldEntry, listOf, type Registry, required } from "./registry.ts";
import { distanceField } from "./search_types.ts";
import type { ColumnGraphQLType } from "./value_types.ts";

function hasReadRule({ options }: Field): boolean {
  return (options.access?.read ?? true) !== true;
}

function valueType(type: ColumnGraphQLType, column: ColumnDescription, mayBeWithheld: boolean): GraphQLOutputType {
  // JSON's own null can be stored in a NOT NULL column.
  return mayBeWithheld || column.nullable || (column.type === "json" && !column.array) ? type : required(type);
}

/** An integer may be too wide for an Int, or a choice unknown to the enum. Left to graphql-js, each would be an error. */
function fitting(read: Resolver, type: ColumnGraphQLType, subject: string): Resolver {
  const leaf = getNamedType(type);
  if (leaf !== GraphQLInt && !isEnumType(leaf)) return read;
  const isUnfit = isEnumType(leaf)
    ? (value: unknown) => typeof value === "string" && !leaf.getValue(value)
    : (value: unknown) => typeof value === "number" && (value | 0) !== value;
  const unfit = new TypeError(`${subject} holds a value that the GraphQL type ${leaf.name} cannot represent.`);
  return (row, args, context, info) => {
    const value = read(row, args, context, info);
    if (!Array.isArray(value)) return isUnfit(value) ? failuresOf(info).valueFor(unfit, info) : value;
    return value.map((item) => isUnfit(item) ? failuresOf(info).valueFor(unfit, info, true) : item);
  };
}

function columnField(types: Registry, served: Served, field: Field): FieldConfig {
  const { property, column, options } = field;
  const read: Resolver = (row) => columnValue(row, field);
  const checked: Resolver = (row, args, context, info) => {
    const run = runOf(context, info, types.config);
    return run.forbidden(served.model).includes(field)
      ? run.withhold(served.model, property, info)
      : read(row, args, context, info);
  };
  const type = types.values.ofField(served, field);
  const resolve = hasReadRule(field) ? masked(checked) : column.conversion ? masked(read) : read;
  return {
    type: valueType(type, column, hasReadRule(field)),
    description: options.description,
    resolve: fitting(resolve, type, `${served.name}.${property}`),
    extensions: { rex: { field } },
  };
}

function getterField(types: Registry, { model, name }: Served, { property, type, description }: Getter): FieldConfig {
  const resolve: Resolver = (row: Instance, _, context, info) => {
    const run = runOf(context, info, types.config);
    const value = getterValue(row, property, row instanceof Stateful ? run.forbidden(model) : []);
    if (value === undefined) return run.withhold(model, property, info);
    const sent = type.conversion ? toJsonForm(value, type) : value;
    run.spend(0, sizeOf(sent));
    return sent;
  };
  const sentAs = types.values.ofValue(type);
  return {
    type: valueType(sentAs, type, model.fields.some(hasReadRule)),
    description,
    resolve: fitting(masked(resolve), sentAs, `${name}.${property}`),
  };
}

/** A scope or a rule can hide the row that even a NOT NULL key points at. */
function alwaysPresent({ link, hops, target }: Relation): boolean {
  return link === "own" && hops[0].from.every((field) => !field.column.nullable) &&
    !target.roles.deletedAt && !target.options.defaultScope && !hidesRows(target);
}

export function listField(types: Registry, served: Served): FieldConfig {
  return {
    type: required(listOf(rowType(types, served))),
    args: { ...queryArguments(types, served), ...pageArguments(types) },
  };
}

function relationField(types: Registry, served: Served, relation: Relation): FieldConfig {
  const target = served.target(relation);
  const row = rowType(types, target);
  const mayBeWithheld = keyFieldsOf(relation).some(hasReadRule);
  const shape: FieldConfig = relation.many
    ? listField(types, target)
    : { type: alwaysPresent(relation) ? required(row) : row };
  return {
    ...shape,
    type: !mayBeWithheld ? shape.type : relation.many ? listOf(row) : row,
    description: relation.description,
    resolve: masked((parent, _, context, info) =>
      resolveRelation(runOf(context, info, types.config), parent, relation, info)
    ),
    extensions: { rex: { relation } },
  };
}

export function rowType(types: Registry, served: Served): GraphQLObjectType {
  const { model } = served;
  const members = (): FieldEntry[] => [
    ...served.fields.map((field): FieldEntry => [field.property, columnField(types, served, field)]),
    ...model.getters.filter(({ property }) => isGraphQLName(property))
      .map((getter): FieldEntry => [getter.property, getterField(types, served, getter)]),
    ...served.relations.map((relation): FieldEntry => [relation.property, relationField(types, served, relation)]),
    ...distanceField(types, served),
  ];
  return types.once("*", served.name, (name) =>
    new GraphQLObjectType({
      name,
      description: model.options.description,
      extensions: { rex: { model } },
      fields: () => types.fields(name, members()),
      // Every value of this type passes here, also a plain object from a custom resolver.
      isTypeOf(value, context, info): boolean {
        if (value instanceof Stateful && !(value instanceof model.Class)) return false;
        try {
          if (model.options.access === undefined) assertAccess(model, viewerOf(context));
          chargeArguments(runOf(context, info, types.config), name, info);
          return true;
        } catch (error) {
          throw failuresOf(info).errorFor(error, info);
        }
      },
    }));
}

/** The arguments that the generated fields take. There is one type for each model, whatever path leads to it. */
import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import { QUANTIFIERS } from "../protocol/wire_query.ts";
import { clientsCanRead, clientsCanWrite } from "../query/access.ts";
import { isOrdered } from "../sql/value_type.ts";
import {
  GraphQLEnumType,
  type GraphQLFieldConfigArgumentMap,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLInt,
  GraphQLList,
  GraphQLNonNull,
} from "./library.ts";
import { isGraphQLName, type Names } from "./names.ts";
import type { ValueTypes } from "./value_types.ts";

type Members = readonly (readonly [name: string, type: GraphQLInputType, description?: string])[];

export function readableFields(model: ModelMeta): Field[] {
  return model.fields.filter((field) => clientsCanRead(field) && isGraphQLName(field.property));
}

/** A key says which row to update, so it is not among the values. */
export function writableFields(model: ModelMeta, operation: "create" | "update"): Field[] {
  return readableFields(model).filter((field) => clientsCanWrite(field) && (operation === "create" || !field.isKey));
}

export class InputTypes {
  readonly #types = new Map<string, GraphQLInputObjectType>();
  readonly #direction: GraphQLEnumType;

  constructor(
    readonly names: Names,
    readonly values: ValueTypes,
    readonly served: ReadonlySet<ModelMeta>,
    readonly defaultLimit: number,
  ) {
    this.#direction = new GraphQLEnumType({
      name: names.claim("SortDirection", "orderBy"),
      values: { ASC: {}, DESC: {} },
    });
  }

  /** A relation to a model that is not served does not exist for clients. */
  relations(model: ModelMeta): Relation[] {
    return [...model.relations.values()].filter(({ target, property }) =>
      this.served.has(target) && isGraphQLName(property)
    );
  }

  listArguments(model: ModelMeta): GraphQLFieldConfigArgumentMap {
    const sortable = this.#sortable(model).length > 0;
    return {
      where: { type: this.#where(model) },
      ...sortable ? { orderBy: { type: new GraphQLList(new GraphQLNonNull(this.#orderBy(model))) } } : {},
      limit: { type: GraphQLInt, default: { value: this.defaultLimit } },
      offset: { type: GraphQLInt },
    };
  }

  keyArguments(model: ModelMeta): GraphQLFieldConfigArgumentMap {
    return Object.fromEntries(
      model.key.map((field) => [field.property, { type: new GraphQLNonNull(this.values.ofField(model, field)) }]),
    );
  }

  /** Nothing, for a model that has no field that a client may write. */
  inputArgument(model: ModelMeta, operation: "create" | "update"): GraphQLFieldConfigArgumentMap {
    const fields = writableFields(model, operation);
    if (fields.length === 0) return {};
    const type = this.#object(
      model,
      `${operation === "create" ? "Create" : "Update"}${model.name}Input`,
      () =>
        fields.map((field) => {
          const { property, column, initial, options } = field;
          const required = operation === "create" && !column.nullable && !column.default && !initial;
          const value = this.values.ofField(model, field);
          return [property, required ? new GraphQLNonNull(value) : value, options.description];
        }),
    );
    return { input: { type: new GraphQLNonNull(type) } };
  }

  #object(model: ModelMeta, name: string, members: () => Members): GraphQLInputObjectType {
    return this.#types.getOrInsertComputed(`${model.name} ${name}`, () =>
      new GraphQLInputObjectType({
        name: this.names.claim(name, model.name),
        fields: () =>
          Object.fromEntries(members().map(([member, type, description]) => [member, { type, description }])),
      }));
  }

  #where(model: ModelMeta): GraphQLInputObjectType {
    return this.#object(model, `${model.name}Where`, () => {
      const several = new GraphQLList(new GraphQLNonNull(this.#where(model)));
      return [
        ...readableFields(model).map((field) => [field.property, this.values.filter(model, field)] as const),
        ...this.relations(model).map(({ property, target, many }) =>
          [property, many ? this.#listWhere(target) : this.#where(target)] as const
        ),
        ["and", several],
        ["or", several],
        ["not", this.#where(model)],
      ];
    });
  }

  #listWhere(model: ModelMeta): GraphQLInputObjectType {
    return this.#object(model, `${model.name}ListWhere`, () => QUANTIFIERS.map((name) => [name, this.#where(model)]));
  }

  #sortable(model: ModelMeta): Field[] {
    return readableFields(model).filter((field) => isOrdered(field.column));
  }

  #orderBy(model: ModelMeta): GraphQLInputObjectType {
    return this.#object(model, `${model.name}OrderBy`, () => [
      ...this.#sortable(model).map(({ property }) => [property, this.#direction] as const),
      ...this.relations(model).filter(({ many, target }) => !many && this.#sortable(target).length > 0)
        .map(({ property, target }) => [property, this.#orderBy(target)] as const),
    ]);
  }
}

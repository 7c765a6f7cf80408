/** A model's object type, and the lists of it. */
import { chooseAdapter } from "../database/choose_adapter.ts";
import { QueryError } from "../errors/errors.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import type { WireQuery } from "../protocol/wire_query.ts";
import { assertAccess, hasRules } from "../query/access.ts";
import type { BoundSpec } from "../query/loading.ts";
import { type Instance, Stateful, stateOf } from "../query/row_state.ts";
import { specOf } from "../query/spec.ts";
import { withWireQuery } from "../query/wire.ts";
import { toJsonForm } from "../sql/forms.ts";
import type { ValueType } from "../sql/value_type.ts";
import { clientError } from "./client_errors.ts";
import type { Resolver, ResolverContext, SchemaConfig } from "./config.ts";
import { type InputTypes, readableFields } from "./input_types.ts";
import { type GraphQLFieldConfig, GraphQLList, GraphQLNonNull, GraphQLObjectType } from "./library.ts";
import { isGraphQLName } from "./names.ts";
import { loadInBatch } from "./relation_batches.ts";
import { guarded, queryContext, viewerOf } from "./resolving.ts";
import type { ColumnGraphQLType } from "./value_types.ts";

export type FieldConfig = GraphQLFieldConfig<unknown, ResolverContext>;
export type FieldEntry = readonly [name: string, config: FieldConfig];

function valueField(
  property: string,
  type: ColumnGraphQLType,
  column: ValueType & { nullable: boolean },
  description?: string,
): FieldConfig {
  const converted: Resolver = (row) => toJsonForm(row[property] ?? null, column);
  // JSON's own null can be stored in a NOT NULL column.
  const nullable = column.nullable || (column.type === "json" && !column.array);
  return { type: nullable ? type : new GraphQLNonNull(type), description, resolve: column.conversion && converted };
}

/** A scope or a rule can hide the row that even a NOT NULL key points at. */
function alwaysPresent({ link, hops, target }: Relation): boolean {
  return link === "own" && hops[0].from.every((field) => !field.column.nullable) &&
    !target.roles.deletedAt && !target.options.defaultScope && !hasRules(target);
}

export class OutputTypes {
  readonly #types = new Map<ModelMeta, GraphQLObjectType>();

  /** `replaced` says whether the user's own SDL declares a field. */
  constructor(
    readonly inputs: InputTypes,
    readonly config: SchemaConfig,
    readonly replaced: (type: string, field: string) => boolean,
  ) {}

  row(model: ModelMeta): GraphQLObjectType {
    return this.#types.getOrInsertComputed(model, () =>
      new GraphQLObjectType({
        name: this.inputs.names.claim(model.name, `the model ${model.name}`),
        description: model.options.description,
        fields: () => Object.fromEntries(this.#fields(model).filter(([name]) => !this.replaced(model.name, name))),
        // Every value of this type passes here, also those that custom resolvers return.
        isTypeOf(value, context): boolean {
          if (value instanceof Stateful && !(value instanceof model.Class)) return false;
          try {
            assertAccess(model, viewerOf(context));
            return true;
          } catch (error) {
            throw clientError(error);
          }
        },
      }));
  }

  list(model: ModelMeta, resolve: Resolver, description?: string): FieldConfig {
    const type = new GraphQLNonNull(new GraphQLList(new GraphQLNonNull(this.row(model))));
    return { type, args: this.inputs.listArguments(model), description, resolve: guarded(resolve) };
  }

  /** The query that a list's arguments stand for. */
  listSpec(model: ModelMeta, args: WireQuery, context: BoundSpec["context"]): BoundSpec {
    const { defaultLimit, maxLimit } = this.config;
    const limit = args.limit ?? defaultLimit;
    if (limit > maxLimit) throw new QueryError(`limit is at most ${maxLimit}. Read the rest with offset.`);
    return { ...withWireQuery(specOf(model), { ...args, limit }), context };
  }

  #fields(model: ModelMeta): FieldEntry[] {
    const { values } = this.inputs;
    return [
      ...readableFields(model).map((field): FieldEntry => [
        field.property,
        valueField(field.property, values.ofField(model, field), field.column, field.options.description),
      ]),
      ...model.getters.filter(({ property }) => isGraphQLName(property)).map((
        { property, type, description },
      ): FieldEntry => [
        property,
        valueField(property, values.ofValue(type), type, description),
      ]),
      ...this.inputs.relations(model).map((relation): FieldEntry => [relation.property, this.#relation(relation)]),
    ];
  }

  #relation(relation: Relation): FieldConfig {
    const { target, property, many, description } = relation;
    const resolve: Resolver = (parent: Instance, args, given, info) => {
      const isInstance = parent instanceof Stateful;
      // A plain object from a custom resolver may bring its own.
      if (!isInstance && parent[property] !== undefined) return parent[property];
      const adapter = isInstance ? stateOf(parent).context.adapter?.lasting ?? chooseAdapter() : chooseAdapter();
      return loadInBatch(parent, relation, adapter.database, info, () => {
        const context = { ...queryContext(given, info), adapter };
        return many ? this.listSpec(target, args, context) : { ...specOf(target), context };
      });
    };
    if (many) return this.list(target, resolve, description);
    const type = this.row(target);
    return { type: alwaysPresent(relation) ? new GraphQLNonNull(type) : type, description, resolve: guarded(resolve) };
  }
}

/** Makes each generated type once. There is one of a kind for each model, whatever path leads to it. */
import type { Resolver, ResolverContext, SchemaConfig } from "../config.ts";
import {
  GraphQLEnumType,
  type GraphQLFieldConfig,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
} from "../library.ts";
import type { Names } from "./names.ts";
import { ValueTypes } from "./value_types.ts";

export type FieldConfig = Omit<GraphQLFieldConfig<unknown, ResolverContext>, "resolve"> & { resolve?: Resolver };
export type FieldEntry = readonly [name: string, config: FieldConfig];
export type InputEntry = readonly [name: string, type: GraphQLInputType, description?: string];

export function required<Type extends GraphQLNullableType>(type: Type): GraphQLNonNull<Type> {
  return new GraphQLNonNull(type);
}

export function listOf<Type extends GraphQLNullableType>(type: Type): GraphQLList<GraphQLNonNull<Type>> {
  return new GraphQLList(required(type));
}

export class Registry {
  readonly values: ValueTypes;
  readonly #types = new Map<string, GraphQLNamedType>();

  /** `replaced` says whether the user's own SDL declares a field. */
  constructor(
    readonly names: Names,
    readonly config: SchemaConfig,
    readonly replaced: (type: string, field: string) => boolean,
  ) {
    this.values = new ValueTypes(names);
  }

  /** `kind` is the type's name with `*` for its owner's, which keeps two that spell the same apart. */
  once<Type extends GraphQLNamedType>(kind: string, owner: string, make: (name: string) => Type): Type {
    return this.#types.getOrInsertComputed(`${kind} ${owner}`, () => make(kind.replace("*", owner))) as Type;
  }

  input(
    kind: string,
    owner: string,
    members: () => readonly InputEntry[],
    description?: string,
  ): GraphQLInputObjectType {
    return this.once(kind, owner, (name) =>
      new GraphQLInputObjectType({
        name: this.names.spare(name),
        description,
        fields: () =>
          Object.fromEntries(members().map(([member, type, description]) => [member, { type, description }])),
      }));
  }

  object(kind: string, owner: string, members: () => readonly FieldEntry[], description?: string): GraphQLObjectType {
    return this.once(kind, owner, (wanted) => {
      const name = this.names.spare(wanted);
      return new GraphQLObjectType({ name, description, fields: () => this.fields(name, members()) });
    });
  }

  choice(kind: string, owner: string, values: () => readonly string[]): GraphQLEnumType {
    return this.once(kind, owner, (name) =>
      new GraphQLEnumType({
        name: this.names.spare(name),
        values: Object.fromEntries(values().map((value) => [value, { value }])),
      }));
  }

  fields(type: string, members: readonly FieldEntry[]): Record<string, FieldConfig> {
    return Object.fromEntries(members.filter(([name]) => !this.replaced(type, name)));
  }
}

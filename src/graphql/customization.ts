/** Mixes a user's `typeDefs` and `resolvers` into the generated schema. */
import { ConfigError } from "../errors/errors.ts";
import { messageOf, quoted, suggest } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { clientsCanFollow, mayFollow, mayRead } from "../query/access/access.ts";
import { type Instance, modelOf, Stateful } from "../query/instances/row_state.ts";
import { getterValue } from "../query/instances/to_json.ts";
import type { Resolver, Resolvers, SchemaConfig, SubscriptionResolver } from "./config.ts";
import { runOf } from "./execution/run.ts";
import { counted, vetJson, vetRows } from "./execution/vetting.ts";
import {
  defaultFieldResolver,
  type DefinitionNode,
  type DocumentNode,
  extendSchema,
  getNamedType,
  type GraphQLNamedType,
  type GraphQLOutputType,
  type GraphQLSchema,
  isAbstractType,
  isEnumType,
  isIntrospectionType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  parse,
  visit,
} from "./library.ts";
import { guarded } from "./resolving.ts";

export class TypeDefs {
  readonly #document: DocumentNode;
  readonly #fields = new Set<string>();
  /** Every type that the SDL names. */
  readonly mentioned: Set<string> = new Set();

  constructor(typeDefs: SchemaConfig["typeDefs"]) {
    const text = [typeDefs].flat().join("\n");
    try {
      this.#document = text.trim() === "" ? { kind: Kind.DOCUMENT, definitions: [] } : parse(text);
    } catch (error) {
      throw new ConfigError(`typeDefs must be valid SDL text. ${error}`);
    }
    visit(this.#document, { NamedType: ({ name }) => void this.mentioned.add(name.value) });
    for (const node of this.#document.definitions) {
      if (node.kind !== Kind.OBJECT_TYPE_DEFINITION && node.kind !== Kind.OBJECT_TYPE_EXTENSION) continue;
      for (const field of node.fields ?? []) this.#fields.add(`${node.name.value}.${field.name.value}`);
      this.mentioned.add(node.name.value);
    }
  }

  declares(type: string, field: string): boolean {
    return this.#fields.has(`${type}.${field}`);
  }

  /** Whether the SDL makes a type of this name that is not a scalar. */
  defines(type: string): boolean {
    return this.#document.definitions.some((node) =>
      node.kind.endsWith("TypeDefinition") && node.kind !== Kind.SCALAR_TYPE_DEFINITION && "name" in node &&
      node.name?.value === type
    );
  }

  /** `type Query` means the same as `extend type Query`, and declaring one of Rex's scalars is harmless. */
  extend(schema: GraphQLSchema): GraphQLSchema {
    if (this.#document.definitions.length === 0) return schema;
    const definitions = this.#document.definitions.flatMap((node): DefinitionNode[] => {
      if (node.kind === Kind.SCALAR_TYPE_DEFINITION && schema.getType(node.name.value)) return [];
      if (node.kind !== Kind.OBJECT_TYPE_DEFINITION || !schema.getType(node.name.value)) return [node];
      return [{ ...node, kind: Kind.OBJECT_TYPE_EXTENSION }];
    });
    try {
      return extendSchema(schema, { kind: Kind.DOCUMENT, definitions });
    } catch (error) {
      throw new ConfigError(`typeDefs do not fit the generated schema. ${messageOf(error)}`);
    }
  }
}

function attach(type: GraphQLNamedType, given: Resolvers[string], config: SchemaConfig, streams: boolean): void {
  if (isScalarType(type) && isScalarType(given)) {
    const { serialize, parseValue, parseLiteral, coerceOutputValue, coerceInputValue, coerceInputLiteral } = given;
    if (!type.astNode) throw new ConfigError(`The scalar ${type.name} is built in. Give yours another name.`);
    Object.assign(type, {
      serialize,
      parseValue,
      parseLiteral,
      coerceOutputValue,
      coerceInputValue,
      coerceInputLiteral,
    });
    return;
  }
  const fields = isObjectType(type) ? type.getFields() : {};
  for (const [name, item] of Object.entries(given as Record<string, Resolver | SubscriptionResolver>)) {
    const { subscribe, resolve = readVisible(config) } = streams
      ? { ...item as SubscriptionResolver }
      : { resolve: item ?? null };
    if (streams && typeof subscribe !== "function") {
      throw new ConfigError(
        `resolvers.${type.name}.${name} must be { subscribe, resolve }, where subscribe gives an async iterable.`,
      );
    }
    if (typeof resolve !== "function") throw new ConfigError(`resolvers.${type.name}.${name} must be a function.`);
    if (name === "__resolveType" && isAbstractType(type)) {
      type.resolveType = resolve as unknown as typeof type.resolveType;
    } else if (Object.hasOwn(fields, name)) {
      warnOfLostRule(name, fields[name].extensions);
      Object.assign(fields[name], { resolve: checked(fields[name].type, resolve, config), extensions: {} });
      if (subscribe) fields[name].subscribe = guarded(subscribe);
    } else {
      throw new ConfigError(
        `resolvers.${type.name}.${name} has no field. Declare it in typeDefs: extend type ${type.name} { ${name}: … }. ` +
          suggest(name, Object.keys(fields)),
      );
    }
  }
}

export function warnOfLostRule(name: string, extensions: Readonly<Record<string, unknown>> | null | undefined): void {
  if (!(extensions?.rex as { hasRule?: boolean } | undefined)?.hasRule) return;
  report(
    `Your ${name} replaces a mutation that has an access rule. The rule holds only if it writes with .as(context.user).`,
  );
}

function checked(type: GraphQLOutputType, resolve: Resolver, config: SchemaConfig): Resolver {
  const named = getNamedType(type);
  const vet = isSpecifiedScalarType(named) || isEnumType(named) ? counted : isScalarType(named) ? vetJson : vetRows;
  return guarded((parent, args, context, info) =>
    vet(runOf(context, info, config), resolve(parent, args, context, info))
  );
}

/** A field that SDL declares without a resolver reads the property of that name, whatever type the instance is served as. */
function readVisible(config: SchemaConfig): Resolver {
  return (parent: Instance, args, context, info) => {
    if (!(parent instanceof Stateful)) return defaultFieldResolver(parent, args, context, info);
    const [run, model, name] = [runOf(context, info, config), modelOf(parent), info.fieldName];
    const [field, relation] = [model.findField(name), model.relations.get(name)];
    if (field?.options.hidden || (relation && !clientsCanFollow(relation))) return null;
    const isBarred = field ? !mayRead(field, run.viewer) : relation && !mayFollow(relation, run.viewer);
    const value = isBarred ? undefined : getterValue(parent, name, run.forbidden(model));
    if (value === undefined) return run.withhold(model, name, info);
    return typeof value === "function" ? defaultFieldResolver(parent, args, context, info) : value;
  };
}

export function attachResolvers(schema: GraphQLSchema, config: SchemaConfig): void {
  const types = Object.values(schema.getTypeMap()).filter((type) => !isIntrospectionType(type));
  for (const [name, given] of Object.entries(config.resolvers)) {
    const type = schema.getType(name);
    if (!type) {
      const hint = suggest(name, types.map((item) => item.name));
      throw new ConfigError(`resolvers has ${quoted(name)}, which is no type. ${hint}`);
    }
    attach(type, given, config, type === schema.getSubscriptionType());
  }
  for (const type of types.filter(isObjectType)) {
    for (const field of Object.values(type.getFields()).filter(({ astNode, resolve }) => astNode && !resolve)) {
      if ([schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()].includes(type)) {
        report(`typeDefs declares ${type.name}.${field.name}, and resolvers has nothing for it.`);
      }
      field.resolve = checked(field.type, readVisible(config), config);
    }
  }
}

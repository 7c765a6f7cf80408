/** Mixes a user's `typeDefs` and `resolvers` into the generated schema. */
import { ConfigError } from "../errors/errors.ts";
import { messageOf, quoted, suggest } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { assertAccess, type Viewer } from "../query/access.ts";
import { modelOf, Stateful } from "../query/row_state.ts";
import type { Resolver, Resolvers, SchemaConfig } from "./config.ts";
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
  isIntrospectionType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  parse,
  visit,
} from "./library.ts";
import { guarded, viewerOf } from "./resolving.ts";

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

function attach(type: GraphQLNamedType, given: Resolvers[string]): void {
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
  for (const [name, resolve] of Object.entries(given as Record<string, Resolver>)) {
    if (typeof resolve !== "function") throw new ConfigError(`resolvers.${type.name}.${name} must be a function.`);
    if (name === "__resolveType" && isAbstractType(type)) {
      type.resolveType = resolve as unknown as typeof type.resolveType;
    } else if (Object.hasOwn(fields, name)) fields[name].resolve = checked(fields[name].type, resolve);
    else {
      throw new ConfigError(
        `resolvers.${type.name}.${name} has no field. Declare it in typeDefs: extend type ${type.name} { ${name}: … }. ` +
          suggest(name, Object.keys(fields)),
      );
    }
  }
}

/** Inside a scalar such as JSON, instances and their loaded relations pass no model's type, which would check them. */
function assertServable(value: unknown, viewer: Viewer, seen = new Set<unknown>()): void {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || seen.has(value)) return;
  seen.add(value);
  if (value instanceof Stateful) assertAccess(modelOf(value), viewer);
  for (const item of Object.values(value)) assertServable(item, viewer, seen);
}

function checked(type: GraphQLOutputType, resolve: Resolver): Resolver {
  const named = getNamedType(type);
  if (!isScalarType(named) || isSpecifiedScalarType(named)) return guarded(resolve);
  return guarded(async (parent, args, context, info) => {
    const value = await resolve(parent, args, context, info);
    assertServable(value, viewerOf(context));
    return value;
  });
}

/** A field that SDL declares without a resolver reads the property of that name, whatever type the instance is served as. */
const readVisible: Resolver = (parent: unknown, args, context, info) => {
  const model = parent instanceof Stateful ? modelOf(parent) : undefined;
  if (model) assertAccess(model, viewerOf(context));
  return model?.findField(info.fieldName)?.options.hidden ? null : defaultFieldResolver(parent, args, context, info);
};

export function attachResolvers(schema: GraphQLSchema, resolvers: Resolvers): void {
  const types = Object.values(schema.getTypeMap()).filter((type) => !isIntrospectionType(type));
  for (const [name, given] of Object.entries(resolvers)) {
    const type = schema.getType(name);
    if (type) attach(type, given);
    else {throw new ConfigError(`resolvers has ${quoted(name)}, which is no type. ${
        suggest(
          name,
          types.map((item) => item.name),
        )
      }`);}
  }
  for (const type of types.filter(isObjectType)) {
    for (const field of Object.values(type.getFields()).filter(({ astNode, resolve }) => astNode && !resolve)) {
      if (type === schema.getQueryType() || type === schema.getMutationType()) {
        report(`typeDefs declares ${type.name}.${field.name}, and resolvers has nothing for it.`);
      }
      field.resolve = checked(field.type, readVisible);
    }
  }
}

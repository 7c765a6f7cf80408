import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { declaredModels } from "../model/declarations.ts";
import type { AuthUser } from "../model/options.ts";
import type { ModelClass } from "../query/types.ts";

// The arguments of a resolver are shaped by SDL text, which TypeScript cannot see.
/** @internal */
// deno-lint-ignore no-explicit-any
type FromSdl = any;

/** The third argument of a resolver: what the server was given as its context, and the user. */
export interface ResolverContext {
  /** The database that is served. */
  readonly adapter: DatabaseAdapter;
  /** The caller, or null if anonymous. */
  readonly user: AuthUser | null;
  /** Whatever else the server's context holds. */
  readonly [name: string]: FromSdl;
}

/**
 * Computes one field.
 * @internal
 */
export type Resolver = {
  // A method, so that a resolver may declare a narrower context.
  resolve(parent: FromSdl, args: FromSdl, context: ResolverContext, info: FromSdl): unknown;
}["resolve"];

/** A field of `Subscription`. `subscribe` gives an async iterable, and `resolve` gets each of its items as the parent. */
export interface SubscriptionResolver {
  /** Gives an async iterable of events. */
  readonly subscribe: Resolver;
  /** Turns an event into the field's value. */
  readonly resolve?: Resolver;
}

/** Resolvers by type and field. A scalar of your own is given as its `GraphQLScalarType`. */
export type Resolvers = Record<
  string,
  Record<string, Resolver | SubscriptionResolver> | { readonly name: string; toConfig(): unknown }
>;

/**
 * What a schema is generated from.
 * @internal
 */
export interface SchemaOptions {
  /** The default is every declared model. */
  readonly models?: readonly ModelClass[];
  /** SDL that adds types and fields. A field that is declared again replaces the generated one. */
  readonly typeDefs?: string | readonly string[];
  readonly resolvers?: Resolvers;
  /** The rows in a list that is given no `limit`. The default is 100. */
  readonly defaultLimit?: number;
  /** The greatest `limit` that a client may ask for. The default is 10,000. */
  readonly maxLimit?: number;
  /** The most rows in one operation's answer, counting a row each time that it appears. The default is 100,000. */
  readonly maxRows?: number;
  /** The most bytes, roughly, that those rows may make. The default is 32 MiB. */
  readonly maxResultBytes?: number;
}

/** `SchemaOptions` with every default filled in. */
export type SchemaConfig = { -readonly [Name in keyof SchemaOptions]-?: SchemaOptions[Name] };

export const SCHEMA_OPTIONS: readonly string[] = [
  "models",
  "typeDefs",
  "resolvers",
  "defaultLimit",
  "maxLimit",
  "maxRows",
  "maxResultBytes",
];

/** Prepares a schema's config. The schema is built when a server starts, or by `buildSchema`. */
export class GraphQLSchemaGenerator {
  /** Checks the options and fills in their defaults. */
  static generateSchemaConfig(options: SchemaOptions = {}): SchemaConfig {
    checkOptions("A GraphQL schema", options, SCHEMA_OPTIONS);
    const { models = declaredModels as ModelClass[], typeDefs = "", resolvers = {}, maxLimit = 10_000 } = options;
    const { defaultLimit = Math.min(100, maxLimit), maxRows = 100_000, maxResultBytes = 32 << 20 } = options;
    if (!Array.isArray(models)) throw new ConfigError("models must be a list of model classes.");
    if (![defaultLimit, maxLimit].every(Number.isInteger) || defaultLimit < 1 || defaultLimit > maxLimit) {
      throw new ConfigError("defaultLimit and maxLimit must be whole numbers, with 1 <= defaultLimit <= maxLimit.");
    }
    if (![maxRows, maxResultBytes].every((most) => Number.isSafeInteger(most) && most > 0)) {
      throw new ConfigError("maxRows and maxResultBytes must be whole numbers above 0.");
    }
    return { models: [...models], typeDefs, resolvers, defaultLimit, maxLimit, maxRows, maxResultBytes };
  }
}

/**
 * The generated schema for any GraphQL server, and what resolvers need of graphql-js: `GraphQLError`,
 * `GraphQLScalarType` and `printSchema`.
 *
 * @module
 */
// graphql-js documents these itself, and `deno doc` would want all of its types exported with them.
export {
  /** @ignore */
  GraphQLError,
  /** @ignore */
  GraphQLScalarType,
  /** @ignore */
  type GraphQLSchema,
  /** @ignore */
  printSchema,
} from "./library.ts";
export { buildSchema } from "./schema.ts";

/**
 * The generated schema for any GraphQL server, and the graphql-js classes that resolvers need.
 *
 * @module
 */
export { GraphQLError, GraphQLScalarType, printSchema } from "./library.ts";
export { buildSchema } from "./schema.ts";

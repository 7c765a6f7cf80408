import { ConfigError } from "../errors/errors.ts";
import { metasOf } from "../model/metadata.ts";
import { GraphQLSchemaGenerator, type SchemaOptions } from "./config.ts";
import { attachResolvers, TypeDefs, warnOfLostRule } from "./customization.ts";
import { GraphQLObjectType, GraphQLSchema, specifiedScalarTypes, validateSchema } from "./library.ts";
import { mutationsOf } from "./mutations.ts";
import { queriesOf } from "./queries.ts";
import { Served } from "./served.ts";
import { subscriptionsOf } from "./subscriptions/fields.ts";
import { Names } from "./types/names.ts";
import { type FieldEntry, Registry } from "./types/registry.ts";
import { rowType } from "./types/row_types.ts";
import { SCALARS } from "./types/scalars.ts";

/** The generated schema, for any GraphQL server. Its context may have `adapter` and `user`. */
export function buildSchema(options: SchemaOptions = {}): GraphQLSchema {
  const config = GraphQLSchemaGenerator.generateSchemaConfig(options);
  const models = Served.all(metasOf(config.models));
  const typeDefs = new TypeDefs(config.typeDefs);
  if (models.length === 0 && !typeDefs.mentioned.has("Query")) {
    throw new ConfigError("There are no models to serve. Import their files first, or list them in `models`.");
  }
  const reserved = ["Query", "Mutation", ...specifiedScalarTypes.map(({ name }) => name)];
  const names = new Names(reserved, (name) => typeDefs.defines(name));
  for (const { name, model } of models) names.claim(name, `the model ${model.name}`);
  // Many an application has a model called Subscription, which then keeps that name.
  const subscriptionName = models.some(({ name }) => name === "Subscription")
    ? names.spare("Subscription")
    : names.claim("Subscription", "GraphQL itself");
  const types = new Registry(names, config, (type, field) => typeDefs.declares(type, field));

  const root = (
    name: string,
    fieldsOf: (types: Registry, served: Served) => FieldEntry[],
  ): GraphQLObjectType | undefined => {
    const taken = new Names();
    const fields = models.flatMap((served) =>
      fieldsOf(types, served).map(([field, item]) => [taken.claim(field, served.model.name), item] as const)
    );
    if (fields.length === 0 && !typeDefs.mentioned.has(name)) return undefined;
    for (const [field, { extensions }] of fields) if (typeDefs.declares(name, field)) warnOfLostRule(field, extensions);
    return new GraphQLObjectType({ name, fields: types.fields(name, fields) });
  };
  const [query, mutation] = [root("Query", queriesOf), root("Mutation", mutationsOf)];
  const subscription = root(subscriptionName, subscriptionsOf);
  const rows = models.map((served) => rowType(types, served));
  const scalars = Object.values(SCALARS)
    .filter(({ name }) =>
      typeDefs.mentioned.has(name) && !typeDefs.defines(name) && !rows.some((row) => row.name === name)
    );
  const schema = typeDefs.extend(new GraphQLSchema({ query, mutation, subscription, types: [...rows, ...scalars] }));
  attachResolvers(schema, config);
  const problems = validateSchema(schema);
  if (problems.length === 0) return schema;
  throw new ConfigError(`The GraphQL schema is not valid. ${problems.map(({ message }) => message).join(" ")}`);
}

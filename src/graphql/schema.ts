import { ConfigError } from "../errors/errors.ts";
import { report } from "../errors/report.ts";
import { metasOf, type ModelMeta } from "../model/metadata.ts";
import { GraphQLSchemaGenerator, type SchemaOptions } from "./config.ts";
import { attachResolvers, TypeDefs } from "./customization.ts";
import { InputTypes } from "./input_types.ts";
import { GraphQLObjectType, GraphQLSchema, specifiedScalarTypes, validateSchema } from "./library.ts";
import { isGraphQLName, Names } from "./names.ts";
import { mutationsOf, queriesOf } from "./operations.ts";
import { type FieldEntry, OutputTypes } from "./output_types.ts";
import { SCALARS } from "./scalars.ts";
import { ValueTypes } from "./value_types.ts";

function warnOfUnnameable({ name, fields, relations }: ModelMeta): void {
  for (const { property } of [...fields, ...relations.values()]) {
    if (!isGraphQLName(property)) {
      report(`${name}.${property} is left out of GraphQL, where a name has only A-Z, 0-9 and _.`);
    }
  }
}

/** The generated schema, for any GraphQL server. Its context may have `adapter` and `user`. */
export function buildSchema(options: SchemaOptions = {}): GraphQLSchema {
  const config = GraphQLSchemaGenerator.generateSchemaConfig(options);
  const models = metasOf(config.models);
  const typeDefs = new TypeDefs(config.typeDefs);
  if (models.length === 0 && !typeDefs.mentioned.has("Query")) {
    throw new ConfigError("There are no models to serve. Import their files first, or list them in `models`.");
  }
  models.forEach(warnOfUnnameable);
  const names = new Names(["Query", "Mutation", ...specifiedScalarTypes.map(({ name }) => name)]);
  const inputs = new InputTypes(names, new ValueTypes(names), new Set(models), config.defaultLimit);
  const types = new OutputTypes(inputs, config, (type, field) => typeDefs.declares(type, field));

  const root = (
    name: string,
    fieldsOf: (model: ModelMeta, types: OutputTypes) => FieldEntry[],
  ): GraphQLObjectType | undefined => {
    const taken = new Names();
    const fields = models.flatMap((model) =>
      fieldsOf(model, types).map(([field, item]) => [taken.claim(field, model.name), item] as const)
    );
    if (fields.length === 0 && !typeDefs.mentioned.has(name)) return undefined;
    return new GraphQLObjectType({
      name,
      fields: Object.fromEntries(fields.filter(([field]) => !typeDefs.declares(name, field))),
    });
  };
  const [query, mutation] = [root("Query", queriesOf), root("Mutation", mutationsOf)];
  const rows = models.map((model) => types.row(model));
  const scalars = Object.values(SCALARS)
    .filter(({ name }) =>
      typeDefs.mentioned.has(name) && !typeDefs.defines(name) && !rows.some((row) => row.name === name)
    );
  const schema = typeDefs.extend(new GraphQLSchema({ query, mutation, types: [...rows, ...scalars] }));
  attachResolvers(schema, config.resolvers);
  const problems = validateSchema(schema);
  if (problems.length === 0) return schema;
  throw new ConfigError(`The GraphQL schema is not valid. ${problems.map(({ message }) => message).join(" ")}`);
}

/** The scalars for column types that GraphQL lacks. Their forms are the same as in `toJSON` and sync. */
import { accept, explaining, fromJsonForm, toJsonForm } from "../../sql/forms.ts";
import type { ColumnType } from "../../sql/value_type.ts";
import {
  GraphQLBoolean,
  GraphQLError,
  GraphQLFloat,
  GraphQLInt,
  GraphQLScalarType,
  GraphQLString,
  Kind,
  valueFromASTUntyped,
} from "../library.ts";

function scalar(name: string, columnType: ColumnType, description: string): GraphQLScalarType {
  const type = { type: columnType };
  const read = (given: unknown): unknown =>
    explaining(() => accept(fromJsonForm(given, type), type), (problem) => new GraphQLError(`A ${name} ${problem}.`));
  return new GraphQLScalarType({
    name,
    description,
    coerceOutputValue: (value) => toJsonForm(read(value), type),
    coerceInputValue: read,
    // A number is taken as it was typed, before a float can round it.
    coerceInputLiteral: (node) =>
      read(node.kind === Kind.INT || node.kind === Kind.FLOAT ? node.value : valueFromASTUntyped(node)),
  });
}

export const SCALARS: Readonly<Record<ColumnType, GraphQLScalarType>> = {
  varchar: GraphQLString,
  text: GraphQLString,
  uuid: GraphQLString,
  enum: GraphQLString,
  integer: GraphQLInt,
  float: GraphQLFloat,
  boolean: GraphQLBoolean,
  bigint: scalar("BigInt", "bigint", "A 64-bit integer, as a string."),
  decimal: scalar("Decimal", "decimal", "An exact decimal number, as a string."),
  timestamp: scalar("DateTime", "timestamp", "An instant in ISO 8601, such as 2031-04-09T18:30:00.000Z."),
  date: scalar("Date", "date", "A calendar day, such as 2031-04-09."),
  time: scalar("Time", "time", "A time of day, such as 18:30:00."),
  bytes: scalar("Bytes", "bytes", "Bytes, in base64."),
  vector: scalar("Vector", "vector", "A list of numbers, each kept as a 32-bit float."),
  json: new GraphQLScalarType({ name: "JSON", description: "Any JSON value." }),
};

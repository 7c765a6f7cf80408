import { clientFailure } from "../serving/client_failure.ts";
import { GraphQLError } from "./library.ts";

export function clientError(error: unknown): GraphQLError {
  if (error instanceof GraphQLError) return error;
  const { message, ...extensions } = clientFailure(error, "A GraphQL field");
  return new GraphQLError(message, { extensions });
}

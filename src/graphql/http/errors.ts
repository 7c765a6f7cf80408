/** Errors in the form that a client gets them. Each has a code. */
import { clientError } from "../client_errors.ts";
import { GraphQLError, type GraphQLFormattedError } from "../library.ts";

const MAX_MESSAGE = 1000;
const MAX_LOCATIONS = 10;

/** graphql-js's own complaints about a resolver's result, which quote it. */
const BAD_RESULT = /^(.{1,100} cannot represent|Expected (Iterable|value of type)|Abstract type|Runtime Object type)/;

function formatted(error: GraphQLError, code: string, told = error): GraphQLFormattedError {
  const { message, extensions } = told;
  const tokens = error.nodes?.slice(0, MAX_LOCATIONS).flatMap(({ loc }) => loc?.startToken ?? []);
  return {
    // A message may quote the request, at any length.
    message: message.length > MAX_MESSAGE ? `${message.slice(0, MAX_MESSAGE)}…` : message,
    locations: tokens?.map(({ line, column }) => ({ line, column })) ?? error.locations,
    path: error.path,
    extensions: { ...extensions, code: extensions.code ?? code },
  };
}

/** Ends a well-formed request before any of it has run. */
export class RequestError extends Error {
  readonly errors: readonly GraphQLFormattedError[];

  constructor(code: string, problems: string | readonly GraphQLError[]) {
    const errors = typeof problems === "string" ? [new GraphQLError(problems)] : problems;
    super(errors[0].message);
    this.errors = errors.map((error) => formatted(error, code));
  }
}

/** Resolvers mask their own errors. This also catches what is thrown outside them, such as by a getter or a scalar. */
export function fieldError(error: GraphQLError): GraphQLFormattedError {
  const cause = error.originalError ?? error;
  const badResult = cause instanceof GraphQLError && !cause.extensions.code && BAD_RESULT.test(cause.message);
  return formatted(error, "BAD_USER_INPUT", clientError(badResult ? new TypeError(cause.message) : cause));
}

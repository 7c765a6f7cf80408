/** What a client may learn of a failure. SQL, values and stacks go to the log alone. */
import * as errors from "../errors/errors.ts";
import { report } from "../errors/report.ts";
import { GraphQLError } from "./library.ts";

/** Their messages speak only of models, fields and the request. */
const TOLD = [
  errors.ValidationError,
  errors.QueryError,
  errors.NotFoundError,
  errors.AccessDeniedError,
  errors.StaleRecordError,
  errors.HaltedError,
  errors.LimitExceededError,
  errors.UniqueViolationError,
  errors.ForeignKeyViolationError,
  errors.NotNullViolationError,
];

const REWORDED: readonly [new (...args: never[]) => errors.OrmError, string][] = [
  [errors.CheckViolationError, "The row fails one of its table's checks."],
  [errors.SerializationError, "The write clashed with another. Try again."],
  [errors.CommitUnknownError, "The write may or may not have taken effect. Check before you repeat it."],
  [errors.ConnectionError, "The database cannot be reached."],
  [errors.TimeoutError, "The database took too long."],
];

export function clientError(error: unknown): GraphQLError {
  if (error instanceof GraphQLError) return error;
  if (TOLD.some((kind) => error instanceof kind)) {
    const { message, code } = error as errors.OrmError;
    return new GraphQLError(message, {
      extensions: error instanceof errors.ValidationError ? { code, issues: error.issues } : { code },
    });
  }
  if (error instanceof errors.AbortError) {
    return new GraphQLError("The request ran out of time.", { extensions: { code: "TIMEOUT" } });
  }
  const lacksSchema = error instanceof errors.DatabaseError &&
    /no such|does(n't| not) exist|unknown column/i.test(error.message);
  if (lacksSchema) report(`A GraphQL field failed: ${error.message}. Have the migrations run?`);
  else report("A GraphQL field failed.", error);
  const [, message] = REWORDED.find(([kind]) => error instanceof kind) ?? [];
  const code = message ? (error as errors.OrmError).code : "INTERNAL_SERVER_ERROR";
  return new GraphQLError(message ?? "Internal server error. The server's log has the cause.", {
    extensions: { code },
  });
}

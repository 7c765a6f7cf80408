/** What a client may learn of a failure. SQL, values and stacks go to the log alone. */
import { UnfitValue } from "../database/unfit_value.ts";
import * as errors from "../errors/errors.ts";
import { report } from "../errors/report.ts";
import { INTERNAL_FAILURE } from "./refusals.ts";

export interface ClientFailure {
  readonly code: string;
  readonly message: string;
  readonly issues?: errors.ValidationError["issues"];
  /** In milliseconds. */
  readonly retryAfter?: number;
}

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

const UNFIT = "A value does not fit its column in this database: a number is out of range, or a text is too long " +
  "or has a character that it cannot store.";

/** `subject` names what failed, for the operator. */
export function clientFailure(error: unknown, subject: string): ClientFailure {
  if (TOLD.some((kind) => error instanceof kind)) {
    const { message, code } = error as errors.OrmError;
    return error instanceof errors.ValidationError ? { code, message, issues: error.issues } : { code, message };
  }
  if (error instanceof errors.AbortError) return { code: "TIMEOUT", message: "The request ran out of time." };
  const lacksSchema = error instanceof errors.DatabaseError &&
    /no such|does(n't| not) exist|unknown column/i.test(error.message);
  if (lacksSchema) report(`${subject} failed: ${error.message}. Have the migrations run?`);
  else report(`${subject} failed.`, error);
  if (error instanceof UnfitValue) {
    return { code: "VALIDATION_FAILED", message: UNFIT, issues: [{ path: "", message: UNFIT }] };
  }
  const [, message] = REWORDED.find(([kind]) => error instanceof kind) ?? [];
  if (message) return { code: (error as errors.OrmError).code, message };
  return { code: "INTERNAL_SERVER_ERROR", message: INTERNAL_FAILURE };
}

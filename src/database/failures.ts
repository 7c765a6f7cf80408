/** What the drivers share in turning a database's failure into one of Rex's errors. */
import {
  CheckViolationError,
  ConnectionError,
  DatabaseError,
  type DatabaseErrorDetails,
  ForeignKeyViolationError,
  NotNullViolationError,
  SerializationError,
  TimeoutError,
  TransactionError,
  UniqueViolationError,
} from "../errors/errors.ts";

export type FailureKind = "unique" | "foreignKey" | "notNull" | "check" | "serialization" | "other";

/** Takes bound values out of a database's message, which ends up in logs. */
export function redact(message: string, params: readonly unknown[]): string {
  for (const param of params.flat()) {
    if (param === null || typeof param === "object") continue;
    const text = String(param);
    if (text.length >= 4) message = message.replaceAll(text, "…");
    else if (text !== "") message = message.replaceAll(`"${text}"`, `"…"`).replaceAll(`'${text}'`, "'…'");
  }
  return message;
}

/** `said` is the database's own message, already redacted. The driver's error holds values, so it is not the cause. */
export function databaseFailure(kind: FailureKind, said: string, details: DatabaseErrorDetails): DatabaseError {
  const options = { cause: Object.assign(new Error(said), { code: details.nativeCode }) };
  const place = [details.table, details.columns?.length && `(${details.columns.join(", ")})`].filter(Boolean).join(" ");
  const subject = place || details.constraint;
  const at = subject ? ` in ${subject}` : "";
  switch (kind) {
    case "unique":
      return new UniqueViolationError(`Another row has the same value${at}, which must be unique.`, details, options);
    case "foreignKey":
      return new ForeignKeyViolationError(
        `A foreign key${at} would point at no row. Create the related row first, or delete the rows that point here.`,
        details,
        options,
      );
    case "notNull":
      return new NotNullViolationError(`A value is required${at}. Give one, or a default.`, details, options);
    case "check":
      return new CheckViolationError(`A row failed the check ${details.constraint ?? said}.`, details, options);
    case "serialization":
      return new SerializationError(
        `The transaction clashed with another (${said}). Give transaction() the option { retries } to run it again.`,
        details,
        options,
      );
    case "other":
      return new DatabaseError(said, details, options);
  }
}

export function acquireTimedOut(milliseconds: number): TimeoutError {
  return new TimeoutError(
    `No connection became free within ${milliseconds} ms. A transaction may have been left open. ` +
      `Otherwise raise "poolSize" or "acquireTimeout".`,
  );
}

export function statementTimedOut(): TimeoutError {
  return new StatementTimeout(
    `The statement was stopped because it ran for too long. See the option "statementTimeout".`,
  );
}

/** The statement itself was too slow, as against one that waited for a connection or a lock. */
export class StatementTimeout extends TimeoutError {}

/** The server has too many connections, so a later attempt may succeed. */
export class ServerFull extends ConnectionError {}

export function leftTransactionOpen(): TransactionError {
  return new TransactionError("The SQL left a transaction open, so it was rolled back.");
}

/** The root of every error that Rex throws. Match on the class or on `code`; messages may be reworded. */
export class OrmError extends Error {
  /** The class's name. */
  override name = "OrmError";
  /** Stable across releases. */
  readonly code: string = "ORM_ERROR";
}

/** A config, a URL or an option is wrong. */
export class ConfigError extends OrmError {
  /** The class's name. */
  override name = "ConfigError";
  /** Stable, unlike the message. */
  override readonly code: string = "INVALID_CONFIG";
}

/** A model's declaration is wrong. */
export class ModelError extends OrmError {
  /** The class's name. */
  override name = "ModelError";
  /** Stable, unlike the message. */
  override readonly code: string = "INVALID_MODEL";
}

/** A query was refused before it was sent. */
export class QueryError extends OrmError {
  /** The class's name. */
  override name = "QueryError";
  /** Stable, unlike the message. */
  override readonly code: string = "INVALID_QUERY";
}

/** One problem with one value. */
export interface ValidationIssue {
  /** The property, with dots for what lies inside it: `title`, `meta.tags.0`. Empty for the row as a whole. */
  readonly path: string;
  /** What is wrong with the value. */
  readonly message: string;
}

/** Values broke the model's rules, and nothing was written. */
export class ValidationError extends OrmError {
  /** The class's name. */
  override name = "ValidationError";
  /** Stable, unlike the message. */
  override readonly code: string = "VALIDATION_FAILED";
  /** Every problem that was found. */
  readonly issues: readonly ValidationIssue[];

  /** `subject` names what was validated. */
  constructor(subject: string, issues: readonly ValidationIssue[]) {
    const shown = issues.slice(0, 20).map(({ path, message }) => path ? `${path}: ${message}` : message);
    if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
    super(`Invalid ${subject}. ${shown.join("; ")}`);
    this.issues = issues;
  }
}

/** A row that had to exist does not. */
export class NotFoundError extends OrmError {
  /** The class's name. */
  override name = "NotFoundError";
  /** Stable, unlike the message. */
  override readonly code: string = "NOT_FOUND";
}

/** Someone else wrote a versioned row after it was loaded. */
export class StaleRecordError extends OrmError {
  /** The class's name. */
  override name = "StaleRecordError";
  /** Stable, unlike the message. */
  override readonly code: string = "STALE_RECORD";
}

/** A hook returned `false`, and nothing was written. */
export class HaltedError extends OrmError {
  /** The class's name. */
  override name = "HaltedError";
  /** Stable, unlike the message. */
  override readonly code: string = "HALTED";
}

/** A relation was used as a value before it was loaded. */
export class RelationNotLoadedError extends OrmError {
  /** The class's name. */
  override name = "RelationNotLoadedError";
  /** Stable, unlike the message. */
  override readonly code: string = "RELATION_NOT_LOADED";
}

/** The caller may not use this model. */
export class AccessDeniedError extends OrmError {
  /** The class's name. */
  override name = "AccessDeniedError";
  /** Stable, unlike the message. */
  override readonly code: string = "ACCESS_DENIED";
}

/** A client asked for more than a stated limit allows. */
export class LimitExceededError extends OrmError {
  /** The class's name. */
  override name = "LimitExceededError";
  /** Stable, unlike the message. */
  override readonly code: string = "LIMIT_EXCEEDED";
}

/** The database cannot be reached, or the connection was lost. */
export class ConnectionError extends OrmError {
  /** The class's name. */
  override name = "ConnectionError";
  /** Stable, unlike the message. */
  override readonly code: string = "CONNECTION_FAILED";
}

/** The connection was lost during COMMIT, so the transaction may or may not have taken effect. */
export class CommitUnknownError extends ConnectionError {
  /** The class's name. */
  override name = "CommitUnknownError";
  /** Stable, unlike the message. */
  override readonly code: string = "COMMIT_UNKNOWN";
}

/** A transaction has failed or ended, and cannot do what was asked. */
export class TransactionError extends OrmError {
  /** The class's name. */
  override name = "TransactionError";
  /** Stable, unlike the message. */
  override readonly code: string = "TRANSACTION_FAILED";
}

/** A connection, a lock or a statement took too long. */
export class TimeoutError extends OrmError {
  /** The class's name. */
  override name = "TimeoutError";
  /** Stable, unlike the message. */
  override readonly code: string = "TIMEOUT";
}

/** The caller's `AbortSignal` fired. Its reason is the `cause`. */
export class AbortError extends OrmError {
  /** The class's name. */
  override name = "AbortError";
  /** Stable, unlike the message. */
  override readonly code: string = "ABORTED";

  /** The signal's reason becomes the cause. */
  constructor(signal: AbortSignal) {
    super("The work was stopped by its AbortSignal.", { cause: signal.reason });
  }
}

/** A migration or a schema change cannot go ahead, or failed. */
export class MigrationError extends OrmError {
  /** The class's name. */
  override name = "MigrationError";
  /** Stable, unlike the message. */
  override readonly code: string = "MIGRATION_FAILED";
}

/** What a database said about a failed statement. It never holds a bound value. */
export interface DatabaseErrorDetails {
  /** The database's own code, such as a SQLSTATE. */
  readonly nativeCode?: string;
  /** The table, if the database says which. */
  readonly table?: string;
  /** The constraint's name, if the database gives it. */
  readonly constraint?: string;
  /** The columns, if the database says which. */
  readonly columns?: readonly string[];
}

/** The database refused a statement. */
export class DatabaseError extends OrmError implements DatabaseErrorDetails {
  /** The class's name. */
  override name = "DatabaseError";
  /** Stable, unlike the message. */
  override readonly code: string = "DATABASE_ERROR";
  declare readonly nativeCode?: string;
  /** The table, if the database says which. */
  declare readonly table?: string;
  /** The constraint's name, if the database gives it. */
  declare readonly constraint?: string;
  /** The columns, if the database says which. */
  declare readonly columns?: readonly string[];

  /** `details` become properties of the error. */
  constructor(message: string, details: DatabaseErrorDetails = {}, options?: ErrorOptions) {
    super(message, options);
    Object.assign(this, Object.fromEntries(Object.entries(details).filter(([, value]) => value !== undefined)));
  }
}

/** Another row already has this value. */
export class UniqueViolationError extends DatabaseError {
  /** The class's name. */
  override name = "UniqueViolationError";
  /** Stable, unlike the message. */
  override readonly code: string = "UNIQUE_VIOLATION";
}

/** A row points at one that does not exist, or a row that others point at was to be removed. */
export class ForeignKeyViolationError extends DatabaseError {
  /** The class's name. */
  override name = "ForeignKeyViolationError";
  /** Stable, unlike the message. */
  override readonly code: string = "FOREIGN_KEY_VIOLATION";
}

/** A NOT NULL column got no value. */
export class NotNullViolationError extends DatabaseError {
  /** The class's name. */
  override name = "NotNullViolationError";
  /** Stable, unlike the message. */
  override readonly code: string = "NOT_NULL_VIOLATION";
}

/** A row failed a CHECK constraint. */
export class CheckViolationError extends DatabaseError {
  /** The class's name. */
  override name = "CheckViolationError";
  /** Stable, unlike the message. */
  override readonly code: string = "CHECK_VIOLATION";
}

/** A serialization failure or a deadlock. Running the whole transaction again can succeed. */
export class SerializationError extends DatabaseError {
  /** The class's name. */
  override name = "SerializationError";
  /** Stable, unlike the message. */
  override readonly code: string = "SERIALIZATION_FAILURE";
}

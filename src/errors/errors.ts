/** The root of every error that Rex throws. Match on the class or on `code`; messages may be reworded. */
export class OrmError extends Error {
  override name = "OrmError";
  /** Stable across releases. */
  readonly code: string = "ORM_ERROR";
}

/** A config, a URL or an option is wrong. */
export class ConfigError extends OrmError {
  override name = "ConfigError";
  override readonly code: string = "INVALID_CONFIG";
}

/** A model's declaration is wrong. */
export class ModelError extends OrmError {
  override name = "ModelError";
  override readonly code: string = "INVALID_MODEL";
}

/** A query was refused before it was sent. */
export class QueryError extends OrmError {
  override name = "QueryError";
  override readonly code: string = "INVALID_QUERY";
}

/** One problem with one value. */
export interface ValidationIssue {
  /** The property, with dots for what lies inside it: `title`, `meta.tags.0`. Empty for the row as a whole. */
  readonly path: string;
  readonly message: string;
}

/** Values broke the model's rules, and nothing was written. */
export class ValidationError extends OrmError {
  override name = "ValidationError";
  override readonly code: string = "VALIDATION_FAILED";
  /** Every problem that was found. */
  readonly issues: readonly ValidationIssue[];

  constructor(subject: string, issues: readonly ValidationIssue[]) {
    const shown = issues.slice(0, 20).map(({ path, message }) => path ? `${path}: ${message}` : message);
    if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
    super(`Invalid ${subject}. ${shown.join("; ")}`);
    this.issues = issues;
  }
}

/** A row that had to exist does not. */
export class NotFoundError extends OrmError {
  override name = "NotFoundError";
  override readonly code: string = "NOT_FOUND";
}

/** Someone else wrote a versioned row after it was loaded. */
export class StaleRecordError extends OrmError {
  override name = "StaleRecordError";
  override readonly code: string = "STALE_RECORD";
}

/** A hook returned `false`, and nothing was written. */
export class HaltedError extends OrmError {
  override name = "HaltedError";
  override readonly code: string = "HALTED";
}

/** A relation was used as a value before it was loaded. */
export class RelationNotLoadedError extends OrmError {
  override name = "RelationNotLoadedError";
  override readonly code: string = "RELATION_NOT_LOADED";
}

/** The caller may not use this model. */
export class AccessDeniedError extends OrmError {
  override name = "AccessDeniedError";
  override readonly code: string = "ACCESS_DENIED";
}

/** A client asked for more than a stated limit allows. */
export class LimitExceededError extends OrmError {
  override name = "LimitExceededError";
  override readonly code: string = "LIMIT_EXCEEDED";
}

/** The database cannot be reached, or the connection was lost. */
export class ConnectionError extends OrmError {
  override name = "ConnectionError";
  override readonly code: string = "CONNECTION_FAILED";
}

/** The connection was lost during COMMIT, so the transaction may or may not have taken effect. */
export class CommitUnknownError extends ConnectionError {
  override name = "CommitUnknownError";
  override readonly code: string = "COMMIT_UNKNOWN";
}

/** A transaction has failed or ended, and cannot do what was asked. */
export class TransactionError extends OrmError {
  override name = "TransactionError";
  override readonly code: string = "TRANSACTION_FAILED";
}

/** A connection, a lock or a statement took too long. */
export class TimeoutError extends OrmError {
  override name = "TimeoutError";
  override readonly code: string = "TIMEOUT";
}

/** The caller's `AbortSignal` fired. Its reason is the `cause`. */
export class AbortError extends OrmError {
  override name = "AbortError";
  override readonly code: string = "ABORTED";

  constructor(signal: AbortSignal) {
    super("The work was stopped by its AbortSignal.", { cause: signal.reason });
  }
}

/** A migration or a schema change cannot go ahead, or failed. */
export class MigrationError extends OrmError {
  override name = "MigrationError";
  override readonly code: string = "MIGRATION_FAILED";
}

/** What a database said about a failed statement. It never holds a bound value. */
export interface DatabaseErrorDetails {
  /** The database's own code, such as a SQLSTATE. */
  readonly nativeCode?: string;
  readonly table?: string;
  readonly constraint?: string;
  readonly columns?: readonly string[];
}

/** The database refused a statement. */
export class DatabaseError extends OrmError implements DatabaseErrorDetails {
  override name = "DatabaseError";
  override readonly code: string = "DATABASE_ERROR";
  declare readonly nativeCode?: string;
  declare readonly table?: string;
  declare readonly constraint?: string;
  declare readonly columns?: readonly string[];

  constructor(message: string, details: DatabaseErrorDetails = {}, options?: ErrorOptions) {
    super(message, options);
    Object.assign(this, Object.fromEntries(Object.entries(details).filter(([, value]) => value !== undefined)));
  }
}

/** Another row already has this value. */
export class UniqueViolationError extends DatabaseError {
  override name = "UniqueViolationError";
  override readonly code: string = "UNIQUE_VIOLATION";
}

/** A row points at one that does not exist, or a row that others point at was to be removed. */
export class ForeignKeyViolationError extends DatabaseError {
  override name = "ForeignKeyViolationError";
  override readonly code: string = "FOREIGN_KEY_VIOLATION";
}

/** A NOT NULL column got no value. */
export class NotNullViolationError extends DatabaseError {
  override name = "NotNullViolationError";
  override readonly code: string = "NOT_NULL_VIOLATION";
}

/** A row failed a CHECK constraint. */
export class CheckViolationError extends DatabaseError {
  override name = "CheckViolationError";
  override readonly code: string = "CHECK_VIOLATION";
}

/** A serialization failure or a deadlock. Running the whole transaction again can succeed. */
export class SerializationError extends DatabaseError {
  override name = "SerializationError";
  override readonly code: string = "SERIALIZATION_FAILURE";
}

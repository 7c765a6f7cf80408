/** The adapter as users see it. */
import type { IsolationLevel } from "../sql/dialect.ts";
import type { Sql } from "../sql/sql.ts";
import type { QueryEvent } from "./database.ts";
import type { SchemaBuilder } from "./schema_builder.ts";

/**
 * A row of raw SQL. Its columns are `any` because only the caller knows them; give `execute` a type to narrow it.
 * @internal
 */
// deno-lint-ignore no-explicit-any
export type Row = Record<string, any>;

/** What a statement gave. */
export interface QueryResult<R = Row> {
  /** Empty if the statement returns none. */
  rows: R[];
  /** Rows returned, or rows that a write matched. */
  rowCount: number;
}

/**
 * Options for one statement.
 * @internal
 */
export interface ExecuteOptions {
  readonly signal?: AbortSignal;
}

/** Options for a transaction. */
export interface TransactionOptions {
  /** How far it is shielded from concurrent transactions. */
  readonly isolation?: IsolationLevel;
  /** Refuses writes. */
  readonly readOnly?: boolean;
  /** How many more times to run the whole callback after a serialization failure or a deadlock. The default is 0. */
  readonly retries?: number;
  /** Aborts the transaction, which rolls back. */
  readonly signal?: AbortSignal;
}

/** A handle on one database. `DatabaseFactory.createAdapter` makes one. */
export interface DatabaseAdapter extends AsyncDisposable {
  /** Creates and changes tables in the same words on every database. */
  readonly schema: SchemaBuilder;
  /** Opens the database. Call it before any statement. */
  connect(): Promise<void>;
  /** Closes its connections. */
  disconnect(): Promise<void>;
  /** Runs SQL with `$1` or `?` placeholders. Without `params`, the text may be a whole script. */
  execute<R = Row>(text: string | Sql, params?: readonly unknown[], options?: ExecuteOptions): Promise<QueryResult<R>>;
  /** Runs a `sql` fragment. */
  execute<R = Row>(fragment: Sql, options: ExecuteOptions): Promise<QueryResult<R>>;
  /** Commits if `work` resolves. All work on this database inside it joins in, and a nested call is a savepoint. */
  transaction<T>(work: (tx: DatabaseAdapter) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Starts a transaction that the caller ends. Only work that is given the result joins it. */
  begin(options?: Omit<TransactionOptions, "retries">): Promise<ManualTransaction>;
  /** Runs `callback` after the outermost commit, never after a rollback, and at once outside a transaction. */
  afterCommit(callback: () => unknown): Promise<void>;
  /** Calls `listener` for every statement sent, until the returned function is called. */
  onQuery(listener: (event: QueryEvent) => void): () => void;
}

/** A transaction from `begin`. With `await using`, it rolls back unless it was committed. */
export interface ManualTransaction extends DatabaseAdapter {
  /** Keeps the transaction's work, and ends it. */
  commit(): Promise<void>;
  /** Discards the transaction's work, and ends it. */
  rollback(): Promise<void>;
}

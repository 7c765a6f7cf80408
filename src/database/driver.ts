/** How to reach a database. A driver throws only Rex's own errors, with no bound value in them. */
import type { CompiledStatement } from "../sql/compiler.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { ReadMeter } from "./read_meter.ts";

export interface DriverRequest extends CompiledStatement {
  /** The text has no parameters, and may hold many statements. The result is the last one's. */
  readonly script?: boolean;
  /** The result needs its `columns`. */
  readonly describe?: boolean;
  readonly signal?: AbortSignal;
  /** For a SELECT without `describe`. Each row has to be admitted before it is kept. */
  readonly meter?: ReadMeter;
}

export interface ResultColumn {
  readonly name: string;
  /** Finishes a value that the driver leaves to a codec, such as JSON text. */
  readonly read?: (stored: unknown) => unknown;
  /** Gives a value the form that it has on the other databases, where the column's declared type says how. */
  readonly portable?: (stored: unknown) => unknown;
}

export interface DriverResult {
  readonly rows: unknown[][];
  /** Rows returned, or rows that a write matched. */
  readonly rowCount: number;
  readonly columns?: readonly ResultColumn[];
  /** The key that a one-row INSERT generated, on a database without RETURNING. */
  readonly insertId?: unknown;
  /** The database answered COMMIT by rolling back. */
  readonly rolledBack?: boolean;
}

export interface Queryable {
  query(request: DriverRequest): Promise<DriverResult>;
}

/** One connection, held by one caller. It runs requests in the order in which they were made. */
export interface Connection extends Queryable {
  /** A `doubtful` connection may still be in a transaction, and must not be handed out again. */
  release(doubtful: boolean): void | Promise<void>;
  /** Known only where a transaction may be opened with raw SQL. */
  readonly inTransaction?: boolean;
}

/** A connection outside the driver's pool. No timer watches it, and nothing reopens it. */
export interface OwnConnection extends Queryable {
  /** False once it is known to be lost, or holds something that the next user would not expect. */
  readonly reusable: boolean;
  readonly inTransaction: boolean;
  /** Says goodbye, which on a dead socket may wait. */
  close(): Promise<void>;
  /** Drops the socket, and fails what is running on it. */
  abandon(): void | Promise<void>;
}

/** A pool. `query` runs on any free connection, and never leaves it in a transaction. */
export interface Driver extends Queryable {
  /** May change during `open`, once the server has said what it is. */
  readonly dialect: Dialect;
  /** Which database this is, without its password. */
  readonly label: string;
  open(): Promise<void>;
  close(): Promise<void>;
  reserve(signal?: AbortSignal): Promise<Connection>;
  /** This process may have changed the schema, so statements that were prepared earlier may no longer fit. */
  schemaChanged?(): void;
  /** Gives a promise while `dialect` is a guess that connecting would correct. */
  identify?(): Promise<void> | undefined;
}

/** A driver that can also supply another pool with connections. It need not be open for that. */
export interface ConnectingDriver extends Driver {
  /** `dialect` is a guess until the first connection. */
  readonly guessing?: boolean;
  /** The data lives in the connection, so there can be only one, and it cannot be replaced. */
  readonly inMemory?: boolean;
  /** Makes one attempt. A server that has no room gives `ServerFull`. */
  connect(): Promise<OwnConnection>;
}

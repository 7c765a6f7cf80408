/** What a dialect has to say about logging changes, and reading them back. */
import type { Run } from "./dialect.ts";
import type { Fragment, TableName } from "./tree.ts";
import type { ValueType } from "./value_type.ts";

/** One row of the change log. */
export interface StoredEntry {
  readonly table: string;
  /** `reset`: capture of the table was installed, so changes may be missing before it. A message is in `newRow`. */
  readonly op: "insert" | "update" | "delete" | "truncate" | "reset" | "message";
  readonly oldRow: string | null;
  readonly newRow: string | null;
  /** Reading after it gives exactly the entries that follow this one. */
  readonly position: string;
  /** Its transaction, where positions are made of those. */
  readonly writer?: number;
}

export interface LogEntry extends StoredEntry {
  /** Reading after it gives this entry again, with `half`. A change of key is a delete and an insert. */
  readonly halfway: string;
  readonly half?: boolean;
}

export interface LogPage<Entry = LogEntry> {
  readonly entries: readonly Entry[];
  readonly position: string;
  /** When false, `position` is a boundary: it cuts no transaction. */
  readonly more: boolean;
}

export interface LogRequest {
  readonly after: string;
  /** Starts with the entry that `after` is the position of. */
  readonly again: boolean;
  /** A boundary. */
  readonly until?: string;
  readonly rows: number;
  /** The entry that passes this is the page's last. */
  readonly bytes: number;
}

/** The entries from one position to the next. */
export interface Stretch {
  readonly end: string;
  readonly bytes: number;
  /** When the newest was written, in milliseconds since 1970. */
  readonly time: number;
}

/** How the change log is kept and read. A position is made of digits, `_` and `-`. */
export interface LogStore {
  create(run: Run): Promise<void>;
  /** Drops every trigger that writes it, too. */
  drop(run: Run): Promise<void>;
  /** Text that changes when the log is restored from a dump, where positions cannot tell that by themselves. */
  home(run: Run): Promise<string>;
  /** The boundary after everything that has committed. */
  position(run: Run): Promise<string>;
  /** The position of what a read-only, repeatable-read transaction sees. */
  snapshot(run: Run): Promise<string>;
  covers(snapshot: string, entry: StoredEntry): boolean;
  isPosition(text: string): boolean;
  /** Undefined if this log has never been at that position. */
  read(run: Run, request: LogRequest): Promise<LogPage<StoredEntry> | undefined>;
  /** Divides what lies between two positions, or the first part of it. Empty when nothing does. */
  measure(run: Run, after: string, until: string): Promise<Stretch[]>;
  /** Whether a reader has no need of anything before `horizon`, which is a boundary or the end of a stretch. */
  hasPassed(reader: Pick<LogRequest, "after" | "again">, horizon: string): boolean;
  /** The horizon that has all that either has before it. */
  later(a: string, b: string): string;
  /** Selects the ids of some of the entries before a horizon. */
  before(horizon: string, limit: number): Fragment;
}

/** `outdated` triggers still log every write. `broken` ones do not, as when one is dropped or disabled. */
export type CaptureState = "no table" | "absent" | "broken" | "outdated" | "current";

/** Change capture: triggers that write the log in the writer's transaction, and the way to read it back. */
export interface Capture {
  readonly log: LogStore;
  /** Whether a trigger lists its table's columns, so that it has to be lifted while the table is altered. */
  readonly namesColumns: boolean;
  /** Says which role cannot see triggers that are there, if some cannot. */
  readonly blindSpot?: string;
  /** What the log calls a table. */
  loggedName(table: TableName): string;
  state(run: Run, table: TableName): Promise<CaptureState>;
  install(run: Run, table: TableName): Promise<void>;
  remove(run: Run, table: TableName): Promise<void>;
  /** Text that changes when rows may have changed unseen, although the triggers are current. Undefined if unknown. */
  witness?(run: Run, table: TableName): Promise<string | undefined>;
  /** Keeps another table of Rex's from the roles that default privileges or later grants would give it to. */
  seal?(run: Run, table: TableName): Promise<void>;
  /** Those of the named text columns whose `=` is equality of code points. */
  exactColumns(run: Run, table: TableName, columns: readonly string[]): Promise<string[]>;
  /** The named columns of a logged row, in the form that their codecs decode. */
  parseRow(row: string, columns: readonly (ValueType & { readonly name: string })[]): unknown[];
}

/** What a database holds besides its tables. */
import type { Dialect, Run } from "./dialect.ts";
import type { ForeignKeyDescription, IndexDescription, TableDescription } from "./table.ts";
import type { TableName } from "./tree.ts";

/** One statement that makes an object, and its description where the schema builder would make just the same. */
export interface DumpStep {
  readonly up: string;
  /** Absent for what goes with its table. */
  readonly down?: string;
  /** The table that it makes, or adds to. */
  readonly on?: TableName;
  /** Holds only what `up` makes. Its foreign keys are steps of their own. */
  readonly table?: TableDescription;
  readonly index?: IndexDescription;
  readonly key?: ForeignKeyDescription;
}

export interface Dump {
  readonly steps: readonly DumpStep[];
  /** What the steps do not make, in words. */
  readonly leftOut: readonly string[];
}

export interface Catalog {
  /** The views that the connection can see, each with its columns and its `view`. */
  views(run: Run): Promise<TableDescription[]>;
  /** What makes this schema again in an empty database, in order, and without Rex's own objects. */
  dump(run: Run, dialect: Dialect): Promise<Dump>;
}

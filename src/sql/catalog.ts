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
  /** The view that it makes, or makes the named `index` on. */
  readonly view?: TableName & { readonly index?: string };
}

export interface Dump {
  readonly steps: readonly DumpStep[];
  /** What the steps do not make, in words. */
  readonly leftOut: readonly string[];
}

/** A view, a trigger that is not Rex's, or an index of which a description holds nothing or only a part. */
export interface Attachment {
  readonly kind: "view" | "trigger" | "index";
  readonly name: string;
  /** The table that it is on, or the view itself. */
  readonly table: TableName;
  /** A view's query, or what a trigger runs. Empty for an index. */
  readonly text: string;
  /** All that an index uses. */
  readonly columns?: readonly string[];
  /** The database rewrites `text` when a table or a column in it is renamed. */
  readonly followsRenames?: boolean;
}

export interface Catalog {
  attachments(run: Run): Promise<Attachment[]>;
  /** The views that the connection can see, each with its columns and its `view`. */
  views(run: Run): Promise<TableDescription[]>;
  /** What makes this schema again in an empty database, in order, and without Rex's own objects. */
  dump(run: Run, dialect: Dialect): Promise<Dump>;
}

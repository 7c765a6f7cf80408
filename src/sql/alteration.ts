/** The changes that can be made to a table, and what a dialect has to say about making them. */
import type { Run } from "./dialect.ts";
import type {
  CheckDescription,
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  TableDescription,
} from "./table.ts";
import type { Expr, Fragment, TableName } from "./tree.ts";

/** A name that Rex made from a table's or a column's, and that follows it. An enum's check counts as a check. */
export interface Renaming {
  readonly of: "index" | "foreignKey" | "check";
  readonly from: string;
  readonly to: string;
}

/** With `online`, writes go on meanwhile. It then runs outside a transaction, and may be a second attempt. */
export type Alteration =
  | { readonly kind: "renameTable"; readonly to: TableName; readonly along: readonly Renaming[] }
  /** A column with `identity` becomes the primary key of a table that has none. `fill` is for the rows that exist. */
  | { readonly kind: "addColumn"; readonly column: ColumnDescription; readonly fill?: Expr }
  /** Takes along the indexes, foreign keys and checks that use it. */
  | { readonly kind: "dropColumn"; readonly column: ColumnDescription }
  | { readonly kind: "renameColumn"; readonly from: string; readonly to: string; readonly along: readonly Renaming[] }
  /** Every stored value is known to fit `to`, as `convertValue` converts it. */
  | {
    readonly kind: "alterColumn";
    readonly from: ColumnDescription;
    readonly to: ColumnDescription;
    readonly online?: boolean;
  }
  /** No columns leave the table without a key. No column has `identity`. */
  | { readonly kind: "setPrimaryKey"; readonly columns: readonly string[] }
  | { readonly kind: "createIndex"; readonly index: IndexDescription; readonly online?: boolean }
  | { readonly kind: "dropIndex"; readonly index: IndexDescription }
  | { readonly kind: "renameIndex"; readonly index: IndexDescription; readonly to: string }
  | { readonly kind: "addForeignKey"; readonly key: ForeignKeyDescription; readonly online?: boolean }
  | { readonly kind: "dropForeignKey"; readonly key: ForeignKeyDescription }
  | { readonly kind: "addCheck"; readonly check: CheckDescription; readonly online?: boolean }
  | { readonly kind: "dropCheck"; readonly check: CheckDescription };

export type Rename = Extract<Alteration, { along: unknown }>;

/** What a change does to the writers of a large table. */
export interface Blocking {
  /** Ends the sentence "This blocks writes while it …". */
  readonly while: string;
  /** Whether `online` avoids it. */
  readonly avoidable: boolean;
}

/** A column's type, or an expression over a table's columns. `as` is the column whose default or value it is. */
export type Spelled =
  | { readonly type: ColumnDescription }
  | { readonly expression: Expr; readonly as?: ColumnDescription };

export interface Alter {
  /**
   * The statements that make one change, and keep all else that the table has. `table` is as it is now, with its enums
   * folded. This only reads, and in a dry run the catalog may not have the table or the column yet.
   */
  statements(run: Run, table: TableDescription, change: Alteration): Promise<Fragment[]>;
  /**
   * One text for all the ways to spell the same thing, the catalog's own included. It changes nothing that lasts, has a
   * connection to itself, and throws if the database cannot make sense of the SQL. `table` need not exist.
   */
  canonical(run: Run, table: TableDescription, subject: Spelled): Promise<string>;
  /**
   * The condition for the rows whose value the database would cut or round. A native type can hold more or less than
   * Rex's type says, such as microseconds. It may raise an error at a value that does not fit at all.
   */
  lossy?(from: ColumnDescription, to: ColumnDescription): Expr | undefined;
  /** The system columns by which to page through a table without a key, where two scans may differ in their order. */
  readonly rowAddress?: readonly string[];
  blocking?(table: TableDescription, change: Alteration): Blocking | undefined;
}

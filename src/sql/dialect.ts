/** What a database has to say about itself. Shared code asks these questions, and never the database's name. */
import type { Alter } from "./alteration.ts";
import type { Capture } from "./capture.ts";
import type { Catalog } from "./catalog.ts";
import type { Lexicon } from "./scanner.ts";
import type { ScriptStatement } from "./script.ts";
import type { FullText } from "./search.ts";
import type { ColumnDescription, IndexDescription, TableDescription } from "./table.ts";
import type { Aggregate, Conflict, Expr, Fragment, RowLock, Select, Statement, TableName } from "./tree.ts";
import type { ValueType } from "./value_type.ts";
import type { Vectors } from "./vectors.ts";

export interface Dialect {
  /** Only for messages, and for looking up a column's `native` type. */
  readonly name: string;
  /** OpenTelemetry's `db.system.name`, where that is not `name`. */
  readonly telemetryName?: string;
  readonly supports: Capabilities;
  readonly lexicon: Lexicon;
  readonly spelling: Spelling;
  readonly values: Values;
  readonly ddl: Ddl;
  readonly alter: Alter;
  readonly catalog: Catalog;
  readonly capture?: Capture;
  readonly json?: JsonSpelling;
  readonly search?: FullText;
  readonly vectors?: Vectors;
  /** Describes one table, or all that the connection can see. */
  introspect(run: Run, only?: TableName): Promise<TableDescription[]>;
}

/** Sends a statement, and gives its rows by position. */
export type Run = (statement: Statement) => Promise<unknown[][]>;

export interface Capabilities {
  readonly maxParameters: number;
  /** Placeholders carry a number, so one value can be used twice. */
  readonly numberedParameters: boolean;
  /** The statements that can return the rows they wrote. */
  readonly returning: readonly ("insert" | "upsert" | "update" | "delete")[];
  /** DEFAULT may stand for a value in INSERT. */
  readonly defaultKeyword: boolean;
  readonly nullsOrdering: boolean;
  readonly fullJoin: boolean;
  readonly schemas: boolean;
  /** An UPDATE or DELETE may read its own table in a subquery. */
  readonly subqueryOnTarget: boolean;
  /** A statement that is running can be stopped. */
  readonly cancelling: boolean;
  /** A nested EXISTS is run anew for every row around it, with no memory of its earlier answers. */
  readonly repeatsSubqueries?: boolean;
  /** A bare `*` is taken only as the first of the columns that a write returns. */
  readonly starComesFirst?: boolean;
  /** A statement's text may hold a NUL. Elsewhere that ends it, and could cut off its WHERE. */
  readonly nulInText?: boolean;
  readonly transactionalDdl: boolean;
  /** ALTER TABLE can add a foreign key. Where it cannot, CREATE TABLE may name a table that is still to come. */
  readonly addForeignKey: boolean;
  readonly deferrableKeys: boolean;
  readonly materializedViews?: boolean;
  /** The names that mean the same in any case. */
  readonly caselessNames: readonly ("table" | "column")[];
}

/**
 * How strictly a transaction is kept apart from others.
 * @internal
 */
export type IsolationLevel = "read uncommitted" | "read committed" | "repeatable read" | "serializable";

export type JsonPath = readonly (string | number)[];

export interface TextCell {
  readonly name: string;
  readonly column: Expr;
  readonly text: Expr;
}

export interface Spelling {
  quote(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  /** `values` are encoded, not null, and at least one. Their number must not count against `maxParameters`. */
  inList(left: Expr, values: readonly unknown[], type: ValueType | undefined): Expr;
  like(operand: Expr, pattern: string, ignoreCase: boolean): Expr;
  /** The value at `path` if it has this type, and otherwise NULL. `json` takes any value but JSON's null. */
  jsonValue(document: Expr, path: JsonPath, as: "text" | "float" | "boolean" | "json"): Expr;
  arrayHas(array: Expr, item: unknown, type: ValueType): Expr;
  /** Replaces an aggregate whose plain form would be inexact or missing for its type. */
  aggregate(call: Aggregate, argument: Expr): Expr | undefined;
  add(left: Expr, amount: Expr, type: ValueType): Expr;
  /** Rounds and checks a computed value for its column, where the database would store anything. */
  fitted?(value: Expr, type: ValueType): Expr;
  /** Replaces the name of a function that is missing, or means something else. */
  readonly functions?: Readonly<Record<string, string>>;
  /** Makes a bound value compare as if it had been read from this column. */
  asColumn(value: Expr, column: ColumnDescription): Expr;
  /** One row of these texts, each under its column's collation. Unlike COLLATE, it yields to one that a rule names. */
  collatedRow(table: TableName, cells: readonly TextCell[]): Select;
  /** The value of a subquery, where the database would count its depth twice against a limit. */
  shallow?(subquery: Expr): Expr;
  /** What LIMIT takes when only an offset is wanted. */
  readonly noLimit: string;
  /** Stands for VALUES with one parameter a column, so that the text is the same for any number of rows, if it can. */
  rowsByColumn?(
    table: TableName,
    columns: readonly string[],
    rows: readonly (readonly (Expr | undefined)[])[],
  ): Expr | undefined;
  /** The rest of an INSERT that names no column. */
  readonly allDefaults: string;
  onConflict(conflict: Conflict): Expr;
  /** A column of the row that an upsert tried to insert. */
  incoming(column: string): Expr;
  lock(lock: RowLock): string;
  begin(options: { readonly isolation?: IsolationLevel; readonly readOnly?: boolean }): readonly string[];
  /** Undoes what `begin` did to the connection, beyond the transaction. */
  afterTransaction?(options: { readonly readOnly?: boolean }): readonly string[];
}

/** For a database that builds an answer's JSON faster than its rows can be read. Every expression gives text. */
export interface JsonSpelling {
  /** The most values that `fill` takes. */
  readonly mostValues: number;
  /** How a type's values get their JSON form, if they can: NULL for NULL, and `odd` for one that the codec must see. */
  form(type: ValueType): ((column: Expr, odd: Expr) => Expr) | undefined;
  /** `texts` with a value in each gap. */
  fill(texts: readonly string[]): (values: readonly Expr[]) => Expr;
  /** The array of what a select of one column gives, in its order. */
  array(select: Select): Expr;
  /** `odd` in place of a text of over that many bytes. */
  bounded(text: Expr, bytes: number): Expr;
  /** Text that no JSON holds, and the SQL for it. */
  readonly odd: readonly [text: string, sql: Expr];
}

/** Converts one type's values to and from the driver's. It never sees null. */
export interface Codec {
  encode(value: never): unknown;
  /** `encode` changes nothing, and a comparison has the same text whatever the value. */
  readonly bindsAsItIs?: boolean;
  /** Also takes the value as the change log holds it. */
  decode(stored: never): unknown;
  /** The stored values that `decode` gives back as they are, so that it need not be called for them. */
  readonly keeps?: "string" | "int32" | "boolean";
  /** Wraps both sides of a comparison, and a sort key, where the stored form does not order rightly. */
  comparable?(operand: Expr): Expr;
  /** Wraps a bound value that is compared, where the database would guess too narrow a type. */
  parameter?(operand: Expr): Expr;
  /** Present where the column can hold more digits than TypeScript's value does. */
  readonly finer?: {
    /** The greatest stored value that still reads as this encoded one. */
    last(encoded: never): unknown;
    truncate(operand: Expr): Expr;
    /** Every digit, as text that can be bound again. */
    text(operand: Expr): Expr;
  };
}

export interface Values {
  codec(type: ValueType): Codec;
  /** Encodes a value that has no column to say its type. */
  bind(value: unknown): unknown;
  /** Replaces such a value in a comparison, where the database would convert the other side to its type. */
  compared?(value: unknown): unknown;
  /** An encoded value as SQL text, for DDL, where nothing can be bound. */
  literal(encoded: unknown): string;
}

export interface Ddl {
  columnType(column: ColumnDescription): string;
  /** Follows the type of a column that numbers its rows. */
  readonly identity: string;
  /** Whether `identity` also declares the primary key. */
  readonly identityIsKey: boolean;
  now(type: ValueType): string;
  /** A default's SQL as it should stand without brackets, where it should. */
  bareDefault?(sql: string, type: ValueType): string | undefined;
  /** The statement as an earlier release spelled it, which is how its journal of a migration knows it. */
  formerSpelling?(sql: string): string;
  readonly tableOptions: string;
  createIndex(table: TableDescription, index: IndexDescription): Fragment[];
  /** Readies the connection for a schema change, outside its transaction, and restores it afterwards. */
  prepare?<T>(run: Run, change: () => Promise<T>): Promise<T>;
  /** Tries once for the lock that keeps schema changes apart. It lasts until the transaction or `prepare` ends. */
  tryLock(run: Run): Promise<boolean>;
  /** Wraps a schema change inside its transaction, and throws if that broke the data. */
  guard?<T>(run: Run, change: () => Promise<T>): Promise<T>;
  /**
   * Limits each wait for a lock during `change`, or until the transaction ends where DDL has one. 0 is no limit.
   * Absent where the schema lock is the only lock there is.
   */
  limitLockWaits?<T>(run: Run, milliseconds: number, change: () => Promise<T>): Promise<T>;
  /** Lets a transaction idle with the schema lock while another connection works. Absent where it would block that. */
  readonly holdLockAside?: string;
  /** Whether the database refuses this statement inside a transaction, although it has transactional DDL. */
  standsAlone?(statement: ScriptStatement): boolean;
  /** The statements that remove what a failed try at this one left in its way. */
  leftovers?(run: Run, statement: ScriptStatement): Promise<Fragment[]>;
  /** Text that changes when this statement, run outside a transaction, takes effect. */
  fingerprint?(run: Run, statement: string): Promise<string>;
  /** Whether the server may still be working on a statement of a runner that has lost the schema lock. */
  stillWorking?(run: Run): Promise<boolean>;
  /** A change is planned from the stored schema, so a dry run has to make it and roll it back. */
  readonly rehearsesForReal?: boolean;
}

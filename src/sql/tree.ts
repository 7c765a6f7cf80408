/** The statement tree. Only Rex builds these nodes; a user's value always ends up inside a `value` node. */
import type { Dialect } from "./dialect.ts";
import type { ValueType } from "./value_type.ts";

export interface TableName {
  readonly name: string;
  readonly schema?: string;
}

export type ComparisonOperator = "=" | "<>" | "<" | "<=" | ">" | ">=";
export type AggregateFunction = "COUNT" | "SUM" | "AVG" | "MIN" | "MAX";

/** SQL text with an expression in each gap. */
export interface Fragment {
  readonly kind: "fragment";
  readonly texts: readonly string[];
  readonly parts: readonly Expr[];
}

export interface ColumnRef {
  readonly kind: "column";
  readonly table?: string;
  readonly name: string;
}

/** A bound value. With a `type` it goes through that codec, unless it is `encoded` already. */
export interface Value {
  readonly kind: "value";
  readonly value: unknown;
  readonly type?: ValueType;
  readonly encoded?: boolean;
}

export interface Comparison {
  readonly kind: "compare";
  readonly operator: ComparisonOperator;
  readonly left: Expr;
  readonly right: Expr;
  readonly type?: ValueType;
}

export interface InList {
  readonly kind: "in";
  readonly left: Expr;
  readonly values: readonly unknown[];
  readonly type?: ValueType;
}

export interface Aggregate {
  readonly kind: "aggregate";
  readonly name: AggregateFunction;
  /** Absent in `COUNT(*)`. */
  readonly argument?: Expr;
  readonly distinct?: boolean;
  readonly type?: ValueType;
}

/** A model's property inside a user's fragment. The nearest `scoped` node says which column that is. */
export interface FieldRef {
  readonly kind: "field";
  readonly name: string;
  readonly incoming?: boolean;
  /** Takes the place of `name`, for an expression of Rex's own that depends on where its table stands. */
  readonly build?: (scope: never) => Expr;
}

/** @internal */
export type Expr =
  | Fragment
  | ColumnRef
  | Value
  | Comparison
  | InList
  | Aggregate
  | FieldRef
  | Select
  | { readonly kind: "identifier"; readonly parts: readonly string[] }
  | { readonly kind: "logic"; readonly operator: "AND" | "OR"; readonly operands: readonly Expr[] }
  | { readonly kind: "not"; readonly operand: Expr }
  | { readonly kind: "rowNumber"; readonly partitionBy: readonly Expr[]; readonly orderBy: readonly OrderTerm[] }
  | { readonly kind: "scoped"; readonly body: Expr; readonly resolve: (field: FieldRef) => Expr }
  | { readonly kind: "spelled"; readonly spell: (dialect: Dialect) => Expr };

export interface OrderTerm {
  readonly expr: Expr;
  readonly descending: boolean;
  /** NULL sorts above every value, on every database. Saying that there is none keeps indexes usable. */
  readonly nullable: boolean;
  /** What `expr` stands for, where that is a result's alias, which cannot be used inside an expression. */
  readonly aliased?: Expr;
  readonly type?: ValueType;
}

export interface Selection {
  readonly expr: Expr;
  readonly alias?: string;
}

export interface Source {
  readonly from: TableName | Select;
  readonly alias?: string;
}

export interface Join extends Source {
  readonly type: "INNER" | "LEFT" | "RIGHT" | "FULL" | "CROSS";
  readonly on?: Expr;
}

export interface CommonTable {
  readonly name: string;
  readonly select: Select;
  readonly recursive: boolean;
}

export interface RowLock {
  readonly mode: "update" | "share";
  readonly wait?: "SKIP LOCKED" | "NOWAIT";
}

/** @internal */
export interface Select {
  readonly kind: "select";
  readonly with?: readonly CommonTable[];
  readonly distinct?: boolean;
  readonly columns: readonly Selection[];
  readonly source?: Source;
  readonly joins?: readonly Join[];
  readonly where?: Expr;
  readonly groupBy?: readonly Expr[];
  readonly having?: Expr;
  /** The order and the page apply to the whole union. */
  readonly unions?: readonly { readonly all: boolean; readonly select: Select }[];
  readonly orderBy?: readonly OrderTerm[];
  readonly limit?: number;
  readonly offset?: number;
  readonly lock?: RowLock;
}

export interface Assignment {
  readonly column: string;
  readonly value: Expr;
}

export interface Conflict {
  readonly columns: readonly string[];
  /** The condition of the partial unique index that is meant. */
  readonly where?: Expr;
  /** With none, the row that is there stays as it is. */
  readonly set: readonly Assignment[];
}

export interface Insert {
  readonly kind: "insert";
  readonly table: TableName;
  readonly columns: readonly string[];
  /** A gap takes the column's default, on a dialect with `defaultKeyword`. */
  readonly rows: readonly (readonly (Expr | undefined)[])[] | Select;
  readonly conflict?: Conflict;
  readonly returning?: readonly Selection[];
}

export interface Update {
  readonly kind: "update";
  readonly table: TableName;
  readonly set: readonly Assignment[];
  readonly where?: Expr;
  readonly returning?: readonly Selection[];
}

export interface Delete {
  readonly kind: "delete";
  readonly table: TableName;
  readonly where?: Expr;
  readonly returning?: readonly Selection[];
}

export type Statement = Select | Insert | Update | Delete | Fragment;

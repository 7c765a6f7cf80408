/** The options of `@Model`, `@Column` and the relations. */
import type { ColumnDefinition } from "../sql/column_definition.ts";
import type { Sql, Subquery } from "../sql/sql.ts";
import type { ReferentialAction } from "../sql/table.ts";
import type { ColumnType, ColumnValues } from "../sql/value_type.ts";
import type { Metric } from "../sql/vectors.ts";
import type { CustomType } from "./custom_type.ts";

/**
 * Any class.
 * @internal
 */
export type Class<T = object> = abstract new (...args: never[]) => T;

/** Whoever `authenticate` says that a request comes from. Augment this interface with your own claims. */
export interface AuthUser {
  // Claims differ from one application to the next, and rules read them without casts.
  /** Whatever else `authenticate` gave. */
  // deno-lint-ignore no-explicit-any
  [claim: string]: any;
}

/**
 * A boolean, or a function of the user that gives a boolean, null or a filter.
 * @internal
 */
export type AccessRule = boolean | ((user: AuthUser | null) => unknown);

/** What clients may do with a model's rows. A missing rule denies. */
export interface AccessRules {
  /** The rows that a user may see. */
  readonly read?: AccessRule;
  /** What a new row must match. */
  readonly create?: AccessRule;
  /** What a row must match, before the change and after it. */
  readonly update?: AccessRule;
  /** The rows that a user may delete. */
  readonly delete?: AccessRule;
}

/**
 * An index on some of a model's properties.
 * @internal
 */
export interface ModelIndex {
  readonly fields: readonly string[];
  readonly unique?: boolean;
  /** Covers only the rows that match: a `sql` fragment, or values by property, such as `{ archivedAt: null }`. */
  readonly where?: Sql | Readonly<Record<string, unknown>>;
  /** Makes it an HNSW index of one vector field, which `nearest` uses for this metric. */
  readonly nearest?: Metric;
  readonly name?: string;
}

/**
 * What `search` looks at.
 * @internal
 */
export interface SearchOptions {
  /** Text fields, each with what a match in it counts: a number, or `"A"` (1), `"B"` (0.4), `"C"` (0.2), `"D"` (0.1). */
  readonly fields: Readonly<Record<string, number | "A" | "B" | "C" | "D">>;
  /** Lets a word find its other forms, where the database knows the language: `"english"`. */
  readonly language?: string;
}

export const GRAPHQL_OPERATIONS = [
  ...["get", "list", "connection", "aggregate"] as const,
  ...["create", "createMany", "update", "updateMany", "upsert", "delete", "deleteMany"] as const,
  ...["changed", "live"] as const,
];

/** One of a model's generated queries, mutations or subscriptions. */
export type GraphQLOperation = typeof GRAPHQL_OPERATIONS[number];

/**
 * How a model appears in GraphQL.
 * @internal
 */
export interface GraphQLOptions {
  readonly name?: string;
  readonly plural?: string;
  /** Leaving out `create`, `update` or `delete` also leaves out the bulk, upsert and nested forms of it. */
  readonly exclude?: readonly GraphQLOperation[];
}

export const REST_OPERATIONS = ["get", "list", "create", "createMany", "update", "delete"] as const;

/**
 * How a model appears in REST.
 * @internal
 */
export interface RestOptions {
  /** What follows `/api/`. The default is the table's name. */
  readonly path?: string;
  readonly exclude?: readonly typeof REST_OPERATIONS[number][];
}

/** The options of `@Model`. */
export interface ModelOptions {
  /** The default is the model's name in snake_case. */
  readonly tableName?: string;
  /** The table's earlier name. A migration then renames it, and keeps its rows. */
  readonly renamedFrom?: string | { readonly schema?: string; readonly name: string };
  /** A read-only model of a view: its query, a function that gives it, or `true` for one that is made by hand. */
  readonly view?: true | Sql | Subquery | (() => Sql | Subquery);
  /** The view's rows are stored until `refreshView`, where the database can. Elsewhere it is a plain view. */
  readonly materialized?: boolean;
  /** For live queries on a view: the models behind it that its query does not name. */
  readonly dependsOn?: () => readonly Class[];
  /** The name in GraphQL, events and errors. The default is the class's, which a minifier changes. */
  readonly name?: string;
  /** A PostgreSQL schema. Other databases ignore it. */
  readonly schema?: string;
  /** Names the column of `createdAt` `created_at`. */
  readonly naming?: "snake_case";
  /** Who may read and write its rows through the servers and `as(user)`. */
  readonly access?: "public" | AccessRules;
  /** `false` leaves its table without change capture, and so without live changes. */
  readonly sync?: boolean;
  /** `false` leaves the model out of GraphQL. */
  readonly graphql?: false | GraphQLOptions;
  /** `false` leaves the model out of REST. Without this option, what `graphql` leaves out is left out there too. */
  readonly rest?: false | RestOptions;
  /** Indexes beyond those that single columns declare. */
  readonly indexes?: readonly ModelIndex[];
  /** Gives it a full-text index, and its queries `search`. */
  readonly search?: SearchOptions;
  /** Conditions that every row must meet, by the constraint's name. */
  readonly checks?: Readonly<Record<string, Sql>>;
  /** A filter that every query of this model gets, unless it is `unscoped()`. A function is asked each time. */
  readonly defaultScope?: object | (() => object);
  /** Shown in the generated API's documentation. */
  readonly description?: string;
}

/** The options of `@Column`. */
export interface ColumnOptions extends Omit<ColumnDefinition, "type" | "defaultValue" | "generated"> {
  /** How it is stored, and so what the property holds. */
  readonly type: ColumnType | CustomType<unknown>;
  /** The column's name, where it is not the property's. */
  readonly name?: string;
  /** The earlier name of the column or the property. A migration then renames it, and keeps its values. */
  readonly renamedFrom?: string;
  /** A value, a function that gives one, `"CURRENT_TIMESTAMP"` on a time column, or a `sql` fragment. */
  readonly defaultValue?: unknown;
  /** Numbers the rows of an `integer` or `bigint` key, or gives a `uuid` column a random value. */
  readonly generated?: boolean;
  /** `"live"` leaves soft-deleted rows out, so that their values can be used again. */
  readonly unique?: boolean | "live";
  /** Gives the column an index of its own. */
  readonly index?: boolean;
  /** Never leaves the server, not even through `toJSON`. */
  readonly hidden?: boolean;
  /** Clients cannot write it. */
  readonly readOnly?: boolean;
  /** Who may read and write it. With no `write`, whoever may read it may write it. */
  readonly access?: { readonly read?: AccessRule; readonly write?: AccessRule };
  /** Shown in the generated API's documentation. */
  readonly description?: string;
}

type ItemValue<Type, Otherwise> = Type extends CustomType<infer Value> ? Value
  : Type extends ColumnType ? ColumnValues[Type]
  : Otherwise;

/**
 * What a property must be able to hold for these options.
 * @internal
 */
export type ValueFor<Options extends Partial<ColumnOptions>, Otherwise = never> = Options["array"] extends true
  ? readonly (ItemValue<Options["type"], Otherwise> | null)[]
  : ItemValue<Options["type"], Otherwise>;

/**
 * A join table that has no model.
 * @internal
 */
export interface JoinTable {
  readonly table: string;
  readonly schema?: string;
  /** The columns that point at the model on which this is written. */
  readonly from?: string | readonly string[];
  /** The columns that point at the related model. */
  readonly to?: string | readonly string[];
}

/** The last argument of a relation's decorator. */
export interface RelationOptions {
  /** The property or column that holds the key, or one for each part of a composite key. */
  readonly foreignKey?: string | readonly string[];
  /** The relation's earlier name, where that named its column or its join table. */
  readonly renamedFrom?: string;
  /** The properties that the foreign key points at, where they are not the primary key. */
  readonly references?: string | readonly string[];
  /** Whether the foreign key may be NULL. */
  readonly nullable?: boolean;
  /** What happens to this row when the one that it refers to is deleted. */
  readonly onDelete?: ReferentialAction;
  /** Says which end of a one-to-one holds the key, or which end of a many-to-many names the join table. */
  readonly owner?: boolean;
  /** On a many-to-many, the join table or a join model. On a one-to-many, a path of relations: `"posts.comments"`. */
  readonly through?: string | JoinTable | (() => Class);
  /** `false` leaves the foreign key without an index. */
  readonly index?: boolean;
  /** Shown in the generated API's documentation. */
  readonly description?: string;
}

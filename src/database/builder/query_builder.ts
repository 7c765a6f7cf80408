import { QueryError } from "../../errors/errors.ts";
import { compile, type CompiledStatement } from "../../sql/compiler.ts";
import { allOf } from "../../sql/expressions.ts";
import { isSubquery, selectOf, type Sql, SUBQUERY, type Subquery } from "../../sql/sql.ts";
import type { Expr, Join, Select, Source } from "../../sql/tree.ts";
import {
  type Direction,
  isDescending,
  type LockOptions,
  lockOutsideTransaction,
  rowLock,
  signalOf,
  wholeNumber,
} from "../arguments.ts";
import { chooseAdapter } from "../choose_adapter.ts";
import type { DatabaseAdapter, ExecuteOptions, QueryResult, Row } from "../contract.ts";
import { toObjects } from "../rows.ts";
import { type ConditionArguments, conditionOf, Filterable, type Operand, operandOf } from "./conditions.ts";
import { type Item, parseItems, parseOperands, parseSource, parseTable } from "./grammar.ts";
import { InsertBuilder, type InsertRows, type UpsertColumns } from "./insert_builder.ts";
import {
  aliasedBy,
  itemsOf,
  resultColumns,
  type Selectable,
  selectionsOf,
  traceableItems,
  withLaterStarsNamed,
} from "./select_list.ts";
import { ChangeBuilder } from "./change_builder.ts";

interface State extends Omit<Select, "columns"> {
  readonly items: readonly Item[];
  readonly primary?: boolean;
}

/**
 * A table with an optional alias (`"users AS u"`), or a query by its alias (`{ recent: query }`).
 * @internal
 */
export type TableSource = string | Readonly<Record<string, Subquery>>;

function sourceOf(table: TableSource): Source {
  if (typeof table !== "object" || table === null) return parseSource(table);
  const [[alias, query] = [], ...more] = Object.entries(table);
  if (more.length === 0 && isSubquery(query)) return { from: selectOf(query), alias };
  throw new QueryError("A subquery that stands for a table needs a name: from({ recent: query }).");
}

/**
 * Builds SQL on tables, with no model. It is immutable, so one instance can start any number of queries.
 *
 * ```ts
 * import { QueryBuilder } from "@rex/orm";
 * new QueryBuilder().select(["author_id", "COUNT(*) AS n"]).from("posts").groupBy("author_id");
 * ```
 */
export class QueryBuilder extends Filterable<QueryBuilder> implements Subquery {
  #state: State = { kind: "select", items: [] };

  /** Adds result columns. With none, the query selects `*`. */
  select(...columns: (Selectable | readonly Selectable[])[]): QueryBuilder {
    return this.#with({ items: [...this.#state.items, ...itemsOf(columns)] });
  }

  /** Leaves out repeated rows. */
  distinct(): QueryBuilder {
    return this.#with({ distinct: true });
  }

  /** Names the table to read. */
  from(table: TableSource): QueryBuilder {
    return this.#with({ source: sourceOf(table) });
  }

  /** An inner join, on a comparison of two names or on a `sql` fragment. */
  join(table: TableSource, on: string | Sql): QueryBuilder {
    return this.#join("INNER", table, on);
  }

  /** Keeps the pairs of rows that match. */
  innerJoin(table: TableSource, on: string | Sql): QueryBuilder {
    return this.#join("INNER", table, on);
  }

  /** Also keeps the rows so far that have no match. */
  leftJoin(table: TableSource, on: string | Sql): QueryBuilder {
    return this.#join("LEFT", table, on);
  }

  /** Also keeps the rows of `table` that have no match. */
  rightJoin(table: TableSource, on: string | Sql): QueryBuilder {
    return this.#join("RIGHT", table, on);
  }

  /** Also keeps the rows of either side that have no match. */
  fullJoin(table: TableSource, on: string | Sql): QueryBuilder {
    return this.#join("FULL", table, on);
  }

  /** Pairs every row with every row of `table`. */
  crossJoin(table: TableSource): QueryBuilder {
    return this.#with({ joins: [...this.#state.joins ?? [], { type: "CROSS", ...sourceOf(table) }] });
  }

  /** Gives one row for each combination of these values. */
  groupBy(...columns: (Operand | readonly Operand[])[]): QueryBuilder {
    const added = columns.flat().flatMap((item) => typeof item === "string" ? parseOperands(item) : operandOf(item));
    return this.#with({ groupBy: [...this.#state.groupBy ?? [], ...added] });
  }

  /** Filters the groups, as `where` filters rows. */
  having(...args: ConditionArguments): QueryBuilder {
    return this.#with({ having: allOf([this.#state.having, conditionOf(args)]) });
  }

  /** A further call breaks ties. NULL sorts above every value. */
  orderBy(column: Operand, direction: Direction = "ASC"): QueryBuilder {
    const term = { expr: operandOf(column), descending: isDescending(direction), nullable: true };
    return this.#with({ orderBy: [...this.#state.orderBy ?? [], term] });
  }

  /** Gives at most this many rows. */
  limit(count: number): QueryBuilder {
    return this.#with({ limit: wholeNumber("limit", count) });
  }

  /** Passes over this many rows. */
  offset(count: number): QueryBuilder {
    return this.#with({ offset: wholeNumber("offset", count) });
  }

  /** Names a query, so that this one can use it as a table. */
  with(name: string, query: Subquery): QueryBuilder {
    return this.#common(name, query, false);
  }

  /** As `with`, for a union that reads itself. */
  withRecursive(name: string, query: Subquery): QueryBuilder {
    return this.#common(name, query, true);
  }

  /** Adds another query's rows, without repeats. This builder's order and limit apply to the whole. */
  union(query: Subquery): QueryBuilder {
    return this.#with({ unions: [...this.#state.unions ?? [], { all: false, select: selectOf(query) }] });
  }

  /** Adds another query's rows, repeats included. */
  unionAll(query: Subquery): QueryBuilder {
    return this.#with({ unions: [...this.#state.unions ?? [], { all: true, select: selectOf(query) }] });
  }

  /** Locks the rows for writing until the transaction ends. */
  forUpdate(options: LockOptions = {}): QueryBuilder {
    return this.#with({ lock: rowLock("update", options) });
  }

  /** Keeps others from changing the rows until the transaction ends. */
  forShare(options: LockOptions = {}): QueryBuilder {
    return this.#with({ lock: rowLock("share", options) });
  }

  /** Reads from the primary even when there are replicas. */
  primary(): QueryBuilder {
    return this.#with({ primary: true });
  }

  /** Inserts one row, or any number of them atomically. */
  insert(table: string, rows: InsertRows): InsertBuilder {
    this.#assertUnstarted("insert");
    return InsertBuilder.into(parseTable(table), rows);
  }

  /** Inserts rows, and updates the ones that clash on the unique columns `on`. */
  upsert(table: string, rows: InsertRows, options: UpsertColumns): InsertBuilder {
    this.#assertUnstarted("upsert");
    return InsertBuilder.into(parseTable(table), rows, options ?? {});
  }

  /** Follow it with `where`, or with `all()`. */
  update(table: string, values: Readonly<Row>): ChangeBuilder {
    this.#assertUnstarted("update");
    return ChangeBuilder.update(parseTable(table), values);
  }

  /** Follow it with `where`, or with `all()`. */
  delete(table: string): ChangeBuilder {
    this.#assertUnstarted("delete");
    return ChangeBuilder.delete(parseTable(table));
  }

  /** The statement and its values, without running it. */
  toSQL(adapter?: DatabaseAdapter): CompiledStatement {
    return compile(this.#select(this.#outermostItems()), chooseAdapter(adapter).dialect);
  }

  /** Runs the query. */
  async execute<R = Row>(adapter?: DatabaseAdapter, options: ExecuteOptions = {}): Promise<QueryResult<R>> {
    const chosen = chooseAdapter(adapter);
    if (this.#state.lock && !chosen.inTransaction) throw lockOutsideTransaction();
    const items = this.#outermostItems();
    const how = { signal: signalOf(options), describe: true, replica: !this.#state.primary };
    const { rows, columns = [] } = await chosen.run(this.#select(items), how);
    return { rows: toObjects(rows, resultColumns(items, columns)) as R[], rowCount: rows.length };
  }

  /** @internal */
  [SUBQUERY](): Select {
    return this.#select(this.#items());
  }

  /** @internal */
  protected override get condition(): Expr | undefined {
    return this.#state.where;
  }

  /** @internal */
  protected override withCondition(where: Expr | undefined): QueryBuilder {
    return this.#with({ where });
  }

  #with(change: Partial<State>): QueryBuilder {
    const next = new QueryBuilder();
    next.#state = { ...this.#state, ...change };
    return next;
  }

  #join(type: Join["type"], table: TableSource, on: string | Sql): QueryBuilder {
    return this.#with({ joins: [...this.#state.joins ?? [], { type, ...sourceOf(table), on: conditionOf([on]) }] });
  }

  #common(name: string, query: Subquery, recursive: boolean): QueryBuilder {
    return this.#with({ with: [...this.#state.with ?? [], { name, select: selectOf(query), recursive }] });
  }

  #items(): readonly Item[] {
    if (this.#state.items.length > 0) return this.#state.items;
    if (this.#state.source) return parseItems("*");
    throw new QueryError(`The query has no table. Add from("table").`);
  }

  #outermostItems(): Item[] {
    return traceableItems(this.#items(), this.#state);
  }

  #select(items: readonly Item[]): Select {
    const { orderBy, unions } = this.#state;
    // A union is sorted by its own result columns, which are no aliases.
    const terms = unions ? orderBy : orderBy?.map((term) => ({ ...term, aliased: aliasedBy(term.expr, items) }));
    return { ...this.#state, columns: selectionsOf(withLaterStarsNamed(items, this.#state)), orderBy: terms };
  }

  /** A filter set earlier would be dropped in silence, and the write would reach more rows than was meant. */
  #assertUnstarted(verb: string): void {
    if (Object.keys(this.#state).length === 2 && this.#state.items.length === 0) return;
    throw new QueryError(`${verb} starts a query of its own. Call it first: new QueryBuilder().${verb}(table, …).`);
  }
}

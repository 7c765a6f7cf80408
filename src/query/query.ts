import { type Direction, type LockOptions, rowLock, wholeNumber } from "../database/arguments.ts";
import { NotFoundError, QueryError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { compile, type CompiledStatement } from "../sql/compiler.ts";
import { keyword } from "../sql/expressions.ts";
import { type Sql, SUBQUERY, type Subquery } from "../sql/sql.ts";
import type { Select } from "../sql/tree.ts";
import { parseFilter } from "./filters/conditions.ts";
import {
  measuring,
  type NearestOptions,
  parseNearest,
  withDistance,
  withNearest,
  withoutIndex,
} from "./filters/nearest.ts";
import type { skip } from "./filters/operators.ts";
import { withSearch } from "./filters/search.ts";
import { type Aggregated, type Aggregation, type Average, Groups } from "./reading/aggregates.ts";
import { type Page, type PageOptions, readPage, streamRows } from "./reading/cursors.ts";
import { withCount, withIncludes } from "./reading/includes.ts";
import { bound, loadRows, readRows } from "./reading/loading.ts";
import { parseSortTerm, planSelect, rootScope, withTiesBroken } from "./reading/planner.ts";
import { narrowed, type QuerySpec } from "./spec.ts";
import type {
  FieldName,
  Filter,
  Includes,
  NumericName,
  SortKey,
  Stored,
  Target,
  ToManyName,
  Updates,
  VectorName,
} from "./types.ts";
import { type BulkOptions, deleteRows, restoreRows, updateRows } from "./writing/bulk_writes.ts";
import { requireRole } from "./writing/instance_writes.ts";
import type { WriteOptions } from "./writing/saving.ts";

/** One numbered page, and how many rows there are in all. */
export interface NumberedPage<Row> {
  /** This page's rows. */
  rows: Row[];
  /** How many rows match, on all pages. */
  total: number;
  /** The page's number, from 1. */
  page: number;
  /** The most rows on a page. */
  perPage: number;
  /** How many pages there are. */
  pageCount: number;
}

/**
 * The rows of a query: instances, or under `select` plain objects with those fields and what was included.
 * @internal
 */
export type Result<T, Selected extends keyof T, Added> = [Selected] extends [never] ? T & Omit<Added, keyof T>
  : { [Name in Selected]-?: Stored<T[Name]> } & Added;

/**
 * An immutable query of a model. Each method gives a new one, and nothing is sent until a result is asked for.
 * `Selected` and `Added` only track the type of its rows.
 */
export class Query<T, Selected extends keyof T = never, Added = unknown> implements Subquery {
  readonly #spec: QuerySpec;

  /** @internal */
  constructor(spec: QuerySpec) {
    this.#spec = spec;
  }

  /** Narrows the query. Conditions from earlier calls stay. */
  where(filter: Filter<T> | typeof skip): this {
    return this.#with(narrowed(this.#spec, parseFilter(this.#spec.model, filter)));
  }

  /**
   * Narrows the query to the rows that match what a person typed: words, `"a phrase"`, `this or that`, `-without`.
   * The best match comes first, unless there is an `orderBy`. A text with no word matches nothing.
   */
  search(text: string): this {
    return this.#with(withSearch(this.#spec, text));
  }

  /** Puts the rows whose vector is nearest to `to` first, and leaves out those with none. `orderBy` breaks ties. */
  nearest(field: VectorName<T>, to: readonly number[], options: NearestOptions = {}): this {
    return this.#with(withNearest(this.#spec, parseNearest(this.#spec.model, field, to, options)));
  }

  /** Gives each row the `distance` that `nearest` sorts it by. By cosine, a vector of zeros has none. */
  withDistance(): Query<T, Selected, Added & { distance: number | null }> {
    return new Query(withDistance(this.#spec));
  }

  /** Applies a named scope: any function from a query to a query, with its further arguments. */
  scope<Args extends unknown[]>(scope: (query: Query<T>, ...args: Args) => Query<T>, ...args: Args): this {
    return this.#with(Query.#shaped(this.#spec, (query: Query<T>) => scope(query, ...args)));
  }

  /** A further call breaks ties, and the primary key breaks the last. NULL sorts above every value. */
  orderBy(key: SortKey<T> | Sql, direction: Direction = "ASC"): this {
    return this.#with({ order: [...this.#spec.order, parseSortTerm(this.#spec.model, key, direction)] });
  }

  /** Gives at most this many rows. */
  limit(count: number): this {
    return this.#with({ limit: wholeNumber("limit", count) });
  }

  /** Passes over this many rows. */
  offset(count: number): this {
    return this.#with({ offset: wholeNumber("offset", count) });
  }

  /** Loads relations along with the rows, with one more statement for each. */
  include<Asked extends Includes<T>>(
    relations: Asked & Record<Exclude<keyof Asked, keyof Includes<T>>, never>,
  ): Query<T, Selected, Added & Pick<T, keyof Asked & keyof T>> {
    return new Query(withIncludes(this.#spec, relations, Query.#shaped));
  }

  /** Gives each row the number of its related rows that match, as `commentsCount` for `comments`. */
  withCount<Name extends ToManyName<T>>(
    relation: Name,
    filter: Filter<Target<T[Name]>> = {},
  ): Query<T, Selected, Added & Record<`${Name}Count`, number>> {
    return new Query(withCount(this.#spec, relation, filter));
  }

  /** Reads only these fields. The rows are then plain objects, not instances. */
  select<Name extends FieldName<T>>(fields: readonly Name[]): Query<T, Name, Added> {
    const { model } = this.#spec;
    if (!Array.isArray(fields) || fields.length === 0) {
      throw new QueryError(`select takes a list of fields: select(["id"]).`);
    }
    const select = [...new Set(fields)].map((name) => model.field(name, `Cannot select ${model.name}'s`));
    return new Query({ ...this.#spec, select });
  }

  /** Leaves out repeats of what `select` or `pluck` reads. */
  distinct(): this {
    return this.#with({ distinct: true });
  }

  /** Takes in soft-deleted rows too. */
  withTrashed(): this {
    return this.#with({ trashed: "with" });
  }

  /** Matches only rows that are soft-deleted. */
  onlyTrashed(): this {
    requireRole(this.#spec.model, "deletedAt", "find the deleted rows of");
    return this.#with({ trashed: "only" });
  }

  /** Drops the model's `defaultScope`. */
  unscoped(): this {
    return this.#with({ unscoped: true });
  }

  /** Locks the rows against other writers and lockers until the transaction ends. */
  forUpdate(options: LockOptions = {}): this {
    return this.#with({ lock: rowLock("update", options) });
  }

  /** Locks the rows against writers until the transaction ends. */
  forShare(options: LockOptions = {}): this {
    return this.#with({ lock: rowLock("share", options) });
  }

  /** Reads from the primary even when there are replicas. */
  primary(): this {
    return this.#with({ context: { ...this.#spec.context, primary: true } });
  }

  /** Stops the query, with `AbortError`, when the signal fires. */
  signal(signal: AbortSignal): this {
    return this.#with({ signal });
  }

  /** Every row that matches. */
  all(): Promise<Result<T, Selected, Added>[]> {
    if (!this.#spec.nearest) return loadRows(this.#spec) as Promise<Result<T, Selected, Added>[]>;
    const [spec, measure] = measuring(this.#spec);
    return loadRows(spec).then((rows) => rows.map(measure) as Result<T, Selected, Added>[]);
  }

  /** The first row in the query's order, or by primary key. */
  async first(): Promise<Result<T, Selected, Added> | null> {
    return (await this.#with({ limit: Math.min(this.#spec.limit ?? 1, 1) }).all())[0] ?? null;
  }

  /** The first row, or a `NotFoundError`. */
  async firstOrFail(): Promise<Result<T, Selected, Added>> {
    const row = await this.first();
    if (row === null) throw new NotFoundError(`No ${this.#spec.model.name} matches the query.`);
    return row;
  }

  /** Whether any row matches. */
  async exists(): Promise<boolean> {
    const spec = bound(withoutIndex(this.#spec));
    const select = planSelect(spec, rootScope(spec), spec.distinct ? undefined : [{ expr: keyword("1") }]);
    return (await readRows(spec, { ...select, orderBy: undefined, limit: Math.min(spec.limit ?? 1, 1) })).length > 0;
  }

  /** One field's value from each row. */
  async pluck<Name extends FieldName<T>>(field: Name): Promise<Stored<T[Name]>[]> {
    const rows = await this.#with({ includes: undefined, counts: undefined }).select([field]).all();
    return rows.map((row) => (row as T)[field] as Stored<T[Name]>);
  }

  /** How many rows `all` would give. */
  count(): Promise<number> {
    return this.#figure({ count: "*" });
  }

  /** Zero when there are no rows. */
  sum<Name extends NumericName<T>>(field: Name): Promise<NonNullable<T[Name]>> {
    return this.#figure({ sum: field });
  }

  /** The field's mean, or null if there are no values. */
  avg<Name extends NumericName<T>>(field: Name): Promise<Average<T[Name]>> {
    return this.#figure({ avg: field });
  }

  /** The field's least value, or null if there is none. */
  min<Name extends FieldName<T>>(field: Name): Promise<Stored<T[Name]> | null> {
    return this.#figure({ min: field });
  }

  /** The field's greatest value, or null if there is none. */
  max<Name extends FieldName<T>>(field: Name): Promise<Stored<T[Name]> | null> {
    return this.#figure({ max: field });
  }

  /** Several figures in one statement: `aggregate({ posts: { count: "*" }, views: { sum: "views" } })`. */
  async aggregate<const Asked extends Record<string, Aggregation<T>>>(asked: Asked): Promise<Aggregated<T, Asked>> {
    return (await Groups.of<T, unknown>(this.#spec, []).aggregate(asked).all())[0];
  }

  /** Groups the rows by these fields, to be aggregated. */
  groupBy<Name extends FieldName<T>>(...fields: [Name, ...Name[]]): Groups<T, { [Key in Name]: Stored<T[Key]> }> {
    return Groups.of(this.#spec, fields);
  }

  /** A page after or before a cursor. Unlike an offset, it stays right while rows come and go. */
  async page(options: PageOptions): Promise<Page<Result<T, Selected, Added>>> {
    const [spec, measure] = measuring(this.#spec);
    const page = await readPage(spec, options);
    return { ...page, rows: page.rows.map(measure) } as Page<Result<T, Selected, Added>>;
  }

  /** A numbered page, counted from 1, with the total. */
  async paginate(
    options: { readonly page?: number; readonly perPage: number },
  ): Promise<NumberedPage<Result<T, Selected, Added>>> {
    checkOptions("paginate", options, ["page", "perPage"], QueryError);
    const [page, perPage] = [wholeNumber("page", options.page ?? 1, 1), wholeNumber("perPage", options.perPage, 1)];
    const rows = await this.#with(withTiesBroken(this.#spec)).limit(perPage).offset((page - 1) * perPage).all();
    const total = await this.#with({ limit: undefined, offset: undefined }).count();
    return { rows, total, page, perPage, pageCount: Math.ceil(total / perPage) };
  }

  /** Every row, read in batches of `batchSize` (2,000), so that memory does not grow with their number. */
  stream(options: { readonly batchSize?: number } = {}): AsyncGenerator<Result<T, Selected, Added>, void> {
    checkOptions("stream", options, ["batchSize"], QueryError);
    const [spec, measure] = measuring(this.#spec);
    return streamRows(spec, options.batchSize, measure) as AsyncGenerator<Result<T, Selected, Added>, void>;
  }

  /** Writes to every matching row in one statement, and gives their number. */
  update(values: Updates<T>, options: BulkOptions & WriteOptions = {}): Promise<number> {
    return updateRows(this.#written(options), values, options);
  }

  /** Deletes every matching row, softly if the model has `@DeletedAt`, and gives their number. */
  delete(options: BulkOptions = {}): Promise<number> {
    return deleteRows(this.#written(options), options, false);
  }

  /** Deletes for good. To reach soft-deleted rows, add `withTrashed` or `onlyTrashed`. */
  forceDelete(options: BulkOptions = {}): Promise<number> {
    return deleteRows(this.#written(options), options, true);
  }

  /** Brings back the soft-deleted rows that match, and gives their number. */
  restore(): Promise<number> {
    return restoreRows(this.#spec);
  }

  /** The statement that reads the rows themselves, without their includes. */
  toSQL(): CompiledStatement {
    return compile(planSelect(this.#spec), bound(this.#spec).context.adapter.dialect);
  }

  /** @internal */
  [SUBQUERY](): Select {
    const select = planSelect({ ...this.#spec, includes: undefined });
    const counts = [...this.#spec.counts?.keys() ?? []].map(({ property }) => `${property}Count`);
    const first = select.columns.length - counts.length;
    return { ...select, columns: select.columns.map((item, i) => ({ ...item, alias: counts[i - first] })) };
  }

  #with(change: Partial<QuerySpec>): this {
    return new Query({ ...this.#spec, ...change }) as this;
  }

  #written(options: BulkOptions): QuerySpec {
    const { model, nearest, limit } = this.#spec;
    if (!nearest || limit !== undefined || options?.all) return this.#spec;
    throw new QueryError(`nearest only sorts, so this could write every ${model.name}. Add a limit, or { all: true }.`);
  }

  async #figure<Value>(aggregation: Aggregation<T>): Promise<Value> {
    return (await this.aggregate({ figure: aggregation })).figure as Value;
  }

  static #shaped(spec: QuerySpec, shape: (query: never) => unknown): QuerySpec {
    const shaped = shape(new Query(spec) as never);
    if (shaped instanceof Query && shaped.#spec.model === spec.model) return shaped.#spec;
    throw new QueryError(
      `A scope or an include of ${spec.model.name} must return the query that it made: (query) => query.where(…).`,
    );
  }
}

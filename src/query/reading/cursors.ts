/** Pages that continue after a row. A cursor holds that row's sort values and key, with every stored digit. */
import { Buffer } from "node:buffer";
import { wholeNumber } from "../../database/arguments.ts";
import { AbortError, QueryError } from "../../errors/errors.ts";
import { checkOptions } from "../../errors/hints.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { allOf, anyOf, compare, encoded, isNull, negate, NEVER, value } from "../../sql/expressions.ts";
import { accept, fromJsonForm, InvalidValue, toJsonForm } from "../../sql/forms.ts";
import { shortHash } from "../../sql/table.ts";
import { parseInstant } from "../../sql/time.ts";
import type { Expr, OrderTerm } from "../../sql/tree.ts";
import { typeOf, type ValueType } from "../../sql/value_type.ts";
import { assertMayRead } from "../access/access.ts";
import type { Instance } from "../instances/row_state.ts";
import { isPaged, type QuerySpec } from "../spec.ts";
import { readerOf } from "./hydrate.ts";
import { bound, type BoundSpec, materialize, readRows } from "./loading.ts";
import { orderTerms, planSelect, rootScope, selections, totalOrder, withTiesBroken } from "./planner.ts";

/**
 * Either `first` rows after a cursor, or the `last` rows before one.
 * @internal
 */
export interface PageOptions {
  readonly first?: number;
  readonly after?: string | null;
  readonly last?: number;
  readonly before?: string | null;
}

/** One page of rows. The cursors are null when it is empty. */
export interface Page<Row> {
  /** This page's rows. */
  rows: Row[];
  /** Whether rows follow this page. */
  hasNextPage: boolean;
  /** Whether rows come before this page. */
  hasPreviousPage: boolean;
  /** Pass it as `before` for the previous page. Null on an empty page. */
  startCursor: string | null;
  /** Pass it as `after` for the next page. Null on an empty page. */
  endCursor: string | null;
}

/** A row's place in an order: one JSON value for each term. */
type Position = readonly unknown[];

const STREAM_BATCH = 2000;
/** It is bound as it is, so it must be as a database writes it. `parseInstant` takes more than they do. */
const STORED_INSTANT = /^(?!0000)[\d-]{10}([T ][\d:]{8}(\.\d{1,6})?(Z|[+-](0\d|1[0-5])(:[0-5]\d){0,2})?)?$/;

function baseType({ type }: OrderTerm): ValueType {
  // A stored enum value may be one that the model no longer lists.
  return { ...typeOf(type!), conversion: undefined, type: type!.type === "enum" ? "text" : type!.type };
}

function operandAt(term: OrderTerm, json: unknown, dialect: Dialect): Expr {
  const type = baseType(term);
  if (!dialect.values.codec(type).finer) return value(accept(fromJsonForm(json, type), type), type);
  if (typeof json === "string" && STORED_INSTANT.test(json) && parseInstant(json)) return encoded(json);
  throw new InvalidValue();
}

/** The rows that sort after a position, where NULL is above every value. */
function after(terms: readonly OrderTerm[], position: Position, dialect: Dialect): Expr {
  return terms.reduceRight((later, term, i) => {
    const { expr, descending, nullable, type } = term;
    if (position[i] === null) return anyOf([descending ? negate(isNull(expr)) : NEVER, allOf([isNull(expr), later])]);
    const operand = operandAt(term, position[i], dialect);
    const beyond = compare(expr, descending ? "<" : ">", operand, type);
    // Put as "not before, and then…", the first part can use an index.
    const from = later === NEVER
      ? beyond
      : allOf([compare(expr, descending ? "<=" : ">=", operand, type), anyOf([beyond, later])]);
    return nullable && !descending ? anyOf([from, isNull(expr)]) : from;
  }, NEVER);
}

interface Batch {
  readonly stored: unknown[][];
  positionOf(row: readonly unknown[]): Position;
}

async function readBetween(
  spec: BoundSpec,
  limit: number,
  backwards: boolean,
  from?: Position,
  to?: Position,
): Promise<Batch> {
  const { dialect } = spec.context.adapter;
  const scope = rootScope(spec);
  const terms = orderTerms(scope, totalOrder(spec));
  const reversed = terms.map((term) => ({ ...term, descending: !term.descending }));
  const finers = terms.map((term) => dialect.values.codec(term.type!).finer);
  const marks = terms.map(({ expr }, i) => ({ expr: finers[i]?.text(expr) ?? expr }));
  const select = planSelect({ ...spec, limit: undefined }, scope, [...selections(scope, spec), ...marks]);
  const where = allOf([select.where, from && after(terms, from, dialect), to && after(reversed, to, dialect)]);
  const stored = await readRows(spec, { ...select, where, orderBy: backwards ? reversed : terms, limit });
  const positionOf = (row: readonly unknown[]): Position =>
    row.slice(-terms.length).map((item, i) => {
      const type = baseType(terms[i]);
      return finers[i] ? item : toJsonForm(readerOf(dialect, type, spec.model.name)(item), type);
    });
  return { stored, positionOf };
}

function hasPositions({ model, order, distinct }: QuerySpec): boolean {
  return model.key.length > 0 && !distinct && order.every((term) => "field" in term);
}

/** Ties a cursor to the order that it was made in. */
function orderTag(spec: QuerySpec): string {
  const terms = totalOrder(spec).map((term) =>
    "field" in term ? [term.via.map((step) => step.property), term.field.property, term.descending] : term.measure
  );
  return shortHash(JSON.stringify([spec.model.table.name, terms]));
}

function parseCursor(cursor: string | null | undefined, spec: BoundSpec): Position | undefined {
  if (cursor === undefined || cursor === null) return undefined;
  const terms = orderTerms(rootScope(spec), totalOrder(spec));
  try {
    const [tag, ...position] = JSON.parse(Buffer.from(String(cursor), "base64url").toString());
    after(terms, position, spec.context.adapter.dialect);
    if (tag === orderTag(spec) && position.length === terms.length) return position;
  } catch {
    // Whatever is wrong with it, the answer is the same.
  }
  throw new QueryError(`The cursor is not from a page of ${spec.model.name} in this order. Start again without one.`);
}

export async function readPage(query: QuerySpec, options: PageOptions): Promise<Page<Instance>> {
  const { cursorAt, rows, ...flags } = await readEdges(query, options);
  const [startCursor, endCursor] = rows.length > 0 ? [cursorAt(0), cursorAt(rows.length - 1)] : [null, null];
  return { rows, ...flags, startCursor, endCursor };
}

/** A page that can give the cursor of any of its rows. */
export interface Edges extends Omit<Page<Instance>, "startCursor" | "endCursor"> {
  cursorAt(position: number): string;
}

export async function readEdges(query: QuerySpec, options: PageOptions): Promise<Edges> {
  checkOptions("page", options, ["first", "after", "last", "before"], QueryError);
  const spec = bound(query);
  const backwards = options.last !== undefined;
  if (backwards === (options.first !== undefined)) throw new QueryError("page takes either { first } or { last }.");
  if (isPaged(spec)) throw new QueryError("page sets its own limit. Remove limit() and offset().");
  if (!hasPositions(spec)) {
    throw new QueryError(
      "A cursor needs a primary key, and an order of fields with no distinct. Use paginate instead.",
    );
  }
  // A cursor holds the key.
  for (const field of spec.model.key) assertMayRead(spec.model, field, spec.context.viewer);
  const size = backwards ? wholeNumber("last", options.last!) : wholeNumber("first", options.first!);
  const [from, to] = [parseCursor(options.after, spec), parseCursor(options.before, spec)];
  const { stored, positionOf } = await readBetween(spec, size + 1, backwards, from, to);
  const more = stored.length > size;
  const kept = backwards ? stored.slice(0, size).reverse() : stored.slice(0, size);
  const tag = orderTag(spec);
  return {
    rows: await materialize(spec, kept),
    hasNextPage: backwards ? to !== undefined : more,
    hasPreviousPage: backwards ? more : from !== undefined,
    cursorAt: (i) => Buffer.from(JSON.stringify([tag, ...positionOf(kept[i])])).toString("base64url"),
  };
}

/**
 * Reads in batches, each continuing after the last row of the one before. No connection is held in between, so the
 * loop can run queries of its own with a pool of one, and leaving it early leaks nothing.
 */
export async function* streamRows(
  query: QuerySpec,
  batchSize = STREAM_BATCH,
  finish = (row: Instance): Instance => row,
): AsyncGenerator<Instance, void> {
  const spec = bound(withTiesBroken(query));
  wholeNumber("batchSize", batchSize, 1);
  let position: Position | undefined;
  for (let done = 0; done < (spec.limit ?? Infinity);) {
    const limit = Math.min(batchSize, (spec.limit ?? Infinity) - done);
    let stored;
    if (hasPositions(spec)) {
      const batch = await readBetween(position ? { ...spec, offset: undefined } : spec, limit, false, position);
      stored = batch.stored;
      if (stored.length > 0) position = batch.positionOf(stored.at(-1)!);
    } else stored = await readRows(spec, planSelect({ ...spec, limit, offset: (spec.offset ?? 0) + done }));
    for (const row of await materialize(spec, stored)) {
      if (spec.signal?.aborted) throw new AbortError(spec.signal);
      yield finish(row);
    }
    if (stored.length < limit) return;
    done += limit;
  }
}

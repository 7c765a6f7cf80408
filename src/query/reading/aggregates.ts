/** Counts, sums and the like, over all of a query's rows or over groups of them. */
import { type Direction, isDescending, wholeNumber } from "../../database/arguments.ts";
import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, quoted, suggest } from "../../errors/hints.ts";
import { column, spell } from "../../sql/expressions.ts";
import { SUBQUERY, type Subquery } from "../../sql/sql.ts";
import type { AggregateFunction, Expr, OrderTerm, Select } from "../../sql/tree.ts";
import { FLOAT, INTEGER, isNumeric, isOrdered, scaleOf, typeOf, type ValueType } from "../../sql/value_type.ts";
import { assertMayRead } from "../access/access.ts";
import type { Condition } from "../filters/conditions.ts";
import { parseTest } from "../filters/field_tests.ts";
import { withoutIndex } from "../filters/nearest.ts";
import { isPaged, type QuerySpec } from "../spec.ts";
import type { FieldFilter, FieldName, NumericName, Stored } from "../types.ts";
import { readerOf } from "./hydrate.ts";
import { bound, readRows } from "./loading.ts";
import { planSelect, rootScope } from "./planner.ts";

/**
 * One figure: `{ count: "*" }`, `{ sum: "views" }`.
 * @internal
 */
export type Aggregation<T> =
  | { readonly count: FieldName<T> | "*"; readonly distinct?: boolean }
  | { readonly sum: NumericName<T> }
  | { readonly avg: NumericName<T> }
  | { readonly min: FieldName<T> }
  | { readonly max: FieldName<T> };

/**
 * The average of a decimal or a bigint is a decimal string.
 * @internal
 */
export type Average<Value> = (NonNullable<Value> extends number ? number : string) | null;

/**
 * The type of each figure that was asked for.
 * @internal
 */
export type Aggregated<T, Asked> = {
  -readonly [Name in keyof Asked]: Asked[Name] extends { count: unknown } ? number
    : Asked[Name] extends { sum: infer Field extends keyof T } ? NonNullable<T[Field]>
    : Asked[Name] extends { avg: infer Field extends keyof T } ? Average<T[Field]>
    : Asked[Name] extends { min: infer Field extends keyof T } | { max: infer Field extends keyof T }
      ? Stored<T[Field]> | null
    : never;
};

/** One column of the result. */
interface Output {
  readonly expr: Expr;
  readonly type: ValueType;
}

const WIDE_BIGINT: ValueType = {
  type: "decimal",
  scale: 0,
  conversion: { encode: String, decode: (sum) => BigInt(`${sum}`) },
};
const FUNCTIONS = ["count", "sum", "avg", "min", "max"];

function fieldOutput({ model, select, distinct, context }: QuerySpec, property: string, action: string): Output {
  const field = model.field(property, action);
  assertMayRead(model, field, context.viewer);
  if (distinct && select && !select.includes(field)) {
    throw new QueryError(`${action} "${property}": it is not selected.`);
  }
  return { expr: column(field.column.name, model.table.name), type: field.column };
}

function aggregateOutput(spec: QuerySpec, asked: unknown): Output {
  const { distinct, ...rest } = isPlainObject(asked) ? asked : {} as Record<string, unknown>;
  const [[verb, property] = [], ...more] = Object.entries(rest);
  if (verb === undefined || !FUNCTIONS.includes(verb) || more.length > 0 || (distinct && verb !== "count")) {
    throw new QueryError(`An aggregate is one of ${FUNCTIONS.join(", ")} with its field, such as { sum: "views" }.`);
  }
  const name = verb.toUpperCase() as AggregateFunction;
  if (name === "COUNT" && property === "*") return { expr: { kind: "aggregate", name }, type: INTEGER };
  const action = `Cannot take the ${verb} of ${spec.model.name}'s`;
  const { expr: argument, type } = fieldOutput(spec, property as string, action);
  const expr: Expr = { kind: "aggregate", name, argument, type, distinct: distinct === true };
  if (name === "COUNT") return { expr, type: INTEGER };
  if (name === "MIN" || name === "MAX") {
    if (isOrdered(type) && type.type !== "bytes") return { expr, type };
    throw new QueryError(`${action} "${property}": its type has no order.`);
  }
  if (!isNumeric(type)) throw new QueryError(`${action} "${property}": it is not a number.`);
  // A result may have more digits than the column, so it has no precision.
  const wide = type.type === "bigint" ? WIDE_BIGINT : { ...typeOf(type), precision: undefined, scale: scaleOf(type) };
  if (name === "SUM") return { expr: spell`COALESCE(${expr}, 0)`, type: wide };
  return {
    expr,
    type: type.type === "integer" || type.type === "float" ? FLOAT : { type: "decimal", scale: wide.scale ?? 0 },
  };
}

/** The query's rows, as the source of an aggregate. A page or a distinct has to be taken first. */
function rowsOf(spec: QuerySpec): Pick<Select, "source" | "where"> {
  const chosen = spec.distinct ? spec.select : undefined;
  const plain = { ...withoutIndex(spec), includes: undefined, counts: undefined, select: chosen };
  const select = planSelect(isPaged(spec) ? plain : { ...plain, order: [], ranks: undefined });
  if (isPaged(spec) || select.distinct || select.lock) {
    return { source: { from: select, alias: spec.model.table.name } };
  }
  return { source: select.source, where: select.where };
}

interface Grouping {
  readonly spec: QuerySpec;
  readonly keys: readonly Expr[];
  readonly outputs: ReadonlyMap<string, Output>;
  readonly having: readonly Condition[];
  readonly order: readonly OrderTerm[];
  readonly limit?: number;
  readonly offset?: number;
}

/**
 * One row for each group of a query's rows. `groupBy` makes one.
 * @internal
 */
export class Groups<T, Row> implements Subquery {
  readonly #grouping: Grouping;

  private constructor(grouping: Grouping) {
    this.#grouping = grouping;
  }

  /** With no fields, all of the rows are one group. */
  static of<T, Row>(spec: QuerySpec, properties: readonly string[]): Groups<T, Row> {
    const action = `Cannot group ${spec.model.name} by`;
    const outputs = new Map(properties.map((property) => [property, fieldOutput(spec, property, action)]));
    const unordered = properties.find((property) => !isOrdered(outputs.get(property)!.type));
    if (unordered) throw new QueryError(`${action} "${unordered}": JSON and arrays cannot be grouped.`);
    return new Groups({ spec, keys: [...outputs.values()].map(({ expr }) => expr), outputs, having: [], order: [] });
  }

  /** Adds figures to each group, by the names that they should have. */
  aggregate<const Asked extends Record<string, Aggregation<T>>>(asked: Asked): Groups<T, Row & Aggregated<T, Asked>> {
    const { spec, outputs } = this.#grouping;
    const added = Object.entries(asked).map(([name, item]) => [name, aggregateOutput(spec, item)] as const);
    return new Groups({ ...this.#grouping, outputs: new Map([...outputs, ...added]) });
  }

  /** Keeps the groups whose figures pass these tests. */
  having(filter: { readonly [Name in keyof Row]?: FieldFilter<NonNullable<Row[Name]>> }): Groups<T, Row> {
    const added = Object.entries(filter).flatMap(([name, test]) =>
      parseTest({ ...this.#output(name), action: `Cannot filter groups by "${name}"` }, test) ?? []
    );
    return new Groups({ ...this.#grouping, having: [...this.#grouping.having, ...added] });
  }

  orderBy(name: keyof Row & string, direction: Direction = "ASC"): Groups<T, Row> {
    const term = { ...this.#output(name), descending: isDescending(direction), nullable: true };
    return new Groups({ ...this.#grouping, order: [...this.#grouping.order, term] });
  }

  limit(count: number): Groups<T, Row> {
    return new Groups({ ...this.#grouping, limit: wholeNumber("limit", count) });
  }

  offset(count: number): Groups<T, Row> {
    return new Groups({ ...this.#grouping, offset: wholeNumber("offset", count) });
  }

  /** The groups, sorted by their fields where no order says otherwise. */
  async all(): Promise<Row[]> {
    const { outputs } = this.#grouping;
    const spec = bound(this.#grouping.spec);
    const stored = await readRows(spec, this.#select(spec));
    const readers = [...outputs].map(([name, { type }]) =>
      [name, readerOf(spec.context.adapter.dialect, type, `${spec.model.name}'s ${name}`)] as const
    );
    return stored.map((row) => Object.fromEntries(readers.map(([name, read], i) => [name, read(row[i])])) as Row);
  }

  [SUBQUERY](): Select {
    const { spec, outputs, order, limit, offset } = this.#grouping;
    const select = this.#select(spec);
    const isSorted = order.length > 0 || limit !== undefined || offset !== undefined;
    const columns = [...outputs].map(([alias, { expr }]) => ({ expr, alias }));
    return { ...select, columns, orderBy: isSorted ? select.orderBy : undefined };
  }

  #select(spec: QuerySpec): Select {
    const { keys, outputs, having, order, limit, offset } = this.#grouping;
    const columns = [...outputs.values()];
    if (columns.length === 0) {
      throw new QueryError(
        `Cannot aggregate ${spec.model.name}: no figure is named. Give one, such as { n: { count: "*" } }.`,
      );
    }
    return {
      kind: "select",
      columns: columns.map(({ expr }) => ({ expr })),
      ...rowsOf(spec),
      groupBy: keys,
      having: rootScope(spec).where(having),
      orderBy: [
        ...order,
        ...columns.slice(0, keys.length).map((key) => ({ ...key, descending: false, nullable: true })),
      ],
      limit,
      offset,
    };
  }

  #output(name: string): Output {
    const { spec, outputs } = this.#grouping;
    const output = outputs.get(name);
    if (output) return output;
    throw new QueryError(
      `The groups of ${spec.model.name} have no ${quoted(name)}. ${suggest(String(name), outputs.keys())}`,
    );
  }
}

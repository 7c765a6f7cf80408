/**
 * Has the database build a root field's JSON in one statement, and passes it on unread. That is only for a selection
 * whose size is known to be small, and in which no row repeats. Whatever is unusual is left to be loaded as rows.
 */
import { DatabaseError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import { hasIndexOn } from "../../model/tables.ts";
import { assertMayRead } from "../../query/access/access.ts";
import type { Condition } from "../../query/filters/conditions.ts";
import { fieldSubject } from "../../query/filters/field_tests.ts";
import { type BoundSpec, loadRows, readRows } from "../../query/reading/loading.ts";
import { hasMiddleware } from "../../query/middleware.ts";
import { orderTerms, planSelect, rootScope, totalOrder } from "../../query/reading/planner.ts";
import type { Scope } from "../../query/access/scope.ts";
import { selectList } from "../../query/reading/select_lists.ts";
import { compileInline } from "../../sql/compiler.ts";
import type { Dialect, JsonSpelling } from "../../sql/dialect.ts";
import { isNull, keyword, spell } from "../../sql/expressions.ts";
import { accept } from "../../sql/forms.ts";
import type { Expr, Select } from "../../sql/tree.ts";
import { getArgumentValues, GraphQLNonNull, type GraphQLOutputType, type GraphQLResolveInfo } from "../library.ts";
import { listed } from "./loading.ts";
import type { RelationStep, RowPlan } from "./plans.ts";
import type { Run } from "./run.ts";

/** Each parent costs a look-up, where loading rows costs one statement for all of them. */
const MOST_ROWS = 2500;
const MOST_STEPS = 8;
/** A row comes with all that is under it as one value, which a meter sees only once it is in memory. */
const MOST_ROW_BYTES = 8 << 20;
const NULL = keyword("'null'");

/** `inList`: there may be several rows, which could all point at one. */
function suits(plan: RowPlan, inList: boolean, json: JsonSpelling, room: { steps: number }): boolean {
  const { members, values, steps } = plan;
  const repeats = new Set([...values, ...steps.map(({ relation }) => relation)]).size < values.length + steps.length;
  return !repeats && members.length <= json.mostValues && (room.steps -= steps.length) >= 0 &&
    values.every(({ column }) => json.form(column)) &&
    steps.every(({ relation: { link, many, target, hops: [{ from, to }] }, plan }) =>
      (many ? link === "target" && from.every((field) => field.isKey) : link === "own" && !inList) &&
      from.every((field, i) => field.column.type === to[i].column.type) && hasIndexOn(target, to) &&
      suits(plan, inList || many, json, room)
    );
}

/** What is the same in every request. */
interface Prepared {
  readonly fill: ReturnType<JsonSpelling["fill"]>;
  /** By the table's alias, the JSON of each member that is a column. */
  readonly columns: Map<string, readonly (Expr | undefined)[]>;
}

const suitable = new WeakMap<RowPlan, boolean>();
const prepared = new WeakMap<RowPlan, Prepared>();

function templateOf({ members, type }: RowPlan, json: JsonSpelling): ReturnType<JsonSpelling["fill"]> {
  const texts = ["{"];
  for (const { lead, field, step } of members) {
    texts.push(texts.pop() + lead + (field || step ? "" : JSON.stringify(type.name)));
    if (field || step) texts.push("");
  }
  return json.fill([...texts.slice(0, -1), `${texts.at(-1)}}`]);
}

/** One request's statement. A refusal throws, and is then met again by the loading of rows. */
class Building {
  #left: number;

  constructor(
    readonly run: Run,
    readonly dialect: Dialect,
    readonly json: JsonSpelling,
    readonly info: GraphQLResolveInfo,
  ) {
    this.#left = Math.min(MOST_ROWS, run.config.maxRows);
  }

  /** The JSON of each row that `rows` selects, for each of `parents`. Only the rows that are kept get theirs built. */
  #page(scope: Scope, plan: RowPlan, rows: Select, limit: number, parents: number): Select {
    const from = { ...rows, columns: selectList(plan.needed, scope.alias), limit };
    const columns = [{ expr: this.row(scope, plan, parents * limit) }];
    return { kind: "select", columns, source: { from, alias: scope.alias } };
  }

  /** The JSON of a row, of which there may be `count`. */
  row(scope: Scope, plan: RowPlan, count: number): Expr {
    const { json } = this;
    if ((this.#left -= count) < 0) throw new RangeError("The answer may be large.");
    for (const field of plan.values) assertMayRead(plan.model, field, scope.viewer);
    const { fill, columns } = prepared.get(plan) ??
      prepared.getOrInsert(plan, { fill: templateOf(plan, json), columns: new Map() });
    const own = columns.get(scope.alias) ?? columns.getOrInsert(scope.alias, this.#columns(scope, plan));
    const values: Expr[] = [];
    plan.members.forEach(({ type, step }, i) => {
      if (own[i]) values.push(own[i]);
      else if (step?.relation.many) values.push(json.array(this.#list(scope, step, count)));
      else if (step) values.push(this.#orNull(this.#one(scope, step, count), type!));
    });
    return fill(values);
  }

  #columns(scope: Scope, { members }: RowPlan): (Expr | undefined)[] {
    const { json, dialect } = this;
    return members.map(({ type, field }) =>
      field &&
      keyword(compileInline(this.#orNull(json.form(field.column)!(scope.column(field), json.odd[1]), type!), dialect))
    );
  }

  /** A null that the schema forbids has to become an error. */
  #orNull(value: Expr, type: GraphQLOutputType): Expr {
    return spell`COALESCE(${value}, ${type instanceof GraphQLNonNull ? this.json.odd[1] : NULL})`;
  }

  #one(scope: Scope, { relation, plan }: RelationStep, count: number): Select {
    return scope.related(relation, (inner) => ({ columns: [{ expr: this.row(inner, plan, count) }] }));
  }

  #list(scope: Scope, { relation, definition, plan }: RelationStep, count: number): Select {
    const { run, info } = this;
    const spec = listed(run, run.query(plan.model), getArgumentValues(definition, plan.nodes[0], info.variableValues));
    if (!isPlain(spec)) throw new RangeError("The list skips or ranks rows.");
    let inner!: Scope;
    const rows = scope.related(
      relation,
      (reached) => ({ columns: [], where: (inner = reached).where(spec.conditions) }),
    );
    // This term is the same in every row. Without it, the planner may walk the whole table in order for each parent.
    const unindexed = { expr: isNull(inner.column(relation.hops[0].to[0])), descending: false, nullable: false };
    const orderBy = [unindexed, ...orderTerms(inner, totalOrder(spec))];
    return this.#page(inner, plan, { ...rows, orderBy }, spec.limit!, count);
  }
}

function holdsList({ relation, plan }: RelationStep): boolean {
  return relation.many || plan.steps.some(holdsList);
}

function isPlain({ offset, ranks, nearest }: BoundSpec): boolean {
  return !offset && !ranks && !nearest;
}

/**
 * Finds a page's keys first. That statement is short, so the database can plan it for each filter's values, and keep one
 * plan for the long one.
 */
async function pageKeys(spec: BoundSpec, [field]: readonly Field[]): Promise<unknown[]> {
  const rows = await loadRows({ ...spec, select: [field], vetted: true });
  return rows.map((row) => accept(row[field.property], field.column));
}

function amongKeys(spec: BoundSpec, values: readonly unknown[]): BoundSpec {
  const operand: Condition = { kind: "in", subject: fieldSubject(spec.model, spec.model.key[0]), values };
  const conditions: Condition[] = [...spec.conditions, { kind: "rule", operand }];
  return { ...spec, conditions, limit: undefined, order: totalOrder(spec) };
}

/** The JSON of each row, or undefined if they have to be loaded instead. */
export async function rowsAsJson(
  run: Run,
  plan: RowPlan,
  spec: BoundSpec,
  info: GraphQLResolveInfo,
): Promise<string[] | undefined> {
  const { adapter } = spec.context;
  const { json } = adapter.dialect;
  // A failed statement would end a transaction, and middleware has to see each model's read.
  if (!json || !isPlain(spec) || hasMiddleware() || adapter.inTransaction) return undefined;
  const isList = spec.limit !== undefined;
  if (!(suitable.get(plan) ?? suitable.getOrInsert(plan, suits(plan, isList, json, { steps: MOST_STEPS })))) {
    return undefined;
  }
  const scope = rootScope(spec);
  let columns;
  try {
    const row = new Building(run, adapter.dialect, json, info).row(scope, plan, spec.limit ?? 1);
    columns = [{ expr: plan.steps.some(holdsList) ? json.bounded(row, MOST_ROW_BYTES) : row }];
  } catch {
    return undefined;
  }
  try {
    const { key, options: { view } } = spec.model;
    const keys = isList && plan.steps.length > 0 && key.length === 1 && !view ? await pageKeys(spec, key) : undefined;
    const select = planSelect(keys ? amongKeys(spec, keys) : spec, scope, columns);
    const texts = Array.from(await readRows(spec, select), ([text]) => text as string);
    // A row that went in between would leave the page short, which a client takes for the last.
    const isShort = keys !== undefined && keys.length !== texts.length;
    return isShort || texts.some((text) => text.includes(json.odd[0])) ? undefined : texts;
  } catch (error) {
    if (error instanceof DatabaseError) return undefined;
    throw error;
  }
}

/** Updates and deletes of all the rows that a query matches, each one statement. */
import type { Adapter } from "../../database/adapter.ts";
import { sizeOfCell } from "../../database/read_meter.ts";
import { runWrite } from "../../database/returning.ts";
import { QueryError, ValidationError } from "../../errors/errors.ts";
import { checkOptions } from "../../errors/hints.ts";
import type { RuleRecord } from "../../model/declarations.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import { allOf, ALWAYS, asTable, inSelect, list, spell, value } from "../../sql/expressions.ts";
import type { Assignment, Expr } from "../../sql/tree.ts";
import { assertMayAdd, assertMayGive, assertWritable, hidesRows } from "../access/access.ts";
import { withStandIns } from "../access/stand_ins.ts";
import { WriteGuard } from "../access/write_guard.ts";
import type { Condition } from "../filters/conditions.ts";
import { assertValues } from "../instances/assign.ts";
import { assertPointable, asTarget, isStored, keyTo, setTwice } from "../instances/parents.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { keyTextOf } from "../instances/snapshots.ts";
import { narrowedSpec, throughMiddleware } from "../middleware.ts";
import { bound, type BoundSpec, plainRows, send } from "../reading/loading.ts";
import { planSelect, rootScope, whereOf } from "../reading/planner.ts";
import { builderOf } from "../reading/row_builder.ts";
import { selectList } from "../reading/select_lists.ts";
import { isPaged, narrowed, type QuerySpec } from "../spec.ts";
import { fieldIssues } from "../validation/validation.ts";
import { cellsOf, expressionFor, rowKeyOf, stamped } from "./cells.ts";
import { hooksOf } from "./global_hooks.ts";
import { announce } from "./hooks.ts";
import { requireRole } from "./instance_writes.ts";
import type { WriteOptions } from "./saving.ts";

/**
 * Options for a write to all the rows of a query.
 * @internal
 */
export interface BulkOptions {
  /** Says that reaching every row is intended. Without it, a query with no condition is refused. */
  readonly all?: boolean;
}

export function assertNarrowed(spec: QuerySpec, verb: string, { all }: BulkOptions): void {
  if (all === true || spec.limit !== undefined || spec.trashed === "only") return;
  if (rootScope(spec).where(spec.conditions) !== ALWAYS) return;
  throw new QueryError(
    `This would ${verb} every ${spec.model.name}. Add a condition, or pass { all: true } if you mean it.`,
  );
}

function hasSubquery(condition: Condition): boolean {
  if ("operands" in condition) return condition.operands.some(hasSubquery);
  if (condition.kind === "not" || condition.kind === "rule") return hasSubquery(condition.operand);
  return ["some", "every", "belongs", "inSelect", "compareExpr", "raw"].includes(condition.kind);
}

function targetRows(spec: BoundSpec): Expr {
  const scope = rootScope(spec);
  const { model, conditions, context } = spec;
  const mayHaveSubquery = model.options.defaultScope !== undefined || (context.viewer && hidesRows(model)) ||
    conditions.some(hasSubquery);
  const readsItself = context.adapter.dialect.supports.subqueryOnTarget || !mayHaveSubquery || model.key.length === 0;
  if (readsItself && !isPaged(spec)) return whereOf(scope, spec);
  const key = scope.columns(model.requireKey("write a page of"));
  const chosen = planSelect({ ...spec, distinct: false }, scope, key.map((expr) => ({ expr })));
  const byKey = inSelect(
    spell`(${list(key)})`,
    isPaged(spec) ? chosen : asTable({ ...chosen, distinct: true, orderBy: undefined }),
  );
  // The filter is repeated so that a row that another writer has just changed is tested again.
  return allOf([byKey, readsItself ? whereOf(scope, spec) : undefined]);
}

/** A guard for a user's query, and none for server code. */
function guardOf({ model, context: { viewer } }: QuerySpec, action: "update" | "delete"): WriteGuard | undefined {
  return viewer && new WriteGuard(model, action, viewer);
}

/** The rows of a query that its user may also write. */
export function writableRows<Spec extends QuerySpec>(spec: Spec, guard: WriteGuard | undefined): Spec {
  return !guard || typeof guard.rule === "boolean" ? spec : narrowed(spec, guard.rule) as Spec;
}

async function run(query: BoundSpec, operation: "update" | "delete", set?: readonly Assignment[]): Promise<number> {
  const { model, context: { adapter, viewer }, signal } = query;
  assertWritable(model, operation);
  const { rowCount } = await throughMiddleware({ model, operation, adapter, viewer, signal }, async (added) => {
    const spec = { ...narrowedSpec(query, added), signal: added.signal };
    return { rowCount: await writeRows(spec, operation, set) };
  });
  return rowCount;
}

async function writeRows(
  query: BoundSpec,
  operation: "update" | "delete",
  set?: readonly Assignment[],
): Promise<number> {
  const { model, context, signal } = query;
  const guard = guardOf(query, operation);
  const spec = writableRows(query, guard);
  const mustMatch = operation === "update" && guard !== undefined && guard.rule !== true;
  // Rows without a key could not be found again.
  if (mustMatch && model.key.length === 0) await assertWouldPass(spec, guard, set!);
  const checksAfter = mustMatch && model.key.length > 0;
  const isFollowed = hooksOf(model).has("afterWrite");
  const read = isFollowed || hooksOf(model).has("afterCommit") ? model.fields : checksAfter ? model.key : undefined;
  const target = { table: model.table, where: targetRows(spec), returning: read && selectList(read) };
  if (read === model.fields) await assertFits(spec, target.where, set);
  const statement = set
    ? { kind: "update", set: stamped(model, set), ...target } as const
    : { kind: "delete", ...target } as const;
  const write = async (adapter: Adapter): Promise<number> => {
    const { rows, rowCount } = await runWrite(adapter, statement, { signal, key: rowKeyOf(model) });
    if (checksAfter) await guard.after(adapter, plainRows({ ...spec, includes: undefined, select: read }, rows));
    if (read !== model.fields) return rowCount;
    for (const row of builderOf(adapter.dialect, model).build(rows, { ...context, primary: true })) {
      stateOf(row).deleted = !set;
      await announce(row, adapter, { operation, changes: {} });
    }
    return rowCount;
  };
  if (!checksAfter && !isFollowed) return await write(context.adapter);
  try {
    return await context.adapter.transaction(write);
  } catch (error) {
    if (checksAfter && guard.isClash(error)) await assertWouldPass(spec, guard, set!);
    throw error;
  }
}

/** Hooks get every row that is written, and no meter can stop a write halfway. So a client's rows are read first. */
async function assertFits(spec: BoundSpec, where: Expr | undefined, set: readonly Assignment[] = []): Promise<void> {
  const { model, context, meter, signal } = spec;
  if (!meter) return;
  const select = { kind: "select", columns: selectList(model.fields), source: { from: model.table }, where } as const;
  const { rowCount } = await send({ ...spec, context: { ...context, primary: true } }, select, signal);
  const added = set.reduce((bytes, { value }) => bytes + (value.kind === "value" ? sizeOfCell(value.value) : 0), 0);
  if (!meter.admits(rowCount * added)) throw meter.exceeded();
}

/** As `WriteGuard.assertWouldPass`, with the new values in place of the columns that they are for. */
async function assertWouldPass(spec: BoundSpec, guard: WriteGuard, set: readonly Assignment[]): Promise<void> {
  const scope = rootScope(spec);
  const locate = (field: Field): Expr =>
    set.find(({ column }) => column === field.column.name)?.value ?? scope.column(field);
  const passes = withStandIns(spec.model, undefined, locate, (changed) => changed.allowed(guard.rule));
  const where = allOf([whereOf(scope, spec), spell`${passes} IS NOT TRUE`]);
  const columns = [{ expr: ALWAYS }];
  const failing = await spec.context.adapter.rows({ kind: "select", columns, source: scope.source, where, limit: 1 });
  if (failing.length > 0) throw guard.refusal();
}

/** What `values` lack of the foreign key that points at `parent`. What they hold of it must agree. */
function foreignKeyTo(parent: Instance | null, relation: Relation, values: Instance): [Field, unknown][] {
  const [{ from, to }] = relation.hops;
  if (parent) assertPointable(parent, to, relation);
  const isGiven = ({ property }: Field): boolean => values[property] !== undefined;
  const key = keyTo(parent, relation);
  const disagrees = parent
    ? from.some((field, i) => isGiven(field) && keyTextOf(values, [field]) !== keyTextOf(parent, [to[i]]))
    : keyTextOf(values, key.map(([field]) => field)) !== undefined;
  if (disagrees) throw setTwice(relation);
  return key.filter(([field]) => !isGiven(field));
}

/** The values by field, with each relation turned into its foreign key. */
function byField(model: ModelMeta, values: Instance): [Field, unknown][] {
  const found: [Field, unknown][] = [];
  for (const name of Object.keys(values)) {
    const [given, relation] = [values[name], model.relations.get(name)];
    if (relation?.link !== "own") {
      const field = model.findField(name) ?? model.field(name, `Cannot update ${model.name}'s`);
      if (given !== undefined) found.push([field, given]);
    } else if (given !== undefined) {
      const parent = given === null ? null : asTarget(relation, given);
      if (parent && !isStored(parent)) {
        throw new QueryError(
          `Cannot update ${model.name}'s "${name}": that ${relation.target.name} is new. Save it first.`,
        );
      }
      found.push(...foreignKeyTo(parent, relation, values));
    }
  }
  return found;
}

/** A rule that looks at the rest of its row cannot run in a bulk write, which has no row to look at. */
export function isFieldRule({ property, rule }: RuleRecord): boolean {
  return property !== "" && ("~standard" in rule || rule.validator.length < 2);
}

async function assignmentsOf(
  spec: BoundSpec,
  values: unknown,
  { validate }: WriteOptions,
): Promise<Assignment[]> {
  const { model, context: { adapter, viewer } } = spec;
  const guard = guardOf(spec, "update");
  assertValues(model, values);
  const row = new model.Class() as Instance;
  const [set, plain]: [Assignment[], Field[]] = [[], []];
  for (const [field, given] of byField(model, values)) {
    const expression = expressionFor(model, field, given, false, viewer);
    (expression ? assertMayAdd : assertMayGive)(model, field, viewer);
    if (expression) set.push({ column: field.column.name, value: expression });
    else plain.push(field);
    row[field.property] = given;
  }
  if (set.length + plain.length === 0) throw new QueryError(`The update of ${model.name} has no value to write.`);
  const rules = model.rules.filter((record) =>
    validate !== false && plain.some((field) => field.property === record.property) && isFieldRule(record)
  );
  const issues = await fieldIssues(row, plain, rules, adapter);
  if (issues.length > 0) throw new ValidationError(model.name, issues);
  const halved = guard &&
    model.foreignKeys.find(({ fields }) => new Set(fields.map((field) => plain.includes(field))).size > 1);
  if (halved) {
    const names = halved.fields.map(({ property }) => `"${property}"`).join(" and ");
    throw new QueryError(`Cannot update a part of a foreign key of ${model.name}. Give ${names} together.`);
  }
  await guard?.references(adapter, [[row, plain]]);
  cellsOf(model, row, plain).forEach((value, column) => set.push({ column, value }));
  return set;
}

export async function updateRows(
  query: QuerySpec,
  values: unknown,
  options: BulkOptions & WriteOptions,
): Promise<number> {
  checkOptions("update", options, ["all", "validate"], QueryError);
  const spec = bound(query);
  assertNarrowed(spec, "update", options);
  return await run(spec, "update", await assignmentsOf(spec, values, options));
}

export async function deleteRows(query: QuerySpec, options: BulkOptions, force: boolean): Promise<number> {
  checkOptions("delete", options, ["all"], QueryError);
  const spec = bound(query);
  assertNarrowed(spec, "delete", options);
  const { deletedAt } = spec.model.roles;
  if (!deletedAt || force) return await run(spec, "delete");
  if (spec.trashed === "only") {
    throw new QueryError(
      `Cannot delete these rows of ${spec.model.name}: they are soft-deleted already. ` +
        `To remove them, use forceDelete().`,
    );
  }
  const set = [{ column: deletedAt.column.name, value: value(new Date(), deletedAt.column) }];
  return await run({ ...spec, trashed: undefined }, "delete", set);
}

export async function restoreRows(query: QuerySpec): Promise<number> {
  const { column } = requireRole(query.model, "deletedAt", "restore");
  return await run(bound({ ...writableRows(query, guardOf(query, "delete")), trashed: "only" }), "update", [{
    column: column.name,
    value: value(null),
  }]);
}

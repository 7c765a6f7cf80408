/** Loads a relation with one statement, however many rows it is loaded for. */
import { LimitExceededError, QueryError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { Relation } from "../../model/relations.ts";
import { allOf, column, compare, inList, value } from "../../sql/expressions.ts";
import { accept, explaining } from "../../sql/forms.ts";
import type { Expr, Select } from "../../sql/tree.ts";
import { assertAccess, assertMayFollow } from "../access/access.ts";
import { allWays, reach } from "../access/relation_sql.ts";
import { Scope } from "../access/scope.ts";
import type { Instance } from "../instances/row_state.ts";
import { keyText, keyTextOf } from "../instances/snapshots.ts";
import type { Additions } from "../middleware.ts";
import { isPaged, type QuerySpec } from "../spec.ts";
import { readersOf } from "./hydrate.ts";
import { type BoundSpec, materialize, readPlanned, send } from "./loading.ts";
import { fieldsToRead, orderTerms, selections, totalOrder } from "./planner.ts";

/** Each part of a composite key is matched by itself. That may read extra rows, which the grouping then drops. */
function ofParents(
  parents: readonly Instance[],
  { model, property: relation, hops: [{ from, to }] }: Relation,
  parentKey: readonly Expr[],
): Expr {
  return allOf(from.map(({ property, column }, i) => {
    const values = explaining(
      () => Array.from(new Set(parents.map((parent) => parent[property])), (item) => accept(item, column)),
      (problem) => new QueryError(`Cannot load ${model.name}.${relation}: its key "${property}" ${problem}.`),
    );
    return inList(parentKey[i], values, column.type === to[i].column.type ? to[i].column : column);
  }));
}

/** Where things are in a related row. */
interface Layout {
  /** The parent's key, if the row's own fields hold it. Otherwise it comes last. */
  readonly parentKey?: readonly number[];
  /** The row's integer key, if that alone is its order. Sorting by it here costs less than in the database. */
  readonly sortKey?: number;
}

function layoutOf({ hops, many, target: { key } }: Relation, spec: QuerySpec): Layout {
  const fields = fieldsToRead(spec);
  const parentKey = hops[0].to.map((field) => hops.length === 1 ? fields.indexOf(field) : -1);
  const isByKey = many && !isPaged(spec) && spec.order.length === 0 && !spec.ranks && !spec.nearest &&
    key.length === 1 && isInteger(key[0]) && fields.includes(key[0]);
  return {
    parentKey: parentKey.includes(-1) ? undefined : parentKey,
    sortKey: isByKey ? fields.indexOf(key[0]) : undefined,
  };
}

/** Each parent's rows often come in that order anyway. */
function sortBy(rows: unknown[][], at: number, parentAt: number): void {
  const last = new Map<unknown, number>();
  for (let i = 0; i < rows.length; i++) {
    // Equal Dates and bytes would be different keys.
    const parent = typeof rows[i][parentAt] === "number" ? rows[i][parentAt] : null;
    const key = Number(rows[i][at]);
    if (last.get(parent)! > key) return void rows.sort((a, b) => Number(a[at]) - Number(b[at]));
    last.set(parent, key);
  }
}

function isInteger({ column }: Field): boolean {
  return column.type === "integer" && !column.array && !column.conversion;
}

/** The limit and the offset count each parent's rows. */
function planRelated(
  parents: readonly Instance[],
  relation: Relation,
  spec: QuerySpec,
  layout: Layout,
  added: Additions,
): Select {
  const { scope, source, joins, where, parentKey } = reach(
    Scope.root(relation.model, spec.context.viewer),
    relation,
    spec,
    relation.link === "path" ? (keys) => ofParents(parents, relation, keys) : undefined,
  );
  const own = selections(scope, spec);
  const columns = layout.parentKey ? own : [...own, ...parentKey.map((expr) => ({ expr }))];
  const orderBy = relation.many && layout.sortKey === undefined ? orderTerms(scope, totalOrder(spec)) : [];
  const filter = allOf([
    ofParents(parents, relation, parentKey),
    where,
    scope.where([...spec.conditions, ...added.conditions]),
  ]);
  const select: Select = { kind: "select", columns, source, joins, where: filter };
  if (!isPaged(spec)) return { ...select, orderBy };
  const { limit, offset = 0 } = spec;
  const numbered = [
    ...columns.map(({ expr }, i) => ({ expr, alias: `c${i}` })),
    { expr: { kind: "rowNumber", partitionBy: parentKey, orderBy } as const, alias: "n" },
  ];
  const position = column("n");
  return {
    kind: "select",
    columns: columns.map((_, i) => ({ expr: column(`c${i}`) })),
    source: { from: { ...select, columns: numbered }, alias: "_page" },
    where: allOf([
      offset > 0 ? compare(position, ">", value(offset)) : undefined,
      limit === undefined ? undefined : compare(position, "<=", value(offset + limit)),
    ]),
    orderBy: [{ expr: position, descending: false, nullable: false }],
  };
}

const MAX_WAYS = 250_000;

/** A path through two to-many relations can pair every row with every other, before any limit applies. */
async function assertFewWays(parents: readonly Instance[], relation: Relation, spec: BoundSpec): Promise<void> {
  const root = Scope.root(relation.model, spec.context.viewer);
  const links = allWays(root, relation.hops, (keys) => ofParents(parents, relation, keys));
  if ((await send(spec, { ...links, limit: 1, offset: MAX_WAYS }, spec.signal)).rows.length === 0) return;
  throw new LimitExceededError(
    `${relation.model.name}.${relation.property} goes through over ${MAX_WAYS} links here. Ask for it on fewer rows.`,
  );
}

/** How many more rows may be read. */
export interface RowBudget {
  readonly left: number;
  exceeded(): Error;
}

/** For each parent, its related rows if it has any. Parents with the same key share one list. */
export async function groupRelated(
  parents: readonly Instance[],
  relation: Relation,
  spec: BoundSpec,
  budget?: RowBudget,
): Promise<(readonly Instance[] | undefined)[]> {
  // Asked here too, so that a refusal does not depend on whether there are any rows.
  assertAccess(relation.target, spec.context.viewer);
  assertMayFollow(relation, spec.context.viewer);
  const { from } = relation.hops[0];
  const byNumber = from.length === 1 && isInteger(from[0]);
  const keys = parents.map((parent) => byNumber ? parent[from[0].property] ?? undefined : keyTextOf(parent, from));
  const keyed = keys.includes(undefined) ? parents.filter((_, i) => keys[i] !== undefined) : parents;
  const groups = new Map<unknown, Instance[]>();
  if (keyed.length > 0) {
    if (budget && relation.link === "path") await assertFewWays(keyed, relation, spec);
    const layout = layoutOf(relation, spec);
    const { rows: stored } = await readPlanned(
      spec,
      (added) => ({ ...planRelated(keyed, relation, spec, layout, added), limit: budget && budget.left + 1 }),
    );
    if (budget && stored.length > budget.left) throw budget.exceeded();
    const { sortKey, parentKey = from.map((_, part) => (stored[0]?.length ?? 0) - from.length + part) } = layout;
    if (sortKey !== undefined) sortBy(stored, sortKey, parentKey[0]);
    const decoders = readersOf(spec.context.adapter.dialect, relation.model);
    const rows = await materialize(spec, stored);
    for (let i = 0; i < rows.length; i++) {
      const key = byNumber
        ? decoders[from[0].index](stored[i][parentKey[0]])
        : keyText(from, ({ index }, part) => decoders[index](stored[i][parentKey[part]]));
      const group = groups.get(key);
      if (group) group.push(rows[i]);
      else groups.set(key, [rows[i]]);
    }
  }
  return keys.map((key) => groups.get(key));
}

/** For each parent, its related row or null, or its list of them. */
export async function loadRelated(
  parents: readonly Instance[],
  relation: Relation,
  spec: BoundSpec,
): Promise<unknown[]> {
  return (await groupRelated(parents, relation, spec)).map((rows) =>
    relation.many ? rows?.slice() ?? [] : rows?.[0] ?? null
  );
}

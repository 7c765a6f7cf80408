/** Runs queries, and loads relations with one statement for each, however many rows there are. */
import type { Adapter } from "../database/adapter.ts";
import { lockOutsideTransaction } from "../database/arguments.ts";
import type { DriverResult } from "../database/driver.ts";
import { LimitExceededError, QueryError } from "../errors/errors.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import { allOf, column, compare, inList, value } from "../sql/expressions.ts";
import { accept, explaining } from "../sql/forms.ts";
import type { Expr, Select } from "../sql/tree.ts";
import { assertAccess, assertMayFollow } from "./access.ts";
import { conceal } from "./concealing.ts";
import { hydrate, readersOf, setLinked } from "./hydrate.ts";
import { type Additions, narrowedSpec, narrowedWhere, throughMiddleware } from "./middleware.ts";
import { fieldsToRead, orderTerms, planSelect, selections, totalOrder } from "./planner.ts";
import { type Instance, stateOf } from "./row_state.ts";
import { Scope } from "./scope.ts";
import { keyText, keyTextOf } from "./snapshots.ts";
import { isPaged, type QuerySpec, settled } from "./spec.ts";

/** A query whose database has been chosen. */
export type BoundSpec = QuerySpec & { readonly context: { readonly adapter: Adapter } };

export function bound(spec: QuerySpec): BoundSpec {
  return spec.context.adapter ? spec as BoundSpec : { ...spec, context: settled(spec.context) };
}

function send({ context, lock }: BoundSpec, select: Select, signal: AbortSignal | undefined): Promise<DriverResult> {
  if (lock && !context.adapter.inTransaction) throw lockOutsideTransaction();
  return context.adapter.run(select, { signal, replica: !context.primary });
}

async function readPlanned(spec: BoundSpec, plan: (added: Additions) => Select): Promise<unknown[][]> {
  const { model, context: { adapter, viewer }, signal } = spec;
  const call = { model, operation: "read", adapter, viewer, signal } as const;
  return (await throughMiddleware(call, (added) => send(spec, plan(added), added.signal))).rows;
}

/** The filters go where the model's table is read, which under an aggregate of a page is in a subquery. */
function narrowedSelect(model: ModelMeta, select: Select, added: Additions): Select {
  if (added.conditions.length === 0) return select;
  const from = select.source?.from;
  if (!from || !("kind" in from)) return { ...select, where: narrowedWhere(model, select.where, added) };
  return { ...select, source: { ...select.source, from: narrowedSelect(model, from, added) } };
}

export function readRows(spec: BoundSpec, select: Select): Promise<unknown[][]> {
  return readPlanned(spec, (added) => narrowedSelect(spec.model, select, added));
}

export function plainRows(spec: BoundSpec, rows: readonly unknown[][]): Instance[] {
  const decoders = readersOf(spec.context.adapter.dialect, spec.model);
  const fields = fieldsToRead(spec);
  return rows.map((stored) => {
    const row: Instance = {};
    fields.forEach(({ property, index }, i) => row[property] = decoders[index](stored[i]));
    return row;
  });
}

/** Instances, or plain objects under `select`, with their counts and includes. */
export async function materialize(spec: BoundSpec, stored: readonly unknown[][]): Promise<Instance[]> {
  const { model, context, select, includes, counts, signal } = spec;
  const rows = select ? plainRows(spec, stored) : hydrate(model, stored, context.adapter.dialect, context);
  if (counts) {
    const [names, first] = [[...counts.keys()].map(({ property }) => `${property}Count`), fieldsToRead(spec).length];
    rows.forEach((row, i) => {
      names.forEach((name, n) => row[name] = Number(stored[i][first + n]));
      if (!select) stateOf(row).counts = names;
    });
  }
  for (const [relation, included] of includes ?? []) {
    const values = await loadRelated(rows, relation, { ...included, context, signal });
    rows.forEach((row, i) => select ? row[relation.property] = values[i] : setLinked(row, relation, values[i]));
  }
  for (const { property } of select ? fieldsToRead(spec).slice(select.length) : []) {
    for (const row of rows) delete row[property];
  }
  if (context.viewer && !select && !context.revealed) conceal(rows, model, context.viewer);
  return rows;
}

export async function loadRows(spec: QuerySpec): Promise<Instance[]> {
  const own = bound(spec);
  // Narrowed before it is planned, since a nearest-neighbour query may take its limit in a subquery.
  return await materialize(own, await readPlanned(own, (added) => planSelect(narrowedSpec(own, added))));
}

/** Each part of a composite key is matched by itself. That may read extra rows, which the grouping then drops. */
function ofParents(
  parents: readonly Instance[],
  { model, hops: [{ from, to }] }: Relation,
  parentKey: readonly Expr[],
): Expr {
  return allOf(from.map(({ property, column }, i) => {
    const values = [...new Set(parents.map((parent) => parent[property]))].map((item) =>
      explaining(() => accept(item, column), (problem) => new QueryError(`${model.name}.${property} ${problem}.`))
    );
    return inList(parentKey[i], values, column.type === to[i].column.type ? to[i].column : column);
  }));
}

/** The limit and the offset count each parent's rows. The parent's key comes last in a row. */
function planRelated(parents: readonly Instance[], relation: Relation, spec: QuerySpec, added: Additions): Select {
  const { scope, source, joins, where, parentKey } = Scope.root(relation.model, spec.context.viewer).reach(
    relation,
    spec,
    relation.link === "path" ? (keys) => ofParents(parents, relation, keys) : undefined,
  );
  const columns = [...selections(scope, spec), ...parentKey.map((expr) => ({ expr }))];
  const orderBy = relation.many ? orderTerms(scope, totalOrder(spec)) : [];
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
  const ways = Scope.root(relation.model, spec.context.viewer).ways(
    relation,
    (keys) => ofParents(parents, relation, keys),
  );
  if ((await send(spec, { ...ways, limit: 1, offset: MAX_WAYS }, spec.signal)).rows.length === 0) return;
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
  const keys = parents.map((parent) => keyTextOf(parent, from));
  const keyed = parents.filter((_, i) => keys[i] !== undefined);
  const groups = new Map<string | undefined, Instance[]>();
  if (keyed.length > 0) {
    if (budget && relation.link === "path") await assertFewWays(keyed, relation, spec);
    const stored = await readPlanned(
      spec,
      (added) => ({ ...planRelated(keyed, relation, spec, added), limit: budget && budget.left + 1 }),
    );
    if (budget && stored.length > budget.left) throw budget.exceeded();
    const decoders = readersOf(spec.context.adapter.dialect, relation.model);
    (await materialize(spec, stored)).forEach((row, i) => {
      const key = keyText(from, ({ index }, part) => decoders[index](stored[i].at(part - from.length)));
      groups.getOrInsertComputed(key, () => []).push(row);
    });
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

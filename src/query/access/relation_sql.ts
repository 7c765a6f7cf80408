/** The SQL that leads from a row to its related rows. Each table on the way is entered through its `Scope`. */
import { ModelMeta } from "../../model/metadata.ts";
import type { Hop, Relation } from "../../model/relations.ts";
import {
  allOf,
  column,
  compare,
  exists,
  inSelect,
  isNull,
  keyword,
  list,
  negate,
  spell,
  spelled,
  value,
} from "../../sql/expressions.ts";
import { accept } from "../../sql/forms.ts";
import type { Expr, Join, Select, Selection, Source } from "../../sql/tree.ts";
import type { Visibility } from "../spec.ts";
import { assertMayFollow } from "./access.ts";
import type { Scope } from "./scope.ts";

/** The rows at the far end of a relation, for any parent. */
export interface Reach {
  readonly scope: Scope;
  readonly source: Source;
  readonly joins: readonly Join[];
  readonly where: Expr;
  /** What has to equal the parent's fields. */
  readonly parentKey: readonly Expr[];
}

type OfParents = (parentKey: readonly Expr[]) => Expr;

const ONE: readonly Selection[] = [{ expr: keyword("1") }];

export function equal(left: readonly Expr[], right: readonly Expr[]): Expr {
  return allOf(left.map((item, i) => compare(item, "=", right[i])));
}

/** The pairs of parent and target keys that the tables in between make: one for each way, of which there can be many. */
function ways(parent: Scope, hops: readonly Hop[], ofParents?: OfParents): Select {
  const scopes = hops.slice(0, -1).map((hop) => parent.enter(hop.table));
  const named = (prefix: string, exprs: Expr[]): Selection[] => exprs.map((expr, i) => ({ expr, alias: prefix + i }));
  return {
    kind: "select",
    columns: [...named("p", scopes[0].columns(hops[0].to)), ...named("c", scopes.at(-1)!.columns(hops.at(-1)!.from))],
    source: scopes[0].source,
    joins: scopes.slice(1).map((scope, i) => ({
      type: "INNER",
      ...scope.source,
      on: equal(scope.columns(hops[i + 1].to), scopes[i].columns(hops[i + 1].from)),
    })),
    where: allOf([ofParents?.(scopes[0].columns(hops[0].to)), ...scopes.map((scope) => scope.visible())]),
  };
}

/** `ways` with the last step too, if parents can meet at one row before it, and then each get all the rows after that. */
export function allWays(parent: Scope, hops: readonly Hop[], ofParents: OfParents): Select {
  const links = ways(parent, hops, ofParents);
  if (!hops.slice(0, -1).some(({ to }) => to.every((field) => field.isKey))) return links;
  const last = hops.at(-1)!;
  const scope = parent.enter(last.table);
  const keys = links.columns.slice(-last.to.length).map(({ expr }) => expr);
  const on = allOf([equal(scope.columns(last.to), keys), scope.visible()]);
  return { ...links, joins: [...links.joins!, { type: "LEFT", ...scope.source, on }] };
}

export function reach(parent: Scope, relation: Relation, visibility?: Visibility, ofParents?: OfParents): Reach {
  assertMayFollow(relation, parent.viewer);
  const { hops, link } = relation;
  const last = hops.at(-1)!;
  const scope = parent.enter(last.table);
  const own = { scope, source: scope.source, where: scope.visible(visibility) };
  if (hops.length === 1) return { ...own, joins: [], parentKey: scope.columns(last.to) };
  // A plain join table has each pair once. Any other path may reach a row twice.
  const links = { ...ways(parent, hops, ofParents), distinct: link === "path" || hops[0].table instanceof ModelMeta };
  const alias = parent.nextAlias();
  const on = equal(last.to.map((_, i) => column(`c${i}`, alias)), scope.columns(last.to));
  const parentKey = hops[0].to.map((_, i) => column(`p${i}`, alias));
  return { ...own, joins: [{ type: "INNER", from: links, alias, on }], parentKey };
}

/** Whether these hops lead from the parent's row to one of `last` that is `passing`. */
function hopByHop(parent: Scope, [{ from, table, to }, ...rest]: readonly Hop[], last: Scope, passing: Expr): Expr {
  const next = rest.length > 0 ? parent.enter(table) : last;
  const [own, theirs] = [parent.columns(from), next.columns(to)];
  const present = (keys: readonly Expr[]): Expr => allOf(keys.map((key) => negate(isNull(key))));
  const onward = rest.length > 0 ? allOf([next.visible(), hopByHop(next, rest, last, passing)]) : passing;
  const columns = theirs.map((expr) => ({ expr }));
  const reached: Select = { kind: "select", columns, source: next.source, where: allOf([present(theirs), onward]) };
  return allOf([present(own), inSelect(spell`(${list(own)})`, reached)]);
}

/** Whether some related row passes `test`. */
export function anyRelated(parent: Scope, relation: Relation, test: (scope: Scope) => Expr): Expr {
  const { scope, source, joins, where, parentKey } = reach(parent, relation);
  const own = parent.columns(relation.hops[0].from);
  const tested = test(scope);
  const passing = allOf([equal(parentKey, own), where, tested]);
  const correlated = exists({ kind: "select", columns: ONE, source, joins, where: passing });
  if (!parent.viewer || relation.link === "own") return correlated;
  // Nested EXISTS costs the product of its levels. Where that is certain, or could not be stopped, each table is read
  // just once.
  const listed = hopByHop(parent, relation.hops, scope, allOf([where, tested]));
  return spelled(({ supports }) => supports.cancelling && !supports.repeatsSubqueries ? correlated : listed);
}

/** Whether the target's row is related to the parent that has this key. */
export function belongs(target: Scope, relation: Relation, key: readonly unknown[]): Expr {
  assertMayFollow(relation, target.viewer);
  const { hops } = relation;
  const values = hops[0].from.map(({ column }, i) => value(accept(key[i], column), column));
  const own = target.columns(hops.at(-1)!.to);
  if (hops.length === 1) return equal(own, values);
  const links = ways(target, hops);
  const parentKey = links.columns.slice(0, key.length).map(({ expr }) => expr);
  const where = allOf([links.where, equal(parentKey, values)]);
  return inSelect(spell`(${list(own)})`, { ...links, columns: links.columns.slice(key.length), where });
}

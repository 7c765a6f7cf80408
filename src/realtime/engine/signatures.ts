/** Text that is the same for selections that would get the same, so that they can share the work. */
import { isDeepStrictEqual } from "node:util";
import type { AuthUser } from "../../model/options.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { Condition } from "../../query/filters/conditions.ts";
import { orderTerms } from "../../query/reading/planner.ts";
import { Scope } from "../../query/access/scope.ts";
import { compile } from "../../sql/compiler.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import type { Select } from "../../sql/tree.ts";
import type { LiveRequest } from "./contract.ts";
import { isOfTime } from "./predicate.ts";
import type { Level } from "./selection.ts";
import type { Watch } from "./watches.ts";

/** The claims that differ between two tokens of the same user. */
const PASSING_CLAIMS = ["exp", "iat", "nbf", "jti"];

/** A statement for each level, which has all that the rules add. Making it also refuses what the viewer may not ask. */
export function describe({ spec, view, below }: Level, select: Select, dialect: Dialect): unknown {
  const { model, context, limit, offset } = spec;
  const inner = below.map((level) => {
    const related = Scope.root(model, context.viewer).related(level.relation, (scope) => ({
      columns: [keyword("1"), ...orderTerms(scope, level.spec.order).map(({ expr }) => expr)].map((expr) => ({ expr })),
      where: scope.where(level.spec.conditions),
    }));
    return [level.key, level.spec.order.map(({ descending }) => descending), describe(level, related, dialect)];
  });
  return [model.name, view, limit, offset, compile(select, dialect), inner];
}

const identities = new WeakMap<AuthUser, string>();

/** For a user that is made anew at each invocation, and must still count as the one it was. */
export function nameUser(user: AuthUser, name: string): void {
  identities.set(user, name);
}

/** A user that JSON does not hold whole is like no other. */
function identityOf(user: AuthUser | null): string | null {
  if (!user) return null;
  try {
    if (isDeepStrictEqual(JSON.parse(JSON.stringify(user)), user)) {
      return JSON.stringify(Object.entries(user).filter(([claim]) => !PASSING_CLAIMS.includes(claim)));
    }
  } catch {
    // It has a bigint or a cycle.
  }
  return identities.getOrInsertComputed(user, () => crypto.randomUUID());
}

/** The part of a condition that can be decided in memory. */
function outline(condition: Condition): unknown {
  if ("operands" in condition) return [condition.kind, condition.operands.map(outline)];
  if ("operand" in condition) return [condition.kind, outline(condition.operand)];
  if (!("subject" in condition) || isOfTime(condition)) return condition.kind;
  const tested = condition.kind === "compare" ? [condition.operator, condition.value] : [];
  return [condition.kind, condition.subject.field?.index, condition.kind === "in" ? condition.values : tested];
}

function asked({ query, includes }: LiveRequest, { view, below }: Level): unknown {
  return [query, view, includes.map((item, i) => [item.key, item.relation.property, asked(item, below[i])])];
}

/** Rules that give another filter each time cannot be compared, but their users can, and what stays the same. */
export function describeByUser(
  root: Level,
  request: LiveRequest,
  { user, local }: Viewer,
  watches: readonly Watch[],
): unknown {
  const watched = watches.map(({ table, condition }) => [table.name, outline(condition)]);
  return [root.spec.model.name, asked(request, root), local, identityOf(user), watched];
}

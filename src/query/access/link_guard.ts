/** A plain join table has no rules of its own, so the rows at its two ends answer for it. */
import type { Adapter } from "../../database/adapter.ts";
import { declarationsOf, declaredModels } from "../../model/declarations.ts";
import type { Field } from "../../model/fields.ts";
import { metaOf, ModelMeta } from "../../model/metadata.ts";
import { hasDeclaredOwner, isOwner } from "../../model/relation_ends.ts";
import type { Relation } from "../../model/relations.ts";
import type { Instance } from "../instances/row_state.ts";
import { isBeingWritten } from "../instances/row_turns.ts";
import { ruleFor, type Verdict, type Viewer } from "./access.ts";
import { storedValues } from "./in_scope.ts";
import { assertReadable, WriteGuard } from "./write_guard.ts";

/** Whether a rule goes into the join table by this column. */
function entersBy(rule: Verdict, column: Field): boolean {
  if (typeof rule === "boolean") return false;
  if ("operands" in rule) return rule.operands.some((operand) => entersBy(operand, column));
  if ("relation" in rule && rule.relation.hops.some((hop) => hop.to[0] === column)) return true;
  return "operand" in rule && entersBy(rule.operand, column);
}

/** Whether a link can give this user rights, as one from a team to its members does, seen from the member. */
function grantsRights({ hops: [, far] }: Relation, viewer: Viewer): boolean {
  return declaredModels.some((Class) => {
    const access = declarationsOf(Class).findLast((item) => item.record === "model")?.options.access;
    return typeof access === "object" &&
      (["read", "create", "update", "delete"] as const).some((action) =>
        entersBy(ruleFor(metaOf(Class), action, viewer), far.from[0])
      );
  });
}

/** Whose update rule holds. It is the owner's; where only the alphabet made one, an end with rules can stand in. */
function answerable(relation: Relation, viewer: Viewer): { own: boolean; other: boolean } {
  const end = relation.model.ends.find(({ property }) => property === relation.property)!;
  const owns = isOwner(end);
  if (hasDeclaredOwner(end)) return { own: owns, other: !owns };
  return { own: true, other: (!owns && relation.model.options.access === "public") || grantsRights(relation, viewer) };
}

/**
 * `targets` are the stored rows to link or unlink. Rows that this write has just created need no further right.
 * Gives the check to make once the links are written.
 */
export async function assertMayLink(
  row: Instance,
  relation: Relation,
  targets: readonly Instance[],
  adapter: Adapter,
  viewer: Viewer,
  isUnlinking = false,
): Promise<() => Promise<void>> {
  const { model, target } = relation;
  // A join model has rules of its own.
  const { own, other } = relation.hops[0].table instanceof ModelMeta
    ? { own: false, other: false }
    : answerable(relation, viewer);
  // A save has held the row to its rule already.
  const ownGuard = own && !isBeingWritten(row) ? new WriteGuard(model, "update", viewer) : undefined;
  await ownGuard?.before(adapter, [row]);
  const stored = targets.map((item) => storedValues(target, item));
  // A link to a soft-deleted row can still be taken away.
  await assertReadable(adapter, viewer, stored, { model: target, inScope: !isUnlinking });
  const otherGuard = other && targets.length > 0 ? new WriteGuard(target, "update", viewer) : undefined;
  await otherGuard?.before(adapter, targets);
  return async () => {
    await ownGuard?.after(adapter, [storedValues(model, row)]);
    await otherGuard?.after(adapter, stored);
  };
}

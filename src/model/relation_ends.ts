/** Pairs the two ends of a relation, and decides which of them owns it. */
import { quoted, suggest } from "../errors/hints.ts";
import type { Refuse } from "../sql/column_definition.ts";
import type { RelationKind, RelationRecord } from "./declarations.ts";
import { refusing } from "./fields.ts";
import { metaOf, type ModelMeta } from "./metadata.ts";

/** One model's declaration of a relation. */
export interface End extends Omit<RelationRecord, "target"> {
  readonly model: ModelMeta;
  readonly target: ModelMeta;
  readonly refuse: Refuse;
}

const OPPOSITE: Record<RelationKind, RelationKind> = {
  ManyToOne: "OneToMany",
  OneToMany: "ManyToOne",
  OneToOne: "OneToOne",
  ManyToMany: "ManyToMany",
};

export function endOf(model: ModelMeta, record: RelationRecord): End {
  const refuse = refusing(`${model.name}.${record.property}`);
  let target;
  try {
    target = record.target();
  } catch (error) {
    if (!(error instanceof ReferenceError)) throw error;
  }
  if (typeof target !== "function") {
    throw refuse("its target class is not defined yet. Check the import, and use models only after their files load");
  }
  return { ...record, model, target: metaOf(target), refuse };
}

/** Whether one model is the other, or a subclass of it that adds no table of its own. */
export function sameTable(a: ModelMeta, b: ModelMeta): boolean {
  return a.declaration === b.declaration;
}

/** The declaration at the other end, if there is one. */
export function otherEnd(end: End): End | undefined {
  const { target, inverse, kind, refuse } = end;
  const candidates = target.ends.filter((other) =>
    other.kind === OPPOSITE[kind] && sameTable(other.target, end.model) &&
    !(kind === "ManyToOne" && other.options.through)
  );
  if (inverse !== undefined) {
    const named = candidates.find((other) => other.property === inverse);
    if (named) return named;
    const hint = suggest(inverse, candidates.map((other) => other.property));
    throw refuse(`${target.name} has no @${OPPOSITE[kind]} named ${quoted(inverse)} that points back here. ${hint}`);
  }
  const naming = candidates.find((other) => other.inverse === end.property);
  if (naming || (sameTable(target, end.model) && kind === OPPOSITE[kind])) return naming;
  // Ends that name no inverse are a pair when there is no other reading.
  const rivals = end.model.ends.filter((own) => own.kind === kind && sameTable(own.target, target) && !own.inverse);
  const free = candidates.filter((other) => other.inverse === undefined);
  if (kind === "OneToMany" && candidates.length === 1) return candidates[0];
  if (rivals.length !== 1 || free.length !== 1) return undefined;
  const both = (claims: (item: End) => unknown): unknown => claims(end) && claims(free[0]);
  const claimed = end.model.ends.some((own) => own.inverse === free[0].property && sameTable(own.target, target));
  return claimed || both(holdsKey) || both((item) => item.options.through) ? undefined : free[0];
}

function holdsKey({ kind, model, property, options }: End): boolean {
  return kind === "OneToOne" &&
    (options.foreignKey !== undefined || model.declaredFields.some((field) => field.property === `${property}Id`));
}

/** Each sign counts only if the ones before it do not tell the ends apart. */
const SIGNS_OF_OWNERSHIP: readonly ((end: End) => number)[] = [
  ({ options }) => options.owner === undefined ? 0 : options.owner ? 1 : -1,
  (end) => Number(holdsKey(end) || end.options.through !== undefined),
  ({ options }) => Number((options.onDelete ?? options.nullable ?? options.references) !== undefined),
];

/** Whether something in the declarations picks the owner, and not just the order of the names. */
export function hasDeclaredOwner(end: End): boolean {
  const other = otherEnd(end);
  return !other || SIGNS_OF_OWNERSHIP.some((sign) => sign(end) !== sign(other));
}

/** Whether this end holds the foreign key, or names the join table. The order of imports plays no part. */
export function isOwner(end: End): boolean {
  if (end.kind === "ManyToOne" || end.kind === "OneToMany") return end.kind === "ManyToOne";
  const other = otherEnd(end);
  if (!other) return end.options.owner ?? true;
  if (end.options.owner !== undefined && end.options.owner === other.options.owner && other !== end) {
    throw end.refuse(`it and ${other.model.name}.${other.property} both say owner: ${end.options.owner}. Keep one`);
  }
  const lead = SIGNS_OF_OWNERSHIP.map((sign) => sign(end) - sign(other)).find((difference) => difference !== 0);
  if (lead !== undefined) return lead > 0;
  const [own, theirs] = [end.model.table.name, other.model.table.name];
  return own === theirs ? end.property <= other.property : own < theirs;
}

import { quoted, suggest } from "../errors/hints.ts";
import type { Field } from "./fields.ts";
import { type ForeignKey, listOf, named, referencedFields } from "./foreign_keys.ts";
import { junctionOf } from "./join_tables.ts";
import type { ModelMeta, TableMeta } from "./metadata.ts";
import { lowerFirst } from "./naming.ts";
import { type End, isOwner, otherEnd, sameTable } from "./relation_ends.ts";

/** One step from a row to the rows of `table` whose `to` fields equal its `from` fields. */
export interface Hop {
  readonly from: readonly Field[];
  readonly table: TableMeta;
  readonly to: readonly Field[];
}

/** Every kind of relation is a path of hops, so one piece of code loads, filters and counts them all. */
export interface Relation {
  readonly property: string;
  readonly model: ModelMeta;
  readonly target: ModelMeta;
  readonly many: boolean;
  /** Where the link is stored: in this row, in the target's, in a join table, or along other relations. */
  readonly link: "own" | "target" | "junction" | "path";
  readonly hops: readonly Hop[];
  readonly description?: string;
}

const forward = (key: ForeignKey): Hop => ({ from: key.fields, table: key.target, to: key.references });
const backward = (key: ForeignKey, table: TableMeta): Hop => ({ from: key.references, table, to: key.fields });

/** The hop to rows that point here, through their own relation or through fields that they merely declare. */
function inverseHop(end: End): Hop {
  const { model, target, options, refuse } = end;
  const given = listOf(options.foreignKey);
  const other = end.inverse === undefined && given ? undefined : otherEnd(end);
  if (other) return backward(target.foreignKeyOf(other.property), target);
  const to = (given ?? [`${lowerFirst(model.name)}Id`]).map((name) => named(target.fields, name));
  const from = referencedFields(model, end);
  if (!to.includes(undefined) && to.length === from.length) return { from, table: target, to: to as Field[] };
  throw refuse(
    `Rex cannot tell which field of ${target.name} points at ${model.name}. Give ${target.name} a relation back ` +
      `and name it in the second argument, or give the option foreignKey`,
  );
}

function junctionHops(end: End): Hop[] {
  const owner = isOwner(end) ? end : otherEnd(end);
  if (!owner) throw end.refuse(`it says owner: false, but ${end.target.name} has no @ManyToMany back`);
  const { table, near, far } = junctionOf(owner);
  return owner === end ? [backward(near, table), forward(far)] : [backward(far, table), forward(near)];
}

function pathHops(end: End, visiting: readonly End[]): Hop[] {
  const { through } = end.options;
  if (typeof through !== "string") throw end.refuse(`through must be a path of relations, such as "posts.comments"`);
  if (visiting.includes(end)) throw end.refuse("its path leads through itself");
  let at = end.model;
  const hops = through.split(".").flatMap((name) => {
    const step = at.ends.find((item) => item.property === name);
    if (!step) {
      const hint = suggest(name, at.ends.map((item) => item.property));
      throw end.refuse(`its path has ${quoted(name)}, which is no relation of ${at.name}. ${hint}`);
    }
    at = step.target;
    return relationOf(step, [...visiting, end]).hops;
  });
  if (sameTable(at, end.target)) return hops;
  throw end.refuse(
    `its path ends at ${at.name}. Name each relation on the way to ${end.target.name}, with dots between`,
  );
}

export function relationOf(end: End, visiting: readonly End[] = []): Relation {
  const { property, model, target, kind, options } = end;
  const many = kind === "OneToMany" || kind === "ManyToMany";
  if (options.through !== undefined && !many) throw end.refuse("only a to-many relation can have `through`");
  const make = (link: Relation["link"], hops: Hop[]): Relation =>
    Object.freeze({ property, model, target, many, link, hops, description: options.description });
  if (kind === "ManyToMany") return make("junction", junctionHops(end));
  if (options.through !== undefined) return make("path", pathHops(end, visiting));
  return isOwner(end) ? make("own", [forward(model.foreignKeyOf(property))]) : make("target", [inverseHop(end)]);
}

import { ModelError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import type { FieldDecorator } from "./column_decorators.ts";
import { memberOf, record, type RelationKind } from "./declarations.ts";
import { LazyRelation } from "./lazy_relation.ts";
import type { Class, RelationOptions } from "./options.ts";

/**
 * After the target: a function that names the relation's other end, options, or both.
 * @internal
 */
export type RelationArguments<Target> =
  | [inverse?: (target: Target) => unknown, options?: RelationOptions]
  | [options: RelationOptions];

const OPTIONS = [
  "foreignKey",
  "references",
  "nullable",
  "onDelete",
  "owner",
  "through",
  "index",
  "description",
  "renamedFrom",
];

const propertyNames = new Proxy({}, { get: (_, name) => name });

function relationDecorator<Target, Value>(
  kind: RelationKind,
  target: () => Class<Target>,
  [second, third]: RelationArguments<Target>,
): FieldDecorator<Value> {
  const [pick, options = {}] = typeof second === "object" ? [undefined, second] : [second, third];
  if (typeof target !== "function" || /^class\b/.test(Function.prototype.toString.call(target))) {
    throw new ModelError(`@${kind} takes a function that gives the related class: @${kind}(() => User).`);
  }
  checkOptions(`@${kind}`, options, OPTIONS, ModelError);
  const inverse = typeof pick === "function" ? pick(propertyNames as Target) : pick;
  if (pick !== undefined && typeof inverse !== "string") {
    throw new ModelError(`The second argument of @${kind} names the other end: (user) => user.posts.`);
  }
  return (value: unknown, key: unknown) => {
    const { holder, property, context } = memberOf(kind, "field", value, key);
    record(holder, {
      record: "relation",
      property,
      kind,
      target: target as () => Class,
      inverse: inverse as string,
      options,
    });
    // A legacy decorator cannot set a field, so there the handle arrives when the row is loaded or saved.
    return context && function (this: object, initial: unknown): unknown {
      return initial === undefined ? new LazyRelation(this, property) : initial;
    };
  };
}

/** This row points at one row of the target. `author` uses the property `authorId`, or gets a column `author_id`. */
export function ManyToOne<Target>(
  target: () => Class<Target>,
  ...rest: RelationArguments<Target>
): FieldDecorator<Target> {
  return relationDecorator("ManyToOne", target, rest);
}

/** The target's rows that point at this one. */
export function OneToMany<Target>(
  target: () => Class<Target>,
  ...rest: RelationArguments<Target>
): FieldDecorator<readonly Target[]> {
  return relationDecorator("OneToMany", target, rest);
}

/** At most one row on each side. One end holds a unique foreign key. */
export function OneToOne<Target>(
  target: () => Class<Target>,
  ...rest: RelationArguments<Target>
): FieldDecorator<Target> {
  return relationDecorator("OneToOne", target, rest);
}

/** Rows linked through a join table. */
export function ManyToMany<Target>(
  target: () => Class<Target>,
  ...rest: RelationArguments<Target>
): FieldDecorator<readonly Target[]> {
  return relationDecorator("ManyToMany", target, rest);
}

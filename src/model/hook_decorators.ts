import { ModelError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { assertCalled, type HookName, memberOf, record } from "./declarations.ts";
import type { HookEvent, HookOptions } from "./hook_types.ts";

// A decorator's options cannot see the class that it is in, and a condition should not have to name it.
/** @internal */
// deno-lint-ignore no-explicit-any
type AnyRow = any;

/** Makes a method a hook. It gets a `HookEvent`, and may be async. */
export type Hook = <Row = AnyRow>(
  options?: HookOptions<Row>,
) => (method: object, context: ClassMethodDecoratorContext | string, descriptor?: PropertyDescriptor) => void;

type Method = (this: object, event: HookEvent) => unknown;

function hook(name: HookName): Hook {
  const decorator = name[0].toUpperCase() + name.slice(1);
  return function (options = {}) {
    assertCalled(decorator, arguments);
    checkOptions(`@${decorator}`, options, ["order", "if"], ModelError);
    return (target, key) => {
      const { holder, property, context } = memberOf(decorator, "method", target, key);
      // Looked up on each call, so that a subclass can override the method.
      const method = (row: object): Method => context?.private ? target as Method : Reflect.get(row, property);
      const call = (row: object, event: HookEvent): unknown => method(row).call(row, event);
      record(holder, { ...options as HookOptions<object>, record: "hook", property, name, call });
    };
  };
}

/** Runs before validation: the place to fill in or tidy values. Returning `false` halts. */
export const BeforeValidate: Hook = hook("beforeValidate");
/** Runs once the row is known to be valid. */
export const AfterValidate: Hook = hook("afterValidate");
/** Runs before an insert, an update or an upsert. Returning `false` halts. */
export const BeforeSave: Hook = hook("beforeSave");
/** Runs after an insert, an update or an upsert, inside its transaction. */
export const AfterSave: Hook = hook("afterSave");
/** Runs before an insert. Returning `false` halts. */
export const BeforeCreate: Hook = hook("beforeCreate");
/** Runs after an insert, inside its transaction. */
export const AfterCreate: Hook = hook("afterCreate");
/** Runs before a stored row is saved. Returning `false` halts. */
export const BeforeUpdate: Hook = hook("beforeUpdate");
/** Runs after a stored row is saved, inside its transaction. */
export const AfterUpdate: Hook = hook("afterUpdate");
/** Runs before a delete, soft or not. Returning `false` halts. */
export const BeforeDelete: Hook = hook("beforeDelete");
/** Runs after a delete, inside its transaction. */
export const AfterDelete: Hook = hook("afterDelete");
/** Runs after the outermost commit of any write to the row, bulk ones included, and never after a rollback. */
export const AfterCommit: Hook = hook("afterCommit");

/** Decorators only record. Nothing is resolved until a model is first used, so files may import each other. */
import { ModelError } from "../errors/errors.ts";
import type { HookEvent, HookOptions } from "./hook_types.ts";
import type { Class, ColumnOptions, ModelOptions, RelationOptions } from "./options.ts";
import type { ValidationRule } from "./validators.ts";

export type ColumnRole = "createdAt" | "updatedAt" | "deletedAt" | "version";
export type RelationKind = "ManyToOne" | "OneToMany" | "OneToOne" | "ManyToMany";
export type HookName = `${"before" | "after"}${"Validate" | "Save" | "Create" | "Update" | "Delete"}` | "afterCommit";

export interface ColumnRecord {
  readonly record: "column" | "key";
  readonly property: string;
  readonly options: Partial<ColumnOptions>;
  readonly role?: ColumnRole;
}

export interface RelationRecord {
  readonly record: "relation";
  readonly property: string;
  readonly kind: RelationKind;
  readonly target: () => Class;
  readonly inverse?: string;
  readonly options: RelationOptions;
}

export interface RuleRecord {
  readonly record: "rule";
  /** Empty for a rule on the class. */
  readonly property: string;
  readonly rule: ValidationRule;
}

export interface HookRecord extends HookOptions<object> {
  readonly record: "hook";
  readonly property: string;
  readonly name: HookName;
  readonly call: (row: object, event: HookEvent) => unknown;
}

/** @internal */
export interface GetterRecord {
  readonly record: "getter";
  readonly property: string;
  readonly options: Pick<ColumnOptions, "type" | "array" | "dimensions" | "nullable" | "description">;
}

export interface ModelRecord {
  readonly record: "model";
  readonly className: string;
  readonly options: ModelOptions;
}

export type Declaration = ColumnRecord | RelationRecord | RuleRecord | HookRecord | GetterRecord | ModelRecord;

/** By constructor, or by the metadata object that standard decorators get before there is a class. */
const declarations = new WeakMap<object, Declaration[]>();

/** Every class that has `@Model`, in the order of declaration. */
export const declaredModels: Class[] = [];
export const declarationListeners: Set<(model: Class) => void> = new Set();

/** What one class has declared so far, without its base classes. */
export function recordedOn(holder: object): readonly Declaration[] {
  return declarations.get(holder) ?? [];
}

export function record(holder: object, declaration: Declaration): void {
  declarations.getOrInsert(holder, []).push(declaration);
}

/** A class's declarations, after those of its base classes. */
export function declarationsOf(model: Class): Declaration[] {
  if (typeof model !== "function" || model === Function.prototype) return [];
  const metadata = Object.hasOwn(model, Symbol.metadata) ? model[Symbol.metadata] : undefined;
  const own = [metadata, model].flatMap((holder) => (holder && declarations.get(holder)) ?? []);
  return [...declarationsOf(Object.getPrototypeOf(model)), ...own];
}

/** Without its parentheses, a decorator's factory is given the member itself, and would declare nothing. */
export function assertCalled(decorator: string, given: ArrayLike<unknown>): void {
  if (given.length > 1 || typeof given[0] === "function") {
    throw new ModelError(`@${decorator} needs its parentheses. Write @${decorator}(…).`);
  }
}

/** What a decorator is on, whichever of the two call shapes it got. */
export interface Member {
  readonly holder: object;
  readonly property: string;
  readonly context?: ClassMemberDecoratorContext;
}

export function memberOf(
  decorator: string,
  kind: "field" | "method" | "getter",
  target: unknown,
  key: unknown,
): Member {
  const context = typeof key === "object" ? key as ClassMemberDecoratorContext : undefined;
  const name = context ? context.name : key;
  const fits = context
    ? context.kind === kind && !context.static && (!context.private || kind === "method")
    : typeof target === "object";
  if (!fits || typeof name !== "string") {
    throw new ModelError(`@${decorator} goes on a public instance ${kind}, which "${String(name)}" is not.`);
  }
  return { holder: context ? context.metadata : (target as object).constructor, property: name, context };
}

/** What `@Validate` takes, and what it gives a rule. */
import type { DatabaseAdapter } from "../database/contract.ts";

/** Where a validator is being run. */
export interface ValidatorContext {
  /** The property, or an empty string for a rule on the class. */
  readonly property: string;
  readonly adapter: DatabaseAdapter;
}

/**
 * A rule of your own. It fails when `validator` gives anything falsy.
 * @internal
 */
export interface Validator {
  // A method, so that callers may declare narrower parameters; `any`, so that they may also declare none.
  // deno-lint-ignore no-explicit-any
  validator(value: any, row: any, context: ValidatorContext): unknown;
  readonly message?: string;
  /** The property to blame, for a rule on the class. */
  readonly path?: string;
}

/**
 * The part of the Standard Schema interface that Rex uses. Zod, Valibot and ArkType schemas fit it.
 * @internal
 */
export interface StandardSchema {
  readonly "~standard": { readonly validate: (value: unknown) => StandardResult | Promise<StandardResult> };
}

/** What a Standard Schema found. */
export interface StandardResult {
  readonly issues?: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
}

/** What `@Validate` takes. */
export type ValidationRule = Validator | StandardSchema;

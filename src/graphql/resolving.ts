/** What every resolver, generated or custom, runs inside. */
import { withAmbient } from "../database/ambient.ts";
import { asAdapter } from "../database/choose_adapter.ts";
import type { Viewer } from "../query/access/access.ts";
import type { Resolver, ResolverContext } from "./config.ts";
import { FieldFailures } from "./field_failures.ts";
import type { GraphQLResolveInfo } from "./library.ts";

/** Marks a request as local development. Only Rex's own servers can set it. */
export const LOCAL: unique symbol = Symbol("rex.local");

/** Fires when the request has run out of time. */
export const SIGNAL: unique symbol = Symbol("rex.signal");

/** Another server may give any context, or none. */
export type GivenContext =
  | (Partial<ResolverContext> & { readonly [LOCAL]?: boolean; readonly [SIGNAL]?: AbortSignal })
  | undefined;

export function viewerOf(context: GivenContext): Viewer {
  return { user: context?.user ?? null, local: context?.[LOCAL] === true };
}

/** On any server, each execution has its own variables. A subscription's events share those, but not their root path. */
export function executionOf({ operation, variableValues, path }: GraphQLResolveInfo): object {
  if (operation.operation !== "subscription") return variableValues;
  while (path.prev) path = path.prev;
  return path;
}

const failures = new WeakMap<object, FieldFailures>();

export function failuresOf(info: GraphQLResolveInfo): FieldFailures {
  return failures.getOrInsertComputed(executionOf(info), () => new FieldFailures());
}

function fail(error: unknown, info: GraphQLResolveInfo): null {
  const failure = failuresOf(info).valueFor(error, info);
  if (failure) throw failure;
  return null;
}

/** Keeps what a client must not see out of errors, on any server. */
export function masked(resolve: Resolver): Resolver {
  return (parent, args, context, info) => {
    try {
      const result = resolve(parent, args, context, info);
      return result instanceof Promise ? result.catch((error) => fail(error, info)) : result;
    } catch (error) {
      return fail(error, info);
    }
  };
}

/** Also makes the context's adapter the default one. */
export function guarded(resolve: Resolver): Resolver {
  return masked((parent, args, context, info) => {
    const run = (): unknown => resolve(parent, args, context, info);
    return (context as GivenContext)?.adapter ? withAmbient({ adapter: asAdapter(context.adapter) }, run) : run();
  });
}

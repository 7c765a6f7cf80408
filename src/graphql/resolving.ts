/** What every resolver, generated or custom, runs inside. */
import { withAmbient } from "../database/ambient.ts";
import { asAdapter } from "../database/choose_adapter.ts";
import type { Viewer } from "../query/access/access.ts";
import { clientError } from "./client_errors.ts";
import type { Resolver, ResolverContext } from "./config.ts";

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

function fail(error: unknown): never {
  throw clientError(error);
}

/** Keeps what a client must not see out of errors, on any server. */
export function masked(resolve: Resolver): Resolver {
  return (parent, args, context, info) => {
    try {
      const result = resolve(parent, args, context, info);
      return result instanceof Promise ? result.catch(fail) : result;
    } catch (error) {
      return fail(error);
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

/** What every resolver, generated or custom, runs inside. */
import type { Adapter } from "../database/adapter.ts";
import { withAmbient } from "../database/ambient.ts";
import { asAdapter, chooseAdapter } from "../database/choose_adapter.ts";
import type { Viewer } from "../query/access.ts";
import type { Context } from "../query/spec.ts";
import { clientError } from "./client_errors.ts";
import type { Resolver, ResolverContext } from "./config.ts";
import type { GraphQLResolveInfo } from "./library.ts";

/** Marks a request as local development. Only Rex's own servers can set it. */
export const LOCAL: unique symbol = Symbol("rex.local");

/** Another server may give any context, or none. */
export type GivenContext = (Partial<ResolverContext> & { readonly [LOCAL]?: boolean }) | undefined;

export function viewerOf(context: GivenContext): Viewer {
  return { user: context?.user ?? null, local: context?.[LOCAL] === true };
}

export function queryContext(context: GivenContext, info: GraphQLResolveInfo): Context & { adapter: Adapter } {
  return {
    adapter: chooseAdapter(context?.adapter),
    viewer: viewerOf(context),
    primary: info.operation.operation === "mutation",
  };
}

/** Makes the context's adapter the default one, and keeps what a client must not see out of errors. */
export function guarded(resolve: Resolver): Resolver {
  const fail = (error: unknown): never => {
    throw clientError(error);
  };
  return (parent, args, context: GivenContext, info) => {
    try {
      const run = (): unknown => resolve(parent, args, context as ResolverContext, info);
      const result = context?.adapter ? withAmbient({ adapter: asAdapter(context.adapter) }, run) : run();
      return result instanceof Promise ? result.catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  };
}

/** How a generated subscription reaches the sync engine. */
import type { ModelMeta } from "../../model/metadata.ts";
import { assertAccess, type Viewer } from "../../query/access/access.ts";
import type { SyncEngine } from "../../realtime/engine/contract.ts";
import { GraphQLError } from "../library.ts";
import type { GivenContext } from "../resolving.ts";

/** The context's way to the engine. Only Rex's own servers can set it. */
export const ENGINE: unique symbol = Symbol("rex.engine");

export function engineFor(context: GivenContext, model: ModelMeta, viewer: Viewer): SyncEngine {
  const engine = (context as { [ENGINE]?: SyncEngine } | undefined)?.[ENGINE];
  if (!engine) {
    throw new GraphQLError(
      "This subscription needs Rex's change feed. Serve it with createHandler or GraphQLServerWrapper.",
      { extensions: { code: "SUBSCRIPTIONS_UNAVAILABLE" } },
    );
  }
  // Before the engine installs capture for a model that is closed anyway.
  assertAccess(model, viewer);
  return engine;
}

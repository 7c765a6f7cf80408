/** How a generated subscription reaches the sync engine. */
import type { ModelMeta } from "../../model/metadata.ts";
import { assertAccess, type Viewer } from "../../query/access.ts";
import type { SyncEngine } from "../../realtime/engine/contract.ts";
import { GraphQLError } from "../library.ts";
import type { GivenContext } from "../resolving.ts";

/** The context's way to the engine. Only Rex's own servers can set it. */
export const ENGINE: unique symbol = Symbol("rex.engine");

/** Starts change capture for the model, if that is still to be done. */
export type EngineSource = (model: ModelMeta) => Promise<SyncEngine>;

export async function engineFor(context: GivenContext, model: ModelMeta, viewer: Viewer): Promise<SyncEngine> {
  const source = (context as { [ENGINE]?: EngineSource } | undefined)?.[ENGINE];
  if (!source) {
    throw new GraphQLError(
      "This subscription needs Rex's change feed. Serve it with createHandler or GraphQLServerWrapper.",
      { extensions: { code: "SUBSCRIPTIONS_UNAVAILABLE" } },
    );
  }
  assertAccess(model, viewer);
  return await source(model);
}

import type { Adapter } from "../database/adapter.ts";
import { HaltedError } from "../errors/errors.ts";
import type { HookName } from "../model/declarations.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { HookEvent } from "../model/options.ts";
import { revealing } from "./concealing.ts";
import { type Instance, modelOf, stateOf } from "./row_state.ts";
import { asPartOfWrite } from "./row_turns.ts";

/** Whether a write has to be a transaction, so that a hook that throws takes the write and its own work back. */
export function hasWriteHooks(model: ModelMeta): boolean {
  return model.hookNames.some((name) => name !== "afterCommit");
}

export async function runHooks(row: Instance, name: HookName, event: () => HookEvent): Promise<void> {
  const model = modelOf(row);
  for (const hook of model.hooks(name) ?? []) {
    const current = { ...event(), user: stateOf(row).context.viewer?.user };
    if (hook.if && !await hook.if(row, current)) continue;
    if (await hook.call(row, current) === false && name.startsWith("before")) {
      throw new HaltedError(
        `${model.name}.${hook.property} returned false, so the ${current.operation} did not happen.`,
      );
    }
  }
}

export async function announce(row: Instance, adapter: Adapter, event: Omit<HookEvent, "adapter">): Promise<void> {
  if (!modelOf(row).hooks("afterCommit")) return;
  const run = (): Promise<void> => runHooks(row, "afterCommit", () => ({ ...event, adapter: adapter.lasting }));
  await adapter.afterCommit(() => {
    const { viewer } = stateOf(row).context;
    return viewer ? revealing([row], viewer, () => asPartOfWrite(row, run)) : run();
  });
}

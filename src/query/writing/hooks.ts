import type { Adapter } from "../../database/adapter.ts";
import { HaltedError } from "../../errors/errors.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { HookEvent } from "../../model/hook_types.ts";
import { revealing } from "../access/concealing.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { asPartOfWrite, isBeingWritten } from "../instances/row_turns.ts";
import { type GlobalHookName, hooksOf } from "./global_hooks.ts";

/** Whether a write has to be a transaction, so that a hook that throws takes the write and its own work back. */
export function hasWriteHooks(model: ModelMeta): boolean {
  const hooks = hooksOf(model);
  return hooks.size > (hooks.has("afterCommit") ? 1 : 0);
}

export async function runHooks(row: Instance, name: GlobalHookName, event: () => HookEvent): Promise<void> {
  for (const hook of hooksOf(modelOf(row)).get(name) ?? []) {
    const current = { ...event(), user: stateOf(row).context.viewer?.user };
    if (hook.if && !await hook.if(row, current)) continue;
    if (await hook.call(row, current) === false && name.startsWith("before")) {
      throw new HaltedError(`${hook.label} returned false, so the ${current.operation} did not happen.`);
    }
  }
}

/** Runs hooks that come outside their row's turn as server code, which sees the whole row. */
function outsideTurn(row: Instance, run: () => Promise<void>): Promise<void> {
  const { viewer } = stateOf(row).context;
  return viewer ? revealing([row], viewer, () => asPartOfWrite(row, run)) : run();
}

/** Tells the hooks that hear of every kind of write: `afterWrite` now, and `afterCommit` later. */
export async function announce(row: Instance, adapter: Adapter, event: Omit<HookEvent, "adapter">): Promise<void> {
  const hooks = hooksOf(modelOf(row));
  if (hooks.has("afterWrite")) {
    const run = (): Promise<void> => runHooks(row, "afterWrite", () => ({ ...event, adapter }));
    await (isBeingWritten(row) ? run() : outsideTurn(row, run));
  }
  if (!hooks.has("afterCommit")) return;
  const run = (): Promise<void> => runHooks(row, "afterCommit", () => ({ ...event, adapter: adapter.lasting }));
  await adapter.afterCommit(() => outsideTurn(row, run));
}

/** Puts around one call of the schema builder what its caller has not: the lock, a transaction, and capture's upkeep. */
import { isOwnTable, tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import type { Adapter } from "../adapter.ts";
import { keepingCapture } from "../keep_capture.ts";
import { changeSchema } from "../schema_lock.ts";
import { type BuilderContext, Workshop } from "./workshop.ts";

interface BuilderCall {
  readonly method: string;
  readonly table: TableName;
  /** The names that tell it from another call of that method on that table. */
  readonly parts: readonly string[];
  readonly online: boolean;
}

export async function runCall(
  adapter: Adapter,
  context: BuilderContext | undefined,
  { method, table, parts, online }: BuilderCall,
  work: (shop: Workshop) => Promise<unknown>,
): Promise<void> {
  const run = async (on: Adapter): Promise<void> => {
    const step = context || isOwnTable(table) ? undefined : await keepingCapture(on);
    await work(new Workshop(on, context, step));
  };
  const whole = (): Promise<void> =>
    adapter.dialect.supports.transactionalDdl && !online ? adapter.atomically(run) : run(adapter);
  // A half-done migration's journal knows the call by this text.
  const label = `${method} ${[tableLabel(table), ...parts].join(".")}`;
  if (context?.step) await context.step(label, whole);
  else await (context || adapter.session || online ? whole() : changeSchema(adapter, run));
}

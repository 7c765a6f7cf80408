import type { LogPage } from "../changes/log.ts";
import { inNewTrace, isTracing } from "../database/tracing.ts";

/** Delivers a page of the change log in a trace, unless it has no changes of rows, as most that polling finds. */
export function traceBatch<T>({ entries }: LogPage, deliver: () => Promise<T>): Promise<T> {
  const changes = isTracing() ? entries.filter(({ op }) => op !== "message") : [];
  if (changes.length === 0) return deliver();
  const tables = [...new Set(changes.map(({ table }) => table))].sort().join(",");
  return inNewTrace("sync batch", { "rex.sync.changes": changes.length, "rex.sync.tables": tables }, deliver);
}

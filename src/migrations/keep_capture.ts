import { capturedTables, captureOf } from "../changes/capture.ts";
import type { Adapter } from "../database/adapter.ts";
import { changesSchema } from "../sql/script.ts";
import { tableLabel } from "../sql/table.ts";
import type { Step } from "./migration_adapter.ts";

/**
 * Keeps change capture working while tables are altered or rebuilt. Triggers are lifted for one statement only, so
 * that the rows which a migration writes are logged like any others.
 */
export async function keepingCapture(locked: Adapter): Promise<Step> {
  const captured = await capturedTables(locked);
  const { dialect, rows } = locked;
  return async (statement, run) => {
    if (captured.length === 0 || !changesSchema(statement)) return await run();
    const capture = captureOf(locked);
    // Without a transaction around it, lifting would let other programs write unseen.
    if (capture.namesColumns && dialect.supports.transactionalDdl && statement.head.startsWith("alter ")) {
      for (const table of captured) await capture.remove(rows, table);
    }
    const result = await run();
    if (/\brename\b/i.test(statement.text)) {
      // A renamed table takes its triggers along, and would go on logging as the table that it was.
      for (const table of await capturedTables(locked)) {
        if (!captured.some((known) => tableLabel(known) === tableLabel(table))) await capture.remove(rows, table);
      }
    }
    // Every table is looked at, since one's triggers may sit on another, or name its columns.
    for (const table of captured) {
      const state = await capture.state(rows, table);
      if (state === "no table") await capture.remove(rows, table);
      else if (state !== "current") await capture.install(rows, table);
    }
    return result;
  };
}

import { capturedTables, captureOf } from "../changes/capture.ts";
import type { Adapter } from "../database/adapter.ts";
import { changesSchema } from "../sql/script.ts";
import type { Step } from "./migration_adapter.ts";

/**
 * Keeps change capture working while tables are altered or rebuilt. Triggers are lifted for one statement only, so
 * that the rows which a migration writes are logged like any others.
 */
export async function keepingCapture(locked: Adapter): Promise<Step> {
  const captured = await capturedTables(locked);
  return async (statement, run) => {
    const text = statement.text.toLowerCase();
    const affected = changesSchema(statement)
      ? captured.filter(({ name }) => text.includes(name.toLowerCase().split(/["`]/)[0]))
      : [];
    if (affected.length === 0) return await run();
    const { dialect, rows } = locked;
    const capture = captureOf(locked);
    // Without a transaction around it, lifting would let other programs write unseen.
    if (capture.namesColumns && dialect.supports.transactionalDdl && statement.head.startsWith("alter ")) {
      for (const table of affected) await capture.remove(rows, table);
    }
    const result = await run();
    for (const table of affected) {
      if (["absent", "outdated"].includes(await capture.state(rows, table))) await capture.install(rows, table);
    }
    return result;
  };
}

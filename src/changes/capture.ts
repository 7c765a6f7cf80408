/** Installing the triggers that write the change log. */
import type { Adapter } from "../database/adapter.ts";
import { ensureOwnTable, hasOwnTable } from "../database/own_tables.ts";
import { changeSchema } from "../database/schema_lock.ts";
import { ConfigError } from "../errors/errors.ts";
import type { Capture } from "../sql/dialect.ts";
import { isOwnTable } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";

/** Writes may be waiting for an installation, so it gives way to a migration and is tried again later. */
const LOCK_TIMEOUT = 2000;

export function captureOf({ dialect }: Adapter): Capture {
  if (dialect.capture) return dialect.capture;
  throw new ConfigError(`The ${dialect.name} adapter has no change capture, so it cannot serve live changes.`);
}

export async function ensureLog(adapter: Adapter): Promise<void> {
  const capture = captureOf(adapter);
  if (await hasOwnTable(adapter, "changes")) return;
  await changeSchema(
    adapter,
    (locked) => ensureOwnTable(locked, "changes", () => capture.createLog(locked.rows)),
    LOCK_TIMEOUT,
  );
}

/** Takes no lock when there is nothing to do, which is the usual case. */
export async function ensureCapture(adapter: Adapter, table: TableName): Promise<"no table" | "installed" | "current"> {
  const capture = captureOf(adapter);
  const state = await capture.state(adapter.rows, table);
  if (state === "no table" || state === "current") return state;
  return await changeSchema(adapter, async (locked) => {
    const latest = await capture.state(locked.rows, table);
    if (latest === "no table" || latest === "current") return latest;
    await capture.install(locked.rows, table);
    return "installed";
  }, LOCK_TIMEOUT);
}

/** The tables that have capture, whichever process installed it. */
export async function capturedTables(adapter: Adapter): Promise<TableName[]> {
  const { dialect, rows } = adapter;
  if (!dialect.capture || !await hasOwnTable(adapter, "changes")) return [];
  const captured: TableName[] = [];
  for (const { schema, name } of await dialect.introspect(rows)) {
    const table = { schema, name };
    if (!isOwnTable(table) && await dialect.capture.state(rows, table) !== "absent") captured.push(table);
  }
  return captured;
}

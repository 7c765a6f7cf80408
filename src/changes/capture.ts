/** Making sure of the change log and its triggers. It takes no lock when there is nothing to do, as is usual. */
import type { Adapter } from "../database/adapter.ts";
import {
  beginEpoch,
  captureOf,
  createLog,
  hasUnseenChanges,
  noteInterruption,
  readLogState,
  vouchFor,
} from "../database/capture_log.ts";
import { hasOwnTable } from "../database/own_tables.ts";
import { changeSchema } from "../database/schema_lock.ts";
import { ConfigError } from "../errors/errors.ts";
import { report } from "../errors/report.ts";
import type { CaptureState } from "../sql/capture.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";

/** Writes may be waiting for an installation, so it gives way to a migration and is tried again later. */
const LOCK_TIMEOUT = 2000;

export const HOW_TO_INSTALL = "Run the command capture:install, or a migration that calls schema.installCapture.";

/** Gives the log's epoch. */
export async function ensureLog(adapter: Adapter, install = true): Promise<string> {
  if (!await hasOwnTable(adapter, "changes")) {
    if (!install) throw new ConfigError(`There is no change log, and "install" is false. ${HOW_TO_INSTALL}`);
    await changeSchema(adapter, createLog, LOCK_TIMEOUT);
  }
  const home = await captureOf(adapter).log.home(adapter.rows);
  const state = await readLogState(adapter);
  if (state?.home === home) return state.epoch;
  return await changeSchema(adapter, async (locked) => {
    const latest = await readLogState(locked);
    if (latest?.home === home) return latest.epoch;
    await locked.run({ kind: "delete", table: { name: OWN_TABLES.changes } });
    report("The change log was restored or moved, so it starts afresh. Readers that resume get a reset.");
    return (await beginEpoch(locked)).epoch;
  }, LOCK_TIMEOUT);
}

/** `interrupted`: the triggers are current, but something has got past them. */
export type Finding = CaptureState | "interrupted";

export async function inspectCapture(adapter: Adapter, table: TableName): Promise<Finding> {
  const state = await captureOf(adapter).state(adapter.rows, table);
  return state === "current" && await hasUnseenChanges(adapter, table) ? "interrupted" : state;
}

/** Mends what it finds, as far as it may, and has readers reset. Gives what it found. */
export async function ensureCapture(adapter: Adapter, table: TableName, install = true): Promise<Finding> {
  const canMend = (found: Finding): boolean =>
    found === "interrupted" || install && found !== "no table" && found !== "current";
  const first = await inspectCapture(adapter, table);
  if (!install && (first === "absent" || first === "broken")) await noteInterruption(adapter, table);
  if (!canMend(first)) return first;
  return await changeSchema(adapter, async (locked) => {
    const found = await inspectCapture(locked, table);
    if (!canMend(found)) return found;
    if (found !== "interrupted") {
      // Where DDL commits by itself, a crash could otherwise leave working triggers and no reset.
      await noteInterruption(locked, table);
      await captureOf(locked).install(locked.rows, table);
    }
    await vouchFor(locked, table, true);
    return found;
  }, LOCK_TIMEOUT);
}

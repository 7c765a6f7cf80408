/** Installing the triggers that write the change log. */
import type { Adapter } from "../database/adapter.ts";
import { ensureOwnTable, hasOwnTable, readSetting, writeSetting } from "../database/own_tables.ts";
import { changeSchema } from "../database/schema_lock.ts";
import { ConfigError } from "../errors/errors.ts";
import type { Capture } from "../sql/dialect.ts";
import type { TableName } from "../sql/tree.ts";

/** Writes may be waiting for an installation, so it gives way to a migration and is tried again later. */
const LOCK_TIMEOUT = 2000;
const EPOCH = "changes.epoch";

export function captureOf({ dialect }: Adapter): Capture {
  if (dialect.capture) return dialect.capture;
  throw new ConfigError(`The ${dialect.name} adapter has no change capture, so it cannot serve live changes.`);
}

/** One life of the log. A position means nothing in another, as after the tables were dropped and made again. */
export interface Epoch {
  readonly id: string;
  /** The position before its first entry. */
  readonly origin: string;
}

export async function ensureLog(adapter: Adapter): Promise<Epoch> {
  const capture = captureOf(adapter);
  const create = async (locked: Adapter): Promise<void> => {
    await capture.createLog(locked.rows);
    const epoch: Epoch = { id: crypto.randomUUID(), origin: await capture.position(locked.rows) };
    await writeSetting(locked, EPOCH, JSON.stringify(epoch));
  };
  if (!await hasOwnTable(adapter, "changes")) {
    await changeSchema(adapter, (locked) => ensureOwnTable(locked, "changes", () => create(locked)), LOCK_TIMEOUT);
  }
  return JSON.parse((await readSetting(adapter, EPOCH))!);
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

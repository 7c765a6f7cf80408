/** Creating and removing the change log, and the triggers that write it. The caller holds the schema lock. */
import { ConfigError } from "../errors/errors.ts";
import type { Capture, StoredEntry } from "../sql/dialect.ts";
import { value } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";
import { ensureOwnTable, readSetting, writeSetting } from "./own_tables.ts";

export const LOG_STATE = "changes.state";

export interface LogState {
  /** One life of the log. A position means nothing in another, as after a dump and restore. */
  readonly epoch: string;
  readonly home: string;
  /** What came before this position may be gone. */
  readonly horizon: string;
}

export function captureOf({ dialect }: Adapter): Capture {
  if (dialect.capture) return dialect.capture;
  throw new ConfigError(`The ${dialect.name} adapter has no change capture, so it cannot serve live changes.`);
}

export async function readLogState(adapter: Adapter): Promise<LogState | undefined> {
  const text = await readSetting(adapter, LOG_STATE);
  return text === undefined ? undefined : JSON.parse(text);
}

export async function beginEpoch(locked: Adapter): Promise<LogState> {
  const { log } = captureOf(locked);
  const [home, horizon] = [await log.home(locked.rows), await log.position(locked.rows)];
  const state = { epoch: crypto.randomUUID().slice(-12), home, horizon };
  await writeSetting(locked, LOG_STATE, JSON.stringify(state));
  return state;
}

export async function createLog(locked: Adapter): Promise<void> {
  await ensureOwnTable(locked, "changes", async () => {
    await captureOf(locked).log.create(locked.rows);
    await beginEpoch(locked);
  });
}

export async function appendEntry(
  adapter: Adapter,
  table: string,
  op: StoredEntry["op"],
  text: string | null = null,
): Promise<void> {
  await adapter.run({
    kind: "insert",
    table: { name: OWN_TABLES.changes },
    columns: ["table_name", "op", "new_row"],
    rows: [[value(table), value(op), value(text)]],
  });
}

/** Tells readers that the table may have had changes which the log lacks. */
export function logReset(adapter: Adapter, table: TableName): Promise<void> {
  return appendEntry(adapter, captureOf(adapter).loggedName(table), "reset");
}

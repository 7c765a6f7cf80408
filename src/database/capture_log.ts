/** Creating and removing the change log, and the triggers that write it. The caller holds the schema lock. */
import { ConfigError, TimeoutError } from "../errors/errors.ts";
import type { Capture, StoredEntry } from "../sql/capture.ts";
import { value } from "../sql/expressions.ts";
import { OWN_TABLES, shortHash } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";
import { deleteSetting, ensureOwnTable, hasFormat, readSetting, readSettings, writeSetting } from "./own_tables.ts";

export const LOG_STATE = "changes.state";
/** In place of a table's witness, once it has been seen without working triggers. */
const INTERRUPTED = "interrupted";
/** Each try waits about a second for its table. */
const TRIES = 60;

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

/** Removes the log with all its triggers. */
export async function dropLog(locked: Adapter): Promise<void> {
  const isKnown = await hasFormat(locked, "changes");
  await captureOf(locked).log.drop(locked.rows);
  for (const [name] of isKnown ? await readSettings(locked, "changes.") : []) await deleteSetting(locked, name);
}

function witnessName(adapter: Adapter, table: TableName): string {
  return `changes.witness.${shortHash(captureOf(adapter).loggedName(table))}`;
}

/** Whether the table may have had changes, since its triggers were installed, that neither they nor a reset tell of. */
export async function hasUnseenChanges(adapter: Adapter, table: TableName): Promise<boolean> {
  const known = await readSetting(adapter, witnessName(adapter, table));
  const now = await captureOf(adapter).witness?.(adapter.rows, table);
  return known === INTERRUPTED || now !== undefined && now !== known;
}

/** For whoever cannot mend the triggers: readers then get a reset when someone else has. */
export async function noteInterruption(adapter: Adapter, table: TableName): Promise<void> {
  const name = witnessName(adapter, table);
  if (await readSetting(adapter, name) !== INTERRUPTED) await writeSetting(adapter, name, INTERRUPTED);
}

/** From here on the log has every change of the table. With `reset`, readers are told that it may lack earlier ones. */
export async function vouchFor(locked: Adapter, table: TableName, reset: boolean): Promise<void> {
  const capture = captureOf(locked);
  const witness = await capture.witness?.(locked.rows, table) ?? "";
  if (reset) await appendEntry(locked, capture.loggedName(table), "reset");
  await writeSetting(locked, witnessName(locked, table), witness);
}

/** Outside a transaction a change has been made, and giving up would leave triggers that fail every write. */
export async function installPatiently(locked: Adapter, table: TableName, reset: boolean): Promise<void> {
  for (let tried = 1;; tried++) {
    try {
      await captureOf(locked).install(locked.rows, table);
      return await vouchFor(locked, table, reset);
    } catch (error) {
      if (!(error instanceof TimeoutError) || locked.inTransaction || tried === TRIES) throw error;
    }
  }
}

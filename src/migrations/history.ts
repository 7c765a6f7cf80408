/** The table that records which migrations have run. */
import type { Adapter } from "../database/adapter.ts";
import { ensureOwnTable, hasOwnTable } from "../database/own_tables.ts";
import { decoderOf } from "../sql/codecs.ts";
import { column, compare, value } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { Expr } from "../sql/tree.ts";
import { TIMESTAMP } from "../sql/value_type.ts";

const TABLE = { name: OWN_TABLES.migrations };
const COLUMNS = ["id", "position", "batch", "checksum", "state", "progress", "applied_at"];

export interface HistoryEntry {
  readonly id: string;
  /** Counts up in the order in which they ran, which is the order to undo them in. */
  readonly position: number;
  /** The same for all that one run applied. */
  readonly batch: number;
  readonly checksum: string | null;
  /** Without a transaction, a migration can stop partway up or down. */
  readonly state: "applied" | "applying" | "reverting";
  /** What an unfinished migration was last about to send. See `Journal`. */
  readonly progress: readonly string[];
  readonly appliedAt: Date;
}

export function ensureHistory(locked: Adapter): Promise<void> {
  return ensureOwnTable(locked, "migrations", async () => {
    if (await locked.schema.hasTable(TABLE)) return;
    await locked.schema.createTable(TABLE, {
      columns: {
        id: { type: "varchar", length: 255 },
        position: { type: "integer" },
        batch: { type: "integer" },
        checksum: { type: "varchar", length: 64, nullable: true },
        state: { type: "varchar", length: 16 },
        progress: { type: "text" },
        applied_at: { type: "timestamp" },
      },
      primaryKey: ["id"],
    });
  });
}

/** Oldest first. Reading creates nothing. */
export async function readHistory(adapter: Adapter): Promise<HistoryEntry[]> {
  if (!await hasOwnTable(adapter, "migrations")) return [];
  const rows = await adapter.rows({
    kind: "select",
    columns: COLUMNS.map((name) => ({ expr: column(name) })),
    source: { from: TABLE },
    orderBy: [{ expr: column("position"), descending: false, nullable: false }],
  });
  const instant = decoderOf(adapter.dialect, TIMESTAMP);
  return rows.map(([id, position, batch, checksum, state, progress, appliedAt]) =>
    ({
      id,
      position,
      batch,
      checksum,
      state,
      progress: JSON.parse(`${progress}`),
      appliedAt: instant(appliedAt),
    }) as HistoryEntry
  );
}

function byId(id: string): Expr {
  return compare(column("id"), "=", value(id));
}

export async function recordEntry(adapter: Adapter, entry: HistoryEntry): Promise<void> {
  const { id, position, batch, checksum, state, progress, appliedAt } = entry;
  const cells = [id, position, batch, checksum, state, JSON.stringify(progress), appliedAt].map((item) => value(item));
  const set = COLUMNS.map((name, i) => ({ column: name, value: cells[i] })).slice(1);
  const { rowCount } = await adapter.run({ kind: "update", table: TABLE, set, where: byId(id) });
  if (rowCount === 0) await adapter.run({ kind: "insert", table: TABLE, columns: COLUMNS, rows: [cells] });
}

export async function forgetEntry(adapter: Adapter, id: string): Promise<void> {
  await adapter.run({ kind: "delete", table: TABLE, where: byId(id) });
}

import type { Capture, Run } from "../../sql/dialect.ts";
import { identifier, spell, tableRef, value } from "../../sql/expressions.ts";
import { doubleQuote, inlined } from "../../sql/standard_spelling.ts";
import { OWN_TABLES, tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { isExactNumber, LOG, logEntry, ownValue, parseKeepingDigits } from "../shared_capture.ts";
import { oidOf } from "./introspection.ts";

/** Triggers fire in the order of their names. Going first keeps a row's changes in order when another rewrites it. */
const ROW_TRIGGER = "!rex_capture";
const TRUNCATE_TRIGGER = "!rex_capture_truncate";

/**
 * Log ids are taken at insert but appear at commit, so "id > last" would miss rows. A position is a snapshot, and a
 * batch is what a later snapshot sees and that one does not. Midway, it also has the later snapshot and the last id.
 */
type Position = [from: string, to?: string, id?: string];

async function createLog(run: Run): Promise<void> {
  await run(spell`CREATE TABLE IF NOT EXISTS ${LOG} (
    id bigint GENERATED ALWAYS AS IDENTITY,
    txid bigint NOT NULL DEFAULT txid_current(),
    table_name text NOT NULL,
    op text NOT NULL,
    old_row text,
    new_row text,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (txid, id))`);
  const [[schema]] = await run(spell`SELECT nspname FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid
    WHERE c.oid = ${oidOf({ name: OWN_TABLES.changes })}`);
  // to_json, unlike to_jsonb, accepts every value, so logging cannot fail a write.
  const body = `BEGIN
    INSERT INTO ${doubleQuote(schema as string)}.${OWN_TABLES.changes} (table_name, op, old_row, new_row)
    VALUES (TG_ARGV[0], lower(TG_OP),
      CASE WHEN TG_OP IN ('UPDATE', 'DELETE') THEN to_json(OLD)::text END,
      CASE WHEN TG_OP IN ('INSERT', 'UPDATE') THEN to_json(NEW)::text END);
    RETURN NULL;
  END`;
  // It runs as its owner, so that another role's writes neither fail nor give that role the log.
  await run(spell`CREATE OR REPLACE FUNCTION rex_capture() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
    SET search_path = pg_catalog, pg_temp SET bytea_output = hex SET extra_float_digits = 1
    SET intervalstyle = postgres AS ${inlined(value(body))}`);
  await run(spell`REVOKE ALL ON FUNCTION rex_capture() FROM PUBLIC`);
}

async function remove(run: Run, table: TableName): Promise<void> {
  const rows = await run(spell`SELECT tgname FROM pg_trigger WHERE tgrelid = ${oidOf(table)}
    AND tgname IN (${value(ROW_TRIGGER)}, ${value(TRUNCATE_TRIGGER)})`);
  for (const [name] of rows) await run(spell`DROP TRIGGER ${identifier(name as string)} ON ${tableRef(table)}`);
}

export const capture: Capture = {
  namesColumns: false,
  loggedName: tableLabel,
  createLog,
  remove,

  async state(run, table) {
    const [[exists, all, current]] = await run(spell`SELECT ${oidOf(table)} IS NOT NULL, COUNT(*),
        COUNT(*) FILTER (WHERE tgargs = convert_to(${
      value(tableLabel(table))
    }, getdatabaseencoding()) || decode('00', 'hex'))
      FROM pg_trigger WHERE tgrelid = ${oidOf(table)} AND tgname IN (${value(ROW_TRIGGER)}, ${
      value(TRUNCATE_TRIGGER)
    })`);
    return !exists ? "no table" : all === 0 ? "absent" : current === 2 ? "current" : "outdated";
  },

  async install(run, table) {
    // While this waits for the table, it holds up every other user of it.
    const [[usual]] = await run(spell`SELECT current_setting('lock_timeout')`);
    await run(spell`SET LOCAL lock_timeout = '500ms'`);
    await remove(run, table);
    // The name is an argument because a partition's trigger would otherwise log the partition's.
    const call = spell`EXECUTE FUNCTION rex_capture(${inlined(value(tableLabel(table)))})`;
    await run(spell`CREATE TRIGGER ${identifier(ROW_TRIGGER)} AFTER INSERT OR UPDATE OR DELETE ON ${tableRef(table)}
      FOR EACH ROW ${call}`);
    await run(spell`CREATE TRIGGER ${identifier(TRUNCATE_TRIGGER)} AFTER TRUNCATE ON ${tableRef(table)} ${call}`);
    await run(spell`SELECT set_config('lock_timeout', ${value(usual)}, true)`);
  },

  position: async (run) => (await run(spell`SELECT txid_current_snapshot()::text`))[0][0] as string,

  async read(run, after, limit) {
    const [from, to, id = "0"] = after.split("/") as Position;
    const seen = spell`${value(from)}::txid_snapshot`;
    const rows = await run(spell`
      SELECT now.snapshot::text, c.id::text, c.table_name, c.op, c.old_row, c.new_row
      FROM (SELECT COALESCE(${value(to ?? null)}::txid_snapshot, txid_current_snapshot()) AS snapshot) now
      LEFT JOIN LATERAL (
        SELECT * FROM ${LOG}
        WHERE (txid >= txid_snapshot_xmax(${seen}) AND txid < txid_snapshot_xmax(now.snapshot)
            OR txid = ANY(ARRAY(SELECT txid_snapshot_xip(${seen}))))
          AND txid_visible_in_snapshot(txid, now.snapshot) AND id > ${value(id)}::bigint
        ORDER BY id LIMIT ${value(limit)}) c ON true
      ORDER BY c.id`);
    const [snapshot, lastId] = rows.at(-1) as [string, string | null];
    const entries = lastId === null ? [] : rows.map((row) => logEntry(row.slice(2)));
    const midway = entries.length === limit;
    return { entries, position: midway ? `${from}/${snapshot}/${lastId}` : snapshot, more: midway || to !== undefined };
  },

  parseRow(row, columns) {
    const plain = JSON.parse(row);
    const exact = columns.some(isExactNumber) ? parseKeepingDigits(row) : plain;
    return columns.map((column) => {
      const found = ownValue(isExactNumber(column) ? exact : plain, column.name);
      if (column.type !== "json" || found === null || found === undefined) return found;
      return column.array ? (found as unknown[]).map((item) => JSON.stringify(item)) : JSON.stringify(found);
    });
  },
};

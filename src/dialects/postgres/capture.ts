import type { Capture, Run } from "../../sql/dialect.ts";
import { identifier, spell, tableRef, value } from "../../sql/expressions.ts";
import { inlined } from "../../sql/standard_spelling.ts";
import { tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { isExactNumber, ownValue, parseKeepingDigits } from "../shared_capture.ts";
import { log } from "./change_log.ts";
import { oidOf } from "./introspection.ts";

/** Triggers fire in the order of their names. Going first keeps a row's changes in order when another rewrites it. */
const ROW_TRIGGER = "!rex_capture";
const TRUNCATE_TRIGGER = "!rex_capture_truncate";

async function remove(run: Run, table: TableName): Promise<void> {
  const rows = await run(spell`SELECT tgname FROM pg_trigger WHERE tgrelid = ${oidOf(table)}
    AND tgname IN (${value(ROW_TRIGGER)}, ${value(TRUNCATE_TRIGGER)})`);
  for (const [name] of rows) await run(spell`DROP TRIGGER ${identifier(name as string)} ON ${tableRef(table)}`);
}

export const capture: Capture = {
  namesColumns: false,
  loggedName: tableLabel,
  log,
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

  async exactColumns(run, table, columns) {
    const rows = await run(spell`SELECT attname FROM pg_attribute JOIN pg_collation c ON c.oid = attcollation
      WHERE attrelid = ${oidOf(table)} AND atttypid IN ('text'::regtype, 'varchar'::regtype) AND collisdeterministic`);
    return columns.filter((name) => rows.some(([found]) => found === name));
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

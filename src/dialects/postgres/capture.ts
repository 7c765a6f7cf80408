import type { Capture } from "../../sql/capture.ts";
import type { Run } from "../../sql/dialect.ts";
import { identifier, keyword, spell, tableRef, value } from "../../sql/expressions.ts";
import { inlined } from "../../sql/standard_spelling.ts";
import { tableLabel } from "../../sql/table.ts";
import type { Expr, TableName } from "../../sql/tree.ts";
import { isExactNumber, ownValue, parseKeepingDigits } from "../shared_capture.ts";
import { log } from "./change_log.ts";
import { isPartitionsCopy, oidOf } from "./introspection.ts";
import { seal } from "./sealing.ts";

/** Triggers fire in the order of their names. Going first keeps a row's changes in order when another rewrites it. */
const ROW_TRIGGER = "!rex_capture";
const TRUNCATE_TRIGGER = "!rex_capture_truncate";
const IS_COPY = keyword(isPartitionsCopy("pg_trigger.oid"));

/** Rex's triggers on the table and its partitions. */
function triggersOf(table: TableName): Expr {
  return spell`pg_trigger WHERE tgname IN (${value(ROW_TRIGGER)}, ${value(TRUNCATE_TRIGGER)}) AND tgrelid = ANY(ARRAY(
    WITH RECURSIVE tree (member) AS (SELECT ${oidOf(table)}::oid
      UNION SELECT inhrelid FROM pg_inherits JOIN tree ON inhparent = member
        JOIN pg_class c ON c.oid = inhrelid AND relispartition)
    SELECT member FROM tree))`;
}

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
  seal,

  async state(run, table) {
    const argument = spell`convert_to(${value(tableLabel(table))}, getdatabaseencoding()) || decode('00', 'hex')`;
    const [[exists, all, current, disabled]] = await run(spell`SELECT ${oidOf(table)} IS NOT NULL,
        COUNT(*) FILTER (WHERE tgrelid = ${oidOf(table)} AND NOT ${IS_COPY}),
        COUNT(*) FILTER (WHERE tgrelid = ${oidOf(table)} AND tgargs = ${argument}),
        COUNT(*) FILTER (WHERE tgenabled NOT IN ('O', 'A'))
      FROM ${triggersOf(table)}`);
    return !exists ? "no table" : all === 0 ? "absent" : current === 2 && disabled === 0 ? "current" : "broken";
  },

  // A trigger that was disabled for a while has a new row version. A partition may be attached, dropped or truncated.
  async witness(run, table) {
    const [[text]] = await run(spell`SELECT md5(string_agg(
        concat_ws(' ', oid, xmin, CASE WHEN ${IS_COPY} THEN pg_relation_filenode(tgrelid) END), ' ' ORDER BY oid))
      FROM ${triggersOf(table)}`);
    return text as string | null ?? undefined;
  },

  async install(run, table) {
    // While this waits for the table, it holds up every other user of it.
    const [[usual, hasFunction, isOwner]] = await run(spell`SELECT current_setting('lock_timeout'),
      to_regproc('rex_capture') IS NOT NULL, pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = ${oidOf(table)}`);
    if (!hasFunction) await log.create(run);
    await run(spell`SET LOCAL lock_timeout = '500ms'`);
    await remove(run, table);
    // The name is an argument because a partition's trigger would otherwise log the partition's.
    const call = spell`EXECUTE FUNCTION rex_capture(${inlined(value(tableLabel(table)))})`;
    await run(spell`CREATE TRIGGER ${identifier(ROW_TRIGGER)} AFTER INSERT OR UPDATE OR DELETE ON ${tableRef(table)}
      FOR EACH ROW ${call}`);
    await run(spell`CREATE TRIGGER ${identifier(TRUNCATE_TRIGGER)} AFTER TRUNCATE ON ${tableRef(table)} ${call}`);
    // Otherwise logical replication, and loaders that set session_replication_role, would write unseen.
    for (const name of isOwner ? [ROW_TRIGGER, TRUNCATE_TRIGGER] : []) {
      await run(spell`ALTER TABLE ${tableRef(table)} ENABLE ALWAYS TRIGGER ${identifier(name)}`);
    }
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

import { Buffer } from "node:buffer";
import type { Capture } from "../../sql/capture.ts";
import type { Run } from "../../sql/dialect.ts";
import { identifier, keyword, spell, value } from "../../sql/expressions.ts";
import { doubleQuote, singleQuote } from "../../sql/standard_spelling.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { isExactNumber, ownValue, parseKeepingDigits } from "../shared_capture.ts";
import { log } from "./change_log.ts";
import { folded, sameName } from "./stored_sql.ts";

/** Older builds of SQLite, which other programs may use, allow a function 127 arguments. */
const COLUMNS_PER_OBJECT = 60;
const OPS = ["insert", "update", "delete"];

/**
 * A row as a JSON list of objects. JSON cannot hold bytes, and older builds print a REAL with too few digits, so
 * those are tagged text. Joining with '' keeps text that a json function made from being logged as JSON.
 */
function rowJson(row: "OLD" | "NEW", columns: readonly string[]): string {
  const pairs = columns.map((name) => {
    const cell = `${row}.${doubleQuote(name)}`;
    return `${singleQuote(name)}, CASE typeof(${cell}) WHEN 'blob' THEN json_array('blob', hex(${cell})) ` +
      `WHEN 'real' THEN json_array('real', quote(${cell})) WHEN 'text' THEN ${cell} || '' ELSE ${cell} END`;
  });
  const objects = [];
  while (pairs.length > 0) objects.push(`json_object(${pairs.splice(0, COLUMNS_PER_OBJECT).join(", ")})`);
  return `json_array(${objects.join(", ")})`;
}

/** SQLite ignores the case of ASCII letters in a name, so a model and a migration may spell it differently. */
function loggedName({ name }: TableName): string {
  return folded(name);
}

function triggerName(table: TableName, op: string): string {
  return `rex_capture_${loggedName(table)}_${op}`;
}

async function wantedTriggers(run: Run, table: TableName): Promise<string[]> {
  const name = loggedName(table);
  const columns = (await run(spell`SELECT name FROM pragma_table_xinfo(${value(name)}) ORDER BY cid`))
    .flat() as string[];
  if (columns.length === 0) return [];
  return OPS.map((op) =>
    `CREATE TRIGGER ${doubleQuote(triggerName(table, op))} AFTER ${op.toUpperCase()} ON ${doubleQuote(name)} BEGIN ` +
    `INSERT INTO ${OWN_TABLES.changes} (table_name, op, old_row, new_row) VALUES (${singleQuote(name)}, '${op}', ` +
    `${op === "insert" ? "NULL" : rowJson("OLD", columns)}, ${op === "delete" ? "NULL" : rowJson("NEW", columns)}); END`
  );
}

/** The table's triggers, oldest first. */
async function triggers(run: Run, { name }: TableName): Promise<{ name: string; sql: string; own: boolean }[]> {
  const rows = await run(spell`SELECT name, sql FROM sqlite_schema
    WHERE type = 'trigger' AND tbl_name = ${value(name)} COLLATE NOCASE ORDER BY rowid`);
  return (rows as string[][]).map(([name, sql]) => ({ name, sql, own: name.startsWith("rex_capture_") }));
}

async function remove(run: Run, table: TableName): Promise<void> {
  for (const { name, own } of await triggers(run, table)) if (own) await run(spell`DROP TRIGGER ${identifier(name)}`);
}

function untag(cell: unknown): unknown {
  if (!Array.isArray(cell)) return cell;
  return cell[0] === "blob" ? new Uint8Array(Buffer.from(cell[1], "hex")) : Number(cell[1].replace(/Inf$/, "Infinity"));
}

/** SQLite's names ignore case, so a model may spell a column in another way than its table does. */
function byName(objects: unknown): Record<string, unknown> {
  return Object.fromEntries(
    (objects as object[]).flatMap(Object.entries).map(([name, cell]) => [name.toLowerCase(), cell]),
  );
}

export const capture: Capture = {
  namesColumns: true,
  loggedName,
  log,
  remove,

  async state(run, table) {
    const [wanted, present] = [await wantedTriggers(run, table), await triggers(run, table)];
    if (wanted.length === 0) return "no table";
    if (!present.some(({ own }) => own)) return "absent";
    if (!OPS.every((op) => present.some(({ name }) => name === triggerName(table, op)))) return "broken";
    // The newest trigger fires first, which keeps a row's changes in order when another trigger rewrites it.
    return wanted.every((sql, i) => present.at(i - wanted.length)?.sql === sql) ? "current" : "outdated";
  },

  async install(run, table) {
    await remove(run, table);
    for (const sql of await wantedTriggers(run, table)) await run(keyword(sql));
  },

  async exactColumns(run, table, columns) {
    const declared = await run(spell`SELECT name, type FROM pragma_table_xinfo(${value(table.name)})`);
    const exact: string[] = [];
    for (const name of columns) {
      const type = declared.find(([found]) => sameName(found as string, name))?.[1] as string | undefined;
      if (!type || !/char|clob|text/i.test(type) || /int/i.test(type)) continue;
      // The catalog does not give a collation, but the first part of a compound select lends its own to the rest.
      const [[loose]] = await run(spell`SELECT COUNT(*) < 3 FROM (SELECT ${identifier(name)}
        FROM ${identifier(table.name)} WHERE 0 UNION SELECT 'a' UNION SELECT 'A' UNION SELECT 'a ')`);
      if (!loose) exact.push(name);
    }
    return exact;
  },

  parseRow(row, columns) {
    const plain = byName(JSON.parse(row));
    const exact = columns.some(isExactNumber) ? byName(parseKeepingDigits(row)) : plain;
    return columns.map((column) => untag(ownValue(isExactNumber(column) ? exact : plain, column.name.toLowerCase())));
  },
};

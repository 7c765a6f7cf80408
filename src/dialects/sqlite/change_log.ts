/**
 * The change log. There is one writer at a time, so the order of ids is the order of commits. A position is an id
 * and that entry's random stamp, since a file that is restored from a backup gives the same ids out again.
 */
import type { LogStore } from "../../sql/capture.ts";
import type { Run } from "../../sql/dialect.ts";
import { identifier, keyword, spell, value } from "../../sql/expressions.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import { ENTRY_BYTES, LOG, logEntry, MEASURED_ROWS, pageLength } from "../shared_capture.ts";
import { NOW } from "./ddl.ts";

const POSITION = keyword("id || '-' || stamp");
/** It is read from the row's header, without the text. */
const SIZE = keyword("COALESCE(octet_length(old_row), 0) + COALESCE(octet_length(new_row), 0)");

function idOf(position: string): number {
  return parseInt(position);
}

async function position(run: Run): Promise<string> {
  const [row] = await run(spell`SELECT COALESCE((SELECT ${POSITION} FROM ${LOG} WHERE id = seq), seq)
    FROM sqlite_sequence WHERE name = ${value(OWN_TABLES.changes)}`);
  return String(row?.[0] ?? 0);
}

export const log: LogStore = {
  async create(run) {
    // A plain rowid would start again once the log is empty, behind every reader's position.
    await run(spell`CREATE TABLE IF NOT EXISTS ${LOG} (
      id INTEGER PRIMARY KEY AUTOINCREMENT,
      stamp INTEGER NOT NULL DEFAULT (random() & 2147483647),
      created_at TIMESTAMP NOT NULL DEFAULT (${keyword(NOW.timestamp!)}),
      table_name TEXT NOT NULL,
      op TEXT NOT NULL,
      old_row TEXT,
      new_row TEXT)`);
  },

  async drop(run) {
    const triggers = await run(
      spell`SELECT name FROM sqlite_schema WHERE type = 'trigger' AND name GLOB 'rex_capture_*'`,
    );
    for (const [name] of triggers) await run(spell`DROP TRIGGER ${identifier(name as string)}`);
    await run(spell`DROP TABLE IF EXISTS ${LOG}`);
  },

  home: () => Promise.resolve(""),
  position,
  snapshot: position,
  covers: (snapshot, entry) => idOf(entry.position) <= idOf(snapshot),
  isPosition: (text) => /^\d{1,15}(-\d{1,10})?$/.test(text),
  hasPassed: ({ after, again }, horizon) => idOf(after) - Number(again) >= idOf(horizon),
  later: (a, b) => idOf(a) > idOf(b) ? a : b,
  before: (horizon, limit) => spell`SELECT id FROM ${LOG} WHERE id <= ${value(idOf(horizon))} LIMIT ${value(limit)}`,

  async read(run, request) {
    const { after, again, until, rows: limit } = request;
    const id = idOf(after);
    const last = until === undefined ? Number.MAX_SAFE_INTEGER : Math.max(idOf(until), id);
    const found = await run(spell`SELECT ${POSITION}, ${SIZE} FROM ${LOG}
      WHERE id BETWEEN ${value(id)} AND ${value(last)} ORDER BY id LIMIT ${value(limit + 1)}`) as [string, number][];
    const isKept = found.length > 0 && idOf(found[0][0]) === id;
    if (isKept ? after.includes("-") && found[0][0] !== after : id > idOf(await position(run))) return undefined;
    const waiting = isKept && !again ? found.slice(1) : found;
    const length = pageLength(waiting.map(([, size]) => size), request);
    if (length === 0) return { entries: [], position: after, more: false };
    const end = waiting[length - 1][0];
    const rows = await run(spell`SELECT ${POSITION}, table_name, op, old_row, new_row FROM ${LOG}
      WHERE id BETWEEN ${value(idOf(waiting[0][0]))} AND ${value(idOf(end))} ORDER BY id`);
    const entries = rows.map((row) => logEntry(row.slice(1), row[0] as string));
    return { entries, position: end, more: length < waiting.length || found.length > limit };
  },

  async measure(run, after, until) {
    const rows = await run(spell`SELECT id, ${SIZE}, unixepoch(created_at, 'subsec') FROM ${LOG}
      WHERE id > ${value(idOf(after))} AND id <= ${value(idOf(until))} ORDER BY id LIMIT ${value(MEASURED_ROWS)}`);
    return (rows as number[][]).map(([id, size, time]) => ({
      end: String(id),
      bytes: size + ENTRY_BYTES,
      time: time * 1000,
    }));
  },
};

import { ConfigError } from "../../errors/errors.ts";
import type { LogPage, LogRequest, LogStore, StoredEntry } from "../../sql/capture.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import { doubleQuote, inlined } from "../../sql/standard_spelling.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import type { Expr } from "../../sql/tree.ts";
import { ENTRY_BYTES, LOG, logEntry } from "../shared_capture.ts";
import { oidOf } from "./introspection.ts";
import {
  format,
  hasPassed,
  includes,
  isPosition,
  later,
  parse,
  parseSnapshot,
  sees,
  type Snapshot,
  union,
} from "./log_positions.ts";
import { revoke, seal } from "./sealing.ts";

const LOG_OID = oidOf({ name: OWN_TABLES.changes });
/** A large value's length is in its pointer, so this does not fetch it. */
const SIZE = "COALESCE(octet_length(old_row), 0)::bigint + COALESCE(octet_length(new_row), 0)";
const NOW = spell`SELECT txid_snapshot_xmax(s) AS next, ARRAY(SELECT txid_snapshot_xip(s)) AS open
  FROM txid_current_snapshot() s`;
const MOST_STRETCHES = 2000;

function openOf({ open }: Snapshot): Expr {
  return spell`${value(`{${open}}`)}::text::bigint[]`;
}

function relation(snapshot: Snapshot): Expr {
  return spell`SELECT ${value(snapshot.next)}::bigint AS next, ${openOf(snapshot)} AS open`;
}

/** The entries that the snapshot `upto` sees and `from` does not. */
function batchAfter(from: Snapshot): Expr {
  return spell`${LOG} WHERE (txid >= ${value(from.next)}::bigint AND txid < upto.next OR txid = ANY(${openOf(from)}))
    AND txid < upto.next AND txid <> ALL(upto.open)`;
}

async function create(run: Run): Promise<void> {
  await run(spell`CREATE TABLE IF NOT EXISTS ${LOG} (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    txid bigint NOT NULL DEFAULT txid_current(),
    table_name text NOT NULL,
    op text NOT NULL,
    old_row text,
    new_row text,
    created_at timestamptz NOT NULL DEFAULT clock_timestamp())`);
  await run(spell`CREATE INDEX IF NOT EXISTS rex_changes_txid ON ${LOG} (txid)`);
  const [[schema]] = await run(spell`SELECT nspname FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid
    WHERE c.oid = ${LOG_OID}`);
  const table = `${doubleQuote(schema as string)}.${OWN_TABLES.changes}`;
  // to_json, unlike to_jsonb, accepts every value, so logging cannot fail a write.
  const logging = `BEGIN
    INSERT INTO ${table} (table_name, op, old_row, new_row)
    VALUES (TG_ARGV[0], lower(TG_OP),
      CASE WHEN TG_OP IN ('UPDATE', 'DELETE') THEN to_json(OLD)::text END,
      CASE WHEN TG_OP IN ('INSERT', 'UPDATE') THEN to_json(NEW)::text END);
    RETURN NULL;
  END`;
  // It runs as its owner, so that another role's writes neither fail nor give that role the log.
  await run(spell`CREATE OR REPLACE FUNCTION rex_capture() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
    SET search_path = pg_catalog, pg_temp SET bytea_output = hex SET extra_float_digits = 1
    SET intervalstyle = postgres AS ${inlined(value(logging))}`);
  const paging = `SELECT id, txid, table_name, op, old_row, new_row FROM (
      SELECT *, sum(size) OVER (ORDER BY id ROWS UNBOUNDED PRECEDING) - size AS filled FROM (
        SELECT *, ${SIZE} AS size FROM ${table} WHERE id > $1 AND id <= $2
          AND (txid >= $3 OR txid = ANY($4)) AND txid < $5 AND txid <> ALL($6) ORDER BY id LIMIT $7) c) c
    WHERE filled < $8`;
  // Statistics know nothing of a bulk write that has just committed, and would have its rest sorted for each page.
  await run(spell`CREATE OR REPLACE FUNCTION
    rex_changes_page(bigint, bigint, bigint, bigint[], bigint, bigint[], bigint, bigint)
    RETURNS TABLE (id bigint, txid bigint, table_name text, op text, old_row text, new_row text)
    LANGUAGE sql STABLE SET enable_sort = off SET jit = off AS ${inlined(value(paging))}`);
  await seal(run, { name: OWN_TABLES.changes });
  // With the function, a role could write to the log.
  await revoke(
    run,
    spell`FUNCTION rex_capture()`,
    spell`SELECT proacl, proowner FROM pg_proc WHERE oid = 'rex_capture'::regproc`,
  );
}

async function position(run: Run): Promise<string> {
  return (await run(spell`SELECT array_to_string(next || open, '_') FROM (${NOW}) now`))[0][0] as string;
}

async function read(run: Run, request: LogRequest): Promise<LogPage<StoredEntry> | undefined> {
  const { from, batch: begun } = parse(request.after);
  const until = request.until === undefined ? undefined : parse(request.until).from;
  let batch = begun && request.again ? { ...begun, id: begun.id - 1 } : begun;
  if (!batch) {
    // Counting keeps the planner from looking for the least id by walking the whole log.
    const [[text, latest, first, last, count]] = await run(spell`
      SELECT array_to_string(next || open, '_'), txid_snapshot_xmax(txid_current_snapshot()), c.*
      FROM (${until ? relation(until) : NOW}) upto,
        LATERAL (SELECT min(id), max(id), count(*) FROM ${batchAfter(from)}) c`);
    if (from.next > Number(latest)) return undefined;
    const to = union(from, parseSnapshot(text as string));
    if (Number(count) === 0) return { entries: [], position: format(to), more: false };
    batch = { to, id: Number(first) - 1, last: Number(last) };
  } else if (Math.max(from.next, batch.to.next) > parseSnapshot(await position(run)).next) return undefined;
  const { to, id, last } = batch;
  const rows = await run(spell`SELECT * FROM rex_changes_page(${value(id)}, ${value(last)},
    ${value(from.next)}, ${openOf(from)}, ${value(to.next)}, ${openOf(to)},
    ${value(request.rows)}, ${value(request.bytes)}) ORDER BY id`);
  const prefix = `${format(from)}-${format(to)}`;
  const entries = rows.map((row) => ({
    ...logEntry(row.slice(2), `${prefix}-${row[0]}-${last}`),
    writer: Number(row[1]),
  }));
  const midway = rows.length > 0 && Number(rows.at(-1)![0]) < last;
  if (midway) return { entries, position: entries.at(-1)!.position, more: true };
  return { entries, position: format(to), more: begun !== undefined && !(until && includes(to, until)) };
}

export const log: LogStore = {
  create,
  position,
  snapshot: position,
  isPosition,
  read,
  covers: (snapshot, entry) => sees(parseSnapshot(snapshot), entry.writer!),
  hasPassed,
  later,

  async drop(run) {
    await run(spell`DROP FUNCTION IF EXISTS rex_capture, rex_changes_page CASCADE`);
    await run(spell`DROP TABLE IF EXISTS ${LOG}`);
  },

  // A dump keeps the entries' transaction ids, which mean nothing where it is restored.
  async home(run) {
    const [[home, isHidden]] = await run(spell`SELECT concat_ws(' ', system_identifier, d.oid, ${LOG_OID}::oid),
        row_security_active(${LOG_OID}) AND NOT EXISTS (SELECT FROM pg_policy, unnest(polroles) role
          WHERE polrelid = ${LOG_OID} AND CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)
      FROM pg_control_system(), pg_database d WHERE datname = current_database()`);
    if (!isHidden) return home as string;
    throw new ConfigError(
      `Row-level security hides ${OWN_TABLES.changes} from this role. As its owner, run: ` +
        `CREATE POLICY server ON ${OWN_TABLES.changes} TO <the role> USING (true).`,
    );
  },

  async measure(run, after, until) {
    const [from, to] = [parseSnapshot(after), parseSnapshot(until)];
    const width = Math.max(Math.ceil((to.next - from.next) / MOST_STRETCHES), 1);
    const rows = await run(spell`SELECT c.* FROM (${relation(to)}) upto, LATERAL (
        SELECT max(txid) AS last, max(id), sum(${
      keyword(`${SIZE} + ${ENTRY_BYTES}`)
    }), extract(epoch FROM max(created_at))
        FROM ${batchAfter(from)} GROUP BY txid / ${value(width)}::bigint) c ORDER BY last`);
    let end = after;
    return rows.map((row) => row.map(Number)).map(([last, id, bytes, time]) => {
      end = later(end, `${format({ next: last + 1, open: to.open.filter((other) => other < last) })}-${id}`);
      return { end, bytes, time: time * 1000 };
    });
  },

  before(horizon, limit) {
    const seen = parseSnapshot(horizon);
    return spell`SELECT id FROM ${LOG} WHERE txid < ${value(seen.next)}::bigint AND txid <> ALL(${openOf(seen)})
      ORDER BY txid LIMIT ${value(limit)}`;
  },
};

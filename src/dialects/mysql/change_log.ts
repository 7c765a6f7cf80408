/**
 * The change log. Its ids are taken at insert but appear at commit, so "id > last" would miss rows, and the server has
 * no snapshot to use as a position. Readers therefore put the rows that have committed into numbered batches.
 */
import type { LogPage, LogRequest, LogStore, StoredEntry } from "../../sql/capture.ts";
import type { Run } from "../../sql/dialect.ts";
import { anyOf, identifier, inList, keyword, spell, value } from "../../sql/expressions.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import type { Expr } from "../../sql/tree.ts";
import { ENTRY_BYTES, LOG, logEntry, MEASURED_ROWS, pageLength } from "../shared_capture.ts";
import { tableOptions } from "./ddl.ts";
import { format, hasPassed, hasSeen, isPosition, parse, type Position } from "./log_positions.ts";
import type { Server } from "./server.ts";

/** Its one row holds the last batch that is complete, and is the lock under which rows are numbered. */
export const STATE_TABLE = `${OWN_TABLES.changes}_state`;
const STATE = identifier(STATE_TABLE);

/** From 1,000 items, MariaDB turns a list into a join, which could scan, and so wait for, uncommitted rows. */
const CHUNK = 900;

async function createLog(run: Run, server: Server): Promise<void> {
  const options = keyword(tableOptions(server));
  await run(spell`CREATE TABLE IF NOT EXISTS ${STATE} (
    id tinyint PRIMARY KEY,
    batch bigint NOT NULL,
    turn char(36) NOT NULL)${options}`);
  await run(spell`INSERT IGNORE INTO ${STATE} VALUES (1, 0, '')`);
  // The log comes last, since finding it is taken to mean that all is there.
  await run(spell`CREATE TABLE IF NOT EXISTS ${LOG} (
    id bigint AUTO_INCREMENT PRIMARY KEY,
    batch bigint,
    table_name varchar(64) NOT NULL,
    op varchar(8) NOT NULL,
    old_row longtext,
    new_row longtext,
    size bigint AS (COALESCE(LENGTH(old_row), 0) + COALESCE(LENGTH(new_row), 0)) STORED,
    created_at datetime(3) NOT NULL DEFAULT (UTC_TIMESTAMP(3)),
    INDEX in_order (batch, id, size))${options}`);
}

/**
 * Numbers all that has committed, and gives the last complete batch. Each step is one statement, so it needs no
 * connection of its own and never waits for a writer. A step takes effect only if no other reader has had a turn since
 * its ids were read, and a batch is closed only by the step that saw the last of them: it holds whole transactions.
 */
async function numberCommitted(run: Run): Promise<number> {
  let first: number | undefined;
  let closingTurn: string | undefined;
  // Until they are purged, the index still has the rows that were numbered, and each step would walk past them all.
  let passed: unknown = 0;
  while (true) {
    const rows = await run(spell`SELECT s.batch, s.turn, waiting.id FROM ${STATE} s LEFT JOIN (
      SELECT id FROM ${LOG} FORCE INDEX (in_order) WHERE batch IS NULL AND id > ${value(passed)}
      ORDER BY id LIMIT ${value(CHUNK + 1)}
    ) waiting ON TRUE ORDER BY waiting.id`);
    const [batch, turn, firstId] = rows[0] as [number, string, unknown];
    first ??= batch;
    // Only a look from the start can show that nothing is left.
    const isPartial = passed !== 0;
    passed = rows.length > CHUNK ? rows[CHUNK - 1][2] : 0;
    if (isPartial && passed === 0) continue;
    // Another reader's batch may rest on an older look at the log than ours, but the one after it cannot.
    if (firstId === null || turn === closingTurn || batch >= first + 2) return batch;
    const [closes, ownTurn] = [rows.length <= CHUNK, crypto.randomUUID()];
    const chosen = inList(spell`l.id`, rows.slice(0, CHUNK).map(([, , id]) => id), { type: "bigint" });
    await run(spell`UPDATE ${STATE} s STRAIGHT_JOIN ${LOG} l FORCE INDEX (PRIMARY)
      SET s.batch = ${value(closes ? batch + 1 : batch)}, s.turn = ${value(ownTurn)}, l.batch = ${value(batch + 1)}
      WHERE s.id = 1 AND s.turn = ${value(turn)} AND ${chosen}`);
    closingTurn = closes ? ownTurn : undefined;
  }
}

/** Numbers go into the text: they are checked, and a range that is bound makes a worse plan. */
function following({ batch, id }: Position): Expr {
  return keyword(id === undefined ? `batch > ${batch}` : `(batch > ${batch} OR batch = ${batch} AND id > ${id})`);
}

function upTo({ batch, id }: Position): Expr {
  return keyword(id === undefined ? `batch <= ${batch}` : `(batch < ${batch} OR batch = ${batch} AND id <= ${id})`);
}

function among({ seen }: Position): Expr {
  return anyOf(seen.map(([first, last]) => spell`id BETWEEN ${value(first)} AND ${value(last)}`));
}

async function read(run: Run, request: LogRequest): Promise<LogPage<StoredEntry> | undefined> {
  const given = parse(request.after);
  const from = request.again && given.id ? { ...given, id: given.id - 1 } : given;
  const latest = await numberCommitted(run);
  if (from.batch > latest) return undefined;
  const last = request.until === undefined ? latest : Math.min(parse(request.until).batch, latest);
  if (from.batch > last || from.batch === last && from.id === undefined) {
    return { entries: [], position: request.after, more: false };
  }
  const unread = (end: Position): Expr =>
    spell`FROM ${LOG} FORCE INDEX (in_order) WHERE ${following(from)} AND ${upTo(end)} ORDER BY batch, id`;
  const sizes = await run(spell`SELECT batch, id, size ${unread({ batch: last, seen: [] })}
    LIMIT ${value(request.rows)}`) as number[][];
  const length = pageLength(sizes.map((row) => row[2]), request);
  const at = ([batch, id]: readonly unknown[]): Position => ({ ...from, batch: Number(batch), id: Number(id) });
  const end = length > 0 ? at(sizes[length - 1]) : undefined;
  const rows = end ? await run(spell`SELECT batch, id, table_name, op, old_row, new_row ${unread(end)}`) : [];
  const entries = rows.filter(([, id]) => !hasSeen(from, Number(id)))
    .map((row) => logEntry(row.slice(2), format(at(row))));
  if (length < sizes.length || length === request.rows) return { entries, position: format(end!), more: true };
  // What a snapshot saw beyond its batch has to be remembered until the reader is past it.
  const isAhead = from.seen.length > 0 && last < latest && (await run(spell`SELECT 1 FROM ${LOG}
    WHERE batch > ${value(last)} AND ${among(from)} LIMIT 1`)).length > 0;
  return { entries, position: format({ batch: last, seen: isAhead ? from.seen : [] }), more: false };
}

/** The last complete batch, and the runs of ids that have committed since. */
async function snapshot(run: Run): Promise<string> {
  const [[batch]] = await run(spell`SELECT batch FROM ${STATE}`);
  const runs = await run(spell`SELECT MIN(id), MAX(id) FROM (
      SELECT id, id - CAST(ROW_NUMBER() OVER (ORDER BY id) AS SIGNED) AS run
      FROM ${LOG} FORCE INDEX (in_order) WHERE batch IS NULL OR batch > ${value(batch)}
    ) seen GROUP BY run ORDER BY 1`);
  return format({ batch: Number(batch), seen: runs.map(([first, last]) => [Number(first), Number(last)]) });
}

export function logFor(server: Server, dropTriggers: (run: Run) => Promise<void>): LogStore {
  return {
    create: (run) => createLog(run, server),
    position: async (run) => String(await numberCommitted(run)),
    snapshot,
    isPosition,
    read,
    hasPassed,
    later: (a, b) => hasPassed({ after: a, again: false }, b) ? a : b,

    async drop(run) {
      await dropTriggers(run);
      await run(spell`DROP TABLE IF EXISTS ${LOG}, ${STATE}`);
    },

    // A restored log gives out again the numbers that came after its dump.
    async home(run) {
      const [row] = await run(spell`SELECT CONVERT(DATABASE() USING utf8mb4), UNIX_TIMESTAMP(create_time)
        FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ${value(STATE_TABLE)}`);
      return String(row);
    },

    covers(position, entry) {
      const [seen, { batch, id }] = [parse(position), parse(entry.position.split("_", 1)[0])];
      return batch <= seen.batch || hasSeen(seen, id!);
    },

    async measure(run, after, until) {
      const rows = await run(spell`SELECT batch, id, size, TIMESTAMPDIFF(MICROSECOND, '1970-01-01', created_at)
        FROM ${LOG} FORCE INDEX (in_order) WHERE ${following(parse(after))} AND ${upTo(parse(until))}
        ORDER BY batch, id LIMIT ${value(MEASURED_ROWS)}`);
      return rows.map(([batch, id, size, time]) => ({
        end: `${batch}-${id}`,
        bytes: Number(size) + ENTRY_BYTES,
        time: Number(time) / 1000,
      }));
    },

    before: (horizon, limit) =>
      spell`SELECT id FROM ${LOG} FORCE INDEX (in_order) WHERE ${upTo(parse(horizon))} LIMIT ${value(limit)}`,
  };
}

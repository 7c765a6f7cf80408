/**
 * The change log. Its ids are taken at insert but appear at commit, so "id > last" would miss rows, and the server has
 * no snapshot to use as a position. Readers therefore put the rows that have committed into numbered batches. A
 * position is the last batch that was read and, midway through one, the last id.
 */
import type { LogPage, Run } from "../../sql/dialect.ts";
import { identifier, inList, keyword, spell, value } from "../../sql/expressions.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import { LOG, logEntry } from "../shared_capture.ts";
import { tableOptions } from "./ddl.ts";
import type { Server } from "./server.ts";

/** Its one row holds the last batch that is complete, and is the lock under which rows are numbered. */
export const STATE_TABLE = `${OWN_TABLES.changes}_state`;
const STATE = identifier(STATE_TABLE);

/** From 1,000 items, MariaDB turns a list into a join, which could scan, and so wait for, uncommitted rows. */
const CHUNK = 900;

export async function createLog(run: Run, server: Server): Promise<void> {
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
    created_at datetime(3) NOT NULL DEFAULT (UTC_TIMESTAMP(3)),
    INDEX in_order (batch, id))${options}`);
}

/**
 * Numbers all that has committed, and gives the last complete batch. Each step is one statement, so it needs no
 * connection of its own and never waits for a writer. A step takes effect only if no other reader has had a turn since
 * its ids were read, and a batch is closed only by the step that saw the last of them: it holds whole transactions.
 */
export async function numberCommitted(run: Run): Promise<number> {
  let first: number | undefined;
  let closingTurn: string | undefined;
  while (true) {
    const rows = await run(spell`SELECT s.batch, s.turn, waiting.id FROM ${STATE} s LEFT JOIN (
      SELECT id FROM ${LOG} FORCE INDEX (in_order) WHERE batch IS NULL ORDER BY id LIMIT ${value(CHUNK + 1)}
    ) waiting ON TRUE ORDER BY waiting.id`);
    const [batch, turn, firstId] = rows[0] as [number, string, unknown];
    first ??= batch;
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

export async function readLog(run: Run, after: string, limit: number): Promise<LogPage> {
  const [batch, id] = after.split("/").map(BigInt);
  const last = await numberCommitted(run);
  if (id === undefined && batch >= last) return { entries: [], position: after, more: false };
  const rest = id === undefined ? spell`` : spell` OR (batch = ${value(batch)} AND id > ${value(id)})`;
  const rows = await run(spell`SELECT batch, id, table_name, op, old_row, new_row FROM ${LOG} FORCE INDEX (in_order)
    WHERE (batch > ${value(batch)} AND batch <= ${value(last)})${rest} ORDER BY batch, id LIMIT ${value(limit)}`);
  const more = rows.length === limit;
  return {
    entries: rows.map((row) => logEntry(row.slice(2))),
    position: more ? rows.at(-1)!.slice(0, 2).join("/") : String(last),
    more,
  };
}

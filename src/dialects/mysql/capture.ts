import type { Capture } from "../../sql/capture.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell } from "../../sql/expressions.ts";
import { shortHash } from "../../sql/table.ts";
import { ancestorsOf, cascadeStatements, reachOf } from "./cascades.ts";
import { type ColumnRow, columnRows, foreignKeys, type TableForeignKey } from "./catalog.ts";
import { logFor } from "./change_log.ts";
import { isHelperColumn } from "./indexes.ts";
import { INTO_LOG, isLarge, parseRow, rowJson } from "./logged_rows.ts";
import type { Server } from "./server.ts";
import { quote } from "./spelling.ts";
import { isCaptureTrigger } from "./triggers.ts";
import { keyChangeOrigins, resetOnChange, storageOf } from "./unseen_writes.ts";
import { literal } from "./values.ts";

interface Trigger {
  readonly name: string;
  readonly table: string;
  /** Begins with a label that is a hash of the rest, since the server does not give every character back. */
  readonly body: string;
}

interface WantedTrigger extends Trigger {
  readonly event: string;
}

const ROW_PREFIX = "rex_capture_";
/** The server's error for a value that is longer than max_allowed_packet. */
const TOO_LONG = 1301;

function cascadePrefix(table: string): string {
  return `rex_cascade_${shortHash(table)}_`;
}

function labelled(block: string): string {
  return `rex_${shortHash(block)}: ${block}`;
}

function labelOf({ body }: Trigger): string {
  return body.slice(0, body.indexOf(":"));
}

/** Size must not fail a write, so what is too long for the server is logged again without its large columns. */
function logging(columns: readonly ColumnRow[], statements: (columns: readonly ColumnRow[]) => string[]): string {
  const short = statements(columns.filter((row) => !isLarge(row)));
  return statements(columns).map((statement, i) =>
    statement === short[i]
      ? `${statement};`
      : `BEGIN DECLARE EXIT HANDLER FOR ${TOO_LONG} ${short[i]}; ${statement}; END;`
  ).join(" ");
}

async function wantedTriggers(run: Run, table: string): Promise<WantedTrigger[]> {
  const columns = (await columnRows(run, table)).filter((row) => !isHelperColumn(row.column_name));
  if (columns.length === 0) return [];
  const ofRows = ["insert", "update", "delete"].map((op) => {
    const log = logging(columns, (some) => {
      const before = op === "insert" ? "NULL" : rowJson(some, (quoted) => `OLD.${quoted}`);
      const after = op === "delete" ? "NULL" : rowJson(some, (quoted) => `NEW.${quoted}`);
      return [`${INTO_LOG} VALUES (${literal(table)}, '${op}', ${before}, ${after})`];
    });
    const name = `${ROW_PREFIX}${shortHash(table)}_${op}`;
    return { name, table, event: `AFTER ${op.toUpperCase()}`, body: labelled(`BEGIN ${log} END`) };
  });
  const known = new Map<string, Promise<TableForeignKey[]>>();
  const keysOf = (name: string): Promise<TableForeignKey[]> =>
    known.getOrInsertComputed(name, () => foreignKeys(run, name));
  const reach = await reachOf(table, keysOf);
  const primaryKey = columns.filter((row) => row.column_key === "PRI").map((row) => row.column_name);
  const ofCascades = ancestorsOf(reach).map((origin) => {
    const log = logging(columns, (some) => cascadeStatements(reach, origin, some, primaryKey));
    const block = `BEGIN IF @@foreign_key_checks THEN ${log} END IF; END`;
    return {
      name: cascadePrefix(table) + shortHash(origin),
      table: origin,
      event: "BEFORE DELETE",
      body: labelled(block),
    };
  });
  const ofKeyChanges = [...await keyChangeOrigins(table, keysOf)].map(([origin, watched]) => ({
    name: `${cascadePrefix(table)}${shortHash(origin)}_update`,
    table: origin,
    event: "AFTER UPDATE",
    body: labelled(resetOnChange(table, watched)),
  }));
  return [...ofRows, ...ofCascades, ...ofKeyChanges];
}

/** Rex's triggers. A role without the TRIGGER privilege is not shown their bodies, and on MySQL not even their names. */
async function allTriggers(run: Run): Promise<Trigger[]> {
  const rows = await run(
    spell`SELECT trigger_name, event_object_table, COALESCE(CONVERT(LEFT(action_statement, 20) USING utf8mb4), '')
    FROM information_schema.triggers WHERE event_object_schema = DATABASE()`,
  );
  return (rows as string[][]).map(([name, table, body]) => ({ name, table, body }))
    .filter(({ name }) => isCaptureTrigger(name));
}

/** A renamed table takes its triggers along, so they are found by where they are as well as by their names. */
async function presentTriggers(run: Run, table: string): Promise<Trigger[]> {
  return (await allTriggers(run)).filter(({ name, table: on }) =>
    name.startsWith(cascadePrefix(table)) || name.startsWith(ROW_PREFIX + (on === table ? "" : shortHash(table)))
  );
}

function inPlace(a: Trigger, others: readonly Trigger[]): boolean {
  return others.some((b) => a.name === b.name && a.table === b.table);
}

function isSame(a: Trigger, b: Trigger): boolean {
  return inPlace(a, [b]) && (b.body === "" || labelOf(a) === labelOf(b));
}

/** While a change of triggers waits for its table, it holds up every other user of it. */
async function withoutLongWaits(run: Run, statements: readonly string[]): Promise<void> {
  if (statements.length === 0) return;
  const restore = "UNLOCK TABLES; SET SESSION lock_wait_timeout = @rex_lock_wait";
  try {
    await run(keyword([
      "SET @rex_lock_wait = @@lock_wait_timeout, SESSION lock_wait_timeout = 1",
      ...statements,
      restore,
    ].join(";\n")));
  } catch (error) {
    await run(keyword(restore)).catch(() => {});
    throw error;
  }
}

function drop({ name }: Trigger): string {
  return `DROP TRIGGER IF EXISTS ${quote(name)}`;
}

/** No write falls between the old trigger and the new. */
function put(trigger: WantedTrigger, replaces: boolean, server: Server): string[] {
  const { name, event, table, body } = trigger;
  const definition = `TRIGGER ${quote(name)} ${event} ON ${quote(table)} FOR EACH ROW ${body}`;
  if (!replaces) return [`CREATE ${definition}`];
  if (server.replaceTrigger) return [`CREATE OR REPLACE ${definition}`];
  return [`LOCK TABLES ${quote(table)} WRITE`, drop(trigger), `CREATE ${definition}`, "UNLOCK TABLES"];
}

export function captureFor(server: Server): Capture {
  return {
    namesColumns: true,
    blindSpot: server.hidesTriggers
      ? "If that was done, grant this role TRIGGER on the table: without it the server hides its triggers."
      : undefined,
    loggedName: ({ name }) => name,
    log: logFor(server, async (run) => await withoutLongWaits(run, (await allTriggers(run)).map(drop))),
    witness: (run, { name }) => storageOf(run, name, server),
    parseRow,

    async state(run, { name }) {
      const wanted = await wantedTriggers(run, name);
      if (wanted.length === 0) return "no table";
      const present = await presentTriggers(run, name);
      if (!present.some((trigger) => trigger.table === name)) return "absent";
      if (!wanted.every((trigger) => !trigger.name.startsWith(ROW_PREFIX) || inPlace(trigger, present))) {
        return "broken";
      }
      const complete = wanted.every((trigger) => present.some((other) => isSame(trigger, other)));
      return complete && present.length === wanted.length ? "current" : "outdated";
    },

    async install(run, { name }) {
      const [wanted, present] = [await wantedTriggers(run, name), await presentTriggers(run, name)];
      const stale = present.filter((trigger) => !inPlace(trigger, wanted));
      const inTheWay = stale.filter((trigger) => wanted.some((other) => other.name === trigger.name));
      await withoutLongWaits(run, [
        ...inTheWay.map(drop),
        ...wanted.filter((trigger) => !present.some((other) => isSame(trigger, other)))
          .flatMap((trigger) => put(trigger, inPlace(trigger, present), server)),
        ...stale.filter((trigger) => !inTheWay.includes(trigger)).map(drop),
      ]);
    },

    async exactColumns(run, { name }, columns) {
      const exact = (await columnRows(run, name)).filter((row) =>
        /^(varchar|\w*text)/.test(row.column_type) && /^utf8mb4_(nopad|0900)_bin$/.test(row.collation_name)
      );
      return columns.filter((column) => exact.some((row) => row.column_name.toLowerCase() === column.toLowerCase()));
    },

    remove: async (run, { name }) => await withoutLongWaits(run, (await presentTriggers(run, name)).map(drop)),
  };
}

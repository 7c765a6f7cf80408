import assert from "node:assert/strict";
import { resolveCaptureOptions } from "../../src/changes/options.ts";
import { Pruner } from "../../src/changes/pruner.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { Tag } from "./models.ts";
import { brief, openFeed, openLog, readAll } from "./support.ts";

async function setUp(db: TestDatabase) {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY, v text)");
  const log = await openLog(db.adapter, "t");
  const insert = (id: number) => db.adapter.execute("INSERT INTO t VALUES (?, ?)", [id, "x".repeat(10_000)]);
  const prune = async (limits: { maxAge?: number; maxBytes?: number }) => {
    const rivals = [1, 2].map(() => new Pruner(log, { maxAge: 3_600_000, maxBytes: Infinity, ...limits }));
    await Promise.all(rivals.map((pruner) => pruner.pass().then(() => pruner.pass())));
    return (await firsts(db.adapter, "SELECT id FROM rex_changes")).length;
  };
  return { log, insert, prune, start: await log.position() };
}

/** A position cannot know that a transaction which it saw open, in another test's database, logged nothing here. */
async function settled({ kind, adapter }: TestDatabase) {
  if (kind !== "postgres") return;
  const [now] = await firsts(adapter, "SELECT txid_current()");
  const isPast = `SELECT txid_snapshot_xmin(txid_current_snapshot()) > ${now}`;
  await until("older transactions have ended", async () => (await firsts(adapter, isPast))[0]);
}

onEveryDatabase("the log keeps its size, and only a reader who needs what went is turned away", async (db) => {
  const { log, insert, prune, start } = await setUp(db);
  for (const id of [1, 2, 3, 4, 5]) await insert(id);
  await settled(db);
  const { entries } = await readAll(log, start);
  assert.equal(await prune({ maxBytes: 25_000 }), 2);
  for (const lost of [start, entries[1].position, entries[2].halfway]) assert.equal(await log.read(lost), undefined);
  assert.deepEqual(brief(log, (await readAll(log, entries[2].position)).entries), ["insert 4", "insert 5"]);

  assert.equal(await prune({ maxBytes: 1 }), 0);
  await insert(6);
  assert.deepEqual(brief(log, (await readAll(log, entries[4].position)).entries), ["insert 6"]);
});

onEveryDatabase("old entries go, in batches, and young ones stay", async (db) => {
  const { log, insert, prune } = await setUp(db);
  await db.adapter.execute(`INSERT INTO t (id) VALUES ${Array.from({ length: 1200 }, (_, i) => `(${-i})`)}`);
  await db.adapter.execute("UPDATE rex_changes SET created_at = ?", [new Date(Date.now() - 3_700_000)]);
  await settled(db);
  const position = await log.position();
  await insert(1);
  assert.equal(await prune({}), 1);
  assert.deepEqual(brief(log, (await readAll(log, position)).entries), ["insert 1"]);
});

onEveryDatabase("an open transaction holds up no pruning, and loses nothing by it", async (db) => {
  const { log, insert, prune } = await setUp(db);
  await using slow = await db.adapter.begin();
  await slow.execute("INSERT INTO t (id) VALUES (1)");
  await insert(2);
  assert.equal(await prune({ maxBytes: 1 }), 0);
  const position = await log.position();
  await slow.commit();
  assert.deepEqual(brief(log, (await readAll(log, position)).entries), ["insert 1"]);
}, { skip: { sqlite: "it has one writer at a time" } });

onEveryDatabase("a feed that stalls does not keep the log, and gets a reset", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag);
  await using stalled = await openFeed({ models: [Tag], capture: { maxAge: 1 } });
  await Tag.create({ id: 1 });
  await until("the log is empty", async () => (await firsts(db.adapter, "SELECT id FROM rex_changes")).length === 0);
  assert.deepEqual(await stalled.brief(1), ["reset Tag"]);
});

onEveryDatabase("by default a change is kept for a day", async (db) => {
  await db.sync(Tag);
  await db.adapter.schema.installCapture("tags");
  const ageTo = (hours: number) => {
    const then = new Date(Date.now() - hours * 3_600_000);
    return db.adapter.execute("UPDATE rex_changes SET created_at = ? WHERE created_at > ?", [then, then]);
  };
  await ageTo(24 * 365);
  await Tag.create({ id: 1 });
  await ageTo(23.9);
  await settled(db);
  const log = await openLog(db.adapter);
  const pruner = new Pruner(log, resolveCaptureOptions());
  await pruner.pass().then(() => pruner.pass());
  assert.deepEqual(await firsts(db.adapter, "SELECT table_name FROM rex_changes WHERE new_row IS NOT NULL"), ["tags"]);
  assert.equal((await firsts(db.adapter, "SELECT id FROM rex_changes")).length, 1);
});

onEveryDatabase("what aged while nothing ran is pruned when a feed starts", async (db) => {
  await db.sync(Tag);
  await db.adapter.schema.installCapture("tags");
  await db.adapter.execute("UPDATE rex_changes SET created_at = ?", [new Date(Date.now() - 25 * 3_600_000)]);
  await using _feed = await openFeed({ models: [Tag] });
  await until("the log is empty", async () => (await firsts(db.adapter, "SELECT id FROM rex_changes")).length === 0);
});

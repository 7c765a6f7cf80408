import assert from "node:assert/strict";
import { ensureCapture } from "../../src/changes/capture.ts";
import { ChangeLog } from "../../src/changes/log.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { openLog, readAll, tail } from "./support.ts";

const only = { only: "postgres" } as const;

onEveryDatabase("a row's changes are in their own order, not that of their transactions' ids", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY)");
  const read = await tail(await openLog(db.adapter, "t"));
  await using older = await db.adapter.begin();
  await older.execute("SELECT txid_current()");
  await db.adapter.execute("INSERT INTO t VALUES (1)");
  await older.execute("DELETE FROM t");
  await older.commit();
  assert.deepEqual(await read(), ["insert 1", "delete 1"]);
}, only);

onEveryDatabase("partitions are captured, and what gets past their triggers is noticed", async (db) => {
  await db.adapter.execute(`CREATE TABLE t (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF t DEFAULT`);
  const log = await openLog(db.adapter, "t");
  const [start, read] = [await log.position(), await tail(log)];
  await db.adapter.execute("INSERT INTO low VALUES (1); UPDATE t SET id = 11");
  assert.deepEqual(await read(), ["insert 1", "delete 1", "insert 11"]);
  assert.deepEqual((await readAll(log, start)).entries.map(({ table }) => table), ["t", "t", "t"]);
  for (
    const script of ["TRUNCATE high", "ALTER TABLE low DISABLE TRIGGER USER", "ALTER TABLE t DETACH PARTITION low"]
  ) {
    await db.adapter.execute(script);
    for (const _ of [1, 2]) await ensureCapture(log.adapter, { name: "t" });
    assert.deepEqual(await read(), ["reset t"], script);
  }
}, only);

onEveryDatabase("replication is captured, and triggers that were off for a moment are noticed", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY)");
  const log = await openLog(db.adapter, "t");
  const read = await tail(log);
  await db.adapter.execute("SET LOCAL session_replication_role = replica; INSERT INTO t VALUES (1); TRUNCATE t");
  await ensureCapture(log.adapter, { name: "t" });
  assert.deepEqual(await read(), ["insert 1", "truncate t"]);
  await db.adapter.execute(
    "ALTER TABLE t DISABLE TRIGGER ALL; INSERT INTO t VALUES (2); ALTER TABLE t ENABLE TRIGGER ALL",
  );
  await ensureCapture(log.adapter, { name: "t" });
  assert.deepEqual(await read(), ["reset t"]);
  await db.adapter.execute("DROP FUNCTION rex_capture CASCADE");
  await ensureCapture(log.adapter, { name: "t" });
  await db.adapter.execute("INSERT INTO t VALUES (3)");
  assert.deepEqual(await read(), ["reset t", "insert 3"]);
}, only);

onEveryDatabase("a page of a bulk write reads its own rows, and not the rest of the write", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY)");
  const log = await openLog(db.adapter, "t");
  const start = await log.position();
  await db.adapter.execute("INSERT INTO t SELECT generate_series(1, 10000)");
  await log.adapter.transaction(async (tx) => {
    const count = async () =>
      Number(
        (await firsts(
          tx,
          "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'rex_changes'",
        ))[0],
      );
    const before = await count();
    assert.equal((await readAll(new ChangeLog(tx, log.epoch), start)).entries.length, 10_000);
    assert.ok(await count() - before < 40_000);
  });
}, only);

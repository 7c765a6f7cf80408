import assert from "node:assert/strict";
import type { ChangeLog } from "../../src/changes/log.ts";
import { caseless } from "../support/caseless.ts";
import { isMariaDb, onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { brief, openLog, readAll } from "./support.ts";

async function setUp(db: TestDatabase) {
  await db.adapter.execute(`CREATE TABLE t (id int PRIMARY KEY, v ${db.kind === "mysql" ? "longtext" : "text"})`);
  const log = await openLog(db.adapter, "t");
  const insert = (...ids: number[]) => db.adapter.execute(`INSERT INTO t (id) VALUES ${ids.map((id) => `(${id})`)}`);
  const after = async (position: string, until?: string) => brief(log, (await readAll(log, position, until)).entries);
  return { log, insert, after, start: await log.position() };
}

function snapshotOf(log: ChangeLog) {
  return log.adapter.transaction((tx) => log.snapshot(tx), { isolation: "repeatable read", readOnly: true });
}

onEveryDatabase("reading resumes after any entry or halfway through it, and stops at a boundary", async (db) => {
  const { log, insert, after, start } = await setUp(db);
  const ids = Array.from({ length: 1100 }, (_, i) => i);
  await insert(...ids);
  const boundary = await log.position();
  await insert(-1);
  const { entries, pages } = await readAll(log, start, boundary);
  const all = [...ids, -1].map((id) => `insert ${id}`);
  assert.deepEqual([pages.length, brief(log, entries)], [3, all.slice(0, -1)]);
  for (const i of [0, 499, 500, 1099]) {
    assert.deepEqual(await after(log.positionOf(`${log.cursorOf(entries[i].position)}~`)!), all.slice(i + 1));
    const again = (await readAll(log, log.positionOf(log.cursorOf(entries[i].halfway))!)).entries;
    assert.deepEqual(brief(log, again), all.slice(i));
    assert.deepEqual(again.filter((entry) => entry.half), [again[0]]);
  }
  assert.deepEqual(await after(boundary, boundary), []);
});

onEveryDatabase("a page is bounded in bytes, and a larger entry has one to itself", async (db) => {
  const { log, start } = await setUp(db);
  for (const [id, size] of [400, 400, 400, 3000, 1].entries()) {
    await db.adapter.execute("INSERT INTO t VALUES (?, ?)", [id, "x".repeat(size * 1000)]);
  }
  assert.deepEqual((await readAll(log, start)).pages.flatMap((page) => page.length || []), [3, 1, 1]);
});

onEveryDatabase("a snapshot covers exactly what it saw, and reading after it gives the rest", async (db) => {
  const { log, insert, after, start } = await setUp(db);
  await insert(1);
  const earlier = await log.position();
  await using slow = db.kind === "sqlite" ? undefined : await db.adapter.begin();
  await insert(2);
  await slow?.execute("INSERT INTO t (id) VALUES (4)");
  await insert(3);
  const snapshot = await snapshotOf(log);
  await (slow?.commit() ?? insert(4));
  const { entries } = await readAll(log, start);
  const covered = brief(log, entries.filter((entry) => log.covers(snapshot, entry)));
  assert.deepEqual([entries.length, covered], [4, ["insert 1", "insert 2", "insert 3"]]);
  assert.deepEqual(await after(log.positionOf(log.cursorOf(snapshot))!), ["insert 4"]);
  assert.deepEqual(await after((await readAll(log, snapshot, earlier)).position), ["insert 4"]);
});

onEveryDatabase("junk, another epoch and the future are no position", async (db) => {
  const { log, start } = await setUp(db);
  const junk = ["", "1", "1; DROP TABLE t", "-", "1__2", "1-", "9".repeat(30), "1-2-3", "1hh"];
  for (const cursor of [...junk.slice(2).map((text) => log.cursorOf(text)), ...junk, `other.${start}`, null]) {
    assert.equal(log.positionOf(cursor!), undefined);
  }
  const future = "9".repeat(15);
  const midway = db.kind === "postgres" ? `${start}-${future}-1-2` : `${future}-1h`;
  for (const text of [future, midway]) assert.equal(await log.read(log.positionOf(log.cursorOf(text))!), undefined);
});

onEveryDatabase("a message is an entry", async (db) => {
  const { log, start } = await setUp(db);
  await log.publish(`{"a":"😀'"}`);
  const { entries } = await readAll(log, start);
  assert.deepEqual(entries.map(({ op, newRow }) => [op, newRow]), [["message", `{"a":"😀'"}`]]);
});

onEveryDatabase("a column is exact only if its collation tells all texts apart", async (db) => {
  const collate = await caseless(db);
  await db.adapter.execute(db.pick({
    postgres: `CREATE TABLE t (a text, b text ${collate}, c char(3), d int)`,
    mysql: `CREATE TABLE t (a text COLLATE utf8mb4_${await isMariaDb(db) ? "nopad" : "0900"}_bin, b text ${collate},
      c text COLLATE utf8mb4_bin, d int)`,
    sqlite: `CREATE TABLE t (a text, b text ${collate}, c text COLLATE RTRIM, d int)`,
  }));
  const { dialect, rows } = (await openLog(db.adapter)).adapter;
  assert.deepEqual(await dialect.capture!.exactColumns(rows, { name: "t" }, ["a", "b", "c", "d"]), ["a"]);
});

import assert from "node:assert/strict";
import { ensureCapture } from "../../src/changes/capture.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { openLog, readAll } from "../changes/support.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";

const only = { only: "mysql" } as const;

/** Captures the tables, and gives a function that reads what is new as `op id:value`. */
async function follow(db: TestDatabase, tables: string[], adapter = db.adapter as Adapter) {
  const capture = adapter.dialect.capture!;
  const log = await openLog(adapter, ...tables);
  let position = await log.position();
  const columns = ["id", "v"].map((name) => ({ name, type: "text" as const }));
  return async () => {
    const read = await readAll(log, position);
    position = read.position;
    return read.entries.map(({ op, table, oldRow, newRow }) =>
      `${op} ${op === "reset" ? table : capture.parseRow((newRow ?? oldRow)!, columns).map(String).join(":")}`
    );
  };
}

onEveryDatabase("rival readers each get a late commit once, and never wait for it", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY, v int)");
  const readers = [await follow(db, ["t"]), await follow(db, ["t"], await db.connect() as Adapter)];
  const readAll = () => Promise.all(readers.map((read) => read()));
  await using slow = await db.adapter.begin();
  await slow.execute("INSERT INTO t VALUES (-1, 0)");
  const ids = Array.from({ length: 2000 }, (_, i) => i);
  await db.adapter.execute(`INSERT INTO t VALUES ${ids.map((id) => `(${id}, 0)`)}`);
  for (const seen of await readAll()) assert.deepEqual(seen, ids.map((id) => `insert ${id}:0`));
  await slow.execute("UPDATE t SET v = 1 WHERE id = -1");
  await slow.commit();
  for (const seen of await readAll()) assert.deepEqual(seen, ["insert -1:0", "update -1:1"]);
}, only);

onEveryDatabase("cascades are logged once each: through levels, down a tree, and as SET NULL", async (db) => {
  const to = (table: string, action = "CASCADE") => `REFERENCES ${table} (id) ON DELETE ${action}`;
  await db.adapter.execute(`CREATE TABLE a (id int PRIMARY KEY);
    CREATE TABLE b (id int PRIMARY KEY, a int, up int, FOREIGN KEY (a) ${to("a")}, FOREIGN KEY (up) ${to("b")});
    CREATE TABLE c (id int PRIMARY KEY, a int, b int, v int,
      FOREIGN KEY (a) ${to("a")}, FOREIGN KEY (b) ${to("b")}, FOREIGN KEY (v) ${to("b", "SET NULL")});
    INSERT INTO a VALUES (1), (2);
    INSERT INTO b VALUES (10, 1, NULL), (11, 2, 10), (12, 2, 11), (13, 2, NULL), (14, 2, 13), (15, 2, 14);
    INSERT INTO c VALUES (20, 1, 10, 10), (21, 2, 12, NULL), (22, 2, NULL, 11), (23, 2, 15, NULL)`);
  const read = await follow(db, ["b", "c"]);
  const ofB = (...ids: number[]) => ids.map((id) => `delete ${id}:undefined`);
  await db.adapter.execute("DELETE FROM a WHERE id = 1");
  assert.deepEqual((await read()).sort(), [...ofB(10, 11, 12), "delete 20:10", "delete 21:null", "update 22:null"]);
  await db.adapter.execute("DELETE FROM b WHERE id = 13");
  assert.deepEqual((await read()).sort(), [...ofB(13, 14, 15), "delete 23:null"]);
  await db.adapter.execute("DROP TABLE c; DELETE FROM a");
}, only);

onEveryDatabase("triggers follow a new column, and a value too long to log does not fail its write", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY)");
  const read = await follow(db, ["t"]);
  await db.adapter.execute("ALTER TABLE t ADD v longtext");
  for (const state of ["outdated", "current"]) {
    assert.equal(await ensureCapture(db.adapter as Adapter, { name: "t" }), state);
  }
  await db.adapter.execute(`INSERT INTO t VALUES (1, '😀'), (2, REPEAT('"', @@max_allowed_packet * 0.6))`);
  assert.deepEqual(await read(), ["reset t", "insert 1:😀", "insert 2:undefined"]);
}, only);

onEveryDatabase("a key change that cascades, through levels too, resets the tables that it reaches", async (db) => {
  await db.adapter.execute(`CREATE TABLE a (id varchar(9) PRIMARY KEY, v int);
    CREATE TABLE b (id varchar(9) PRIMARY KEY, FOREIGN KEY (id) REFERENCES a (id) ON UPDATE CASCADE);
    CREATE TABLE c (id int PRIMARY KEY, v varchar(9), FOREIGN KEY (v) REFERENCES b (id) ON UPDATE CASCADE);
    INSERT INTO a VALUES ('x', 0); INSERT INTO b VALUES ('x'); INSERT INTO c VALUES (1, 'x')`);
  const read = await follow(db, ["c"]);
  await db.adapter.execute("UPDATE a SET v = 1");
  assert.deepEqual(await read(), []);
  await db.adapter.execute("UPDATE a SET id = 'X'");
  assert.deepEqual(await read(), ["reset c"]);
}, only);

onEveryDatabase("TRUNCATE is noticed, and resets the table once", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY)");
  const read = await follow(db, ["t"]);
  await db.adapter.execute("TRUNCATE t");
  for (const found of ["interrupted", "current"]) {
    assert.equal(await ensureCapture(db.adapter as Adapter, { name: "t" }), found);
  }
  assert.deepEqual(await read(), ["reset t"]);
}, only);

onEveryDatabase("a page of a bulk write reads its own rows, and not the rest of the write", async (db) => {
  await db.adapter.execute("CREATE TABLE t (id int PRIMARY KEY)");
  const log = await openLog(await db.connect({ poolSize: 1 }), "t");
  const start = await log.position();
  await db.adapter.execute(`INSERT INTO t VALUES ${Array.from({ length: 15_000 }, (_, id) => `(${id})`)}`);
  assert.equal((await readAll(log, start)).entries.length, 15_000);
  const { rows } = await log.adapter.execute("SHOW SESSION STATUS LIKE 'Handler_read%next'");
  const reads = rows.reduce((sum, row) => sum + Number(row.Value), 0);
  assert.ok(reads < 10 * 15_000, `${reads} rows were read`);
}, only);

onEveryDatabase("a cascade that waits for a row holds up no other captured write", async (db) => {
  await db.adapter.execute(`CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE t (id int PRIMARY KEY, v int);
    CREATE TABLE b (id int PRIMARY KEY, v int, a int, FOREIGN KEY (a) REFERENCES a (id) ON DELETE CASCADE);
    INSERT INTO a VALUES (1); INSERT INTO b VALUES (1, 0, 1), (2, 0, 1)`);
  const read = await follow(db, ["b", "t"]);
  await using slow = await db.adapter.begin();
  await slow.execute("UPDATE b SET v = 1 WHERE id = 2");
  const deleting = db.adapter.execute("DELETE FROM a WHERE id = 1");
  await until("the delete waits", async () => {
    const { rows } = await db.adapter.execute(
      "SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND command <> 'Sleep' AND time >= 1",
    );
    return rows.length > 0;
  });
  await db.adapter.execute("INSERT INTO t VALUES (7, 0)");
  await slow.execute("UPDATE b SET v = 2 WHERE id = 2");
  await slow.commit();
  await deleting;
  assert.deepEqual((await read()).sort(), ["delete 1:0", "delete 2:2", "insert 7:0", "update 2:1", "update 2:2"]);
}, only);

import assert from "node:assert/strict";
import { AbortError, QueryBuilder, TimeoutError } from "../../mod.ts";
import { Account, names, open, withEveryPool } from "../support/accounts.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

/** Runs for minutes. SQLite can only stop between statements, so there it is many short ones. */
function endless({ pick }: TestDatabase) {
  const count =
    "with recursive n (i) as (select 1 union all select i + 1 from n where i < 200000) select max(i) from n;";
  return pick({
    postgres: "select pg_sleep(600)",
    mysql: "select count(*) from (select sleep(600) as a union all select sleep(600)) as t",
    sqlite: count.repeat(5000),
  });
}

onEveryDatabase("waiting for a connection ends at acquireTimeout or on a signal", async (db) => {
  await db.sync(Account);
  const adapter = await db.connect({ poolSize: 1, acquireTimeout: 1000 });
  await using held = await adapter.begin();
  const controller = new AbortController();
  const { signal } = controller;
  const timedOut = { name: "TimeoutError", message: /within 1000 ms.*"poolSize"/ };
  const waits = Promise.all([
    assert.rejects(adapter.execute("insert into accounts (name) values ('a')", [], { signal }), AbortError),
    assert.rejects(adapter.transaction((tx) => open(tx, "b"), { signal }), AbortError),
    assert.rejects(open(adapter, "c"), timedOut),
    assert.rejects(adapter.transaction((tx) => open(tx, "d")), timedOut),
  ]);
  controller.abort();
  await waits;

  await using _nested = await held.begin();
  await assert.rejects(names(held), /nested transaction is still open/);
  await held.rollback();
  assert.deepEqual(await names(adapter), []);
});

onEveryDatabase("SQLite waits for another program's write lock until acquireTimeout", async (db) => {
  await db.sync(Account);
  await using writer = await (await db.connect()).begin();
  await assert.rejects(open(await db.connect({ acquireTimeout: 50 }), "a"), /kept .*test\.db locked for 50 ms/);
  const patient = open(db.adapter, "b");
  await writer.commit();
  await patient;
  assert.deepEqual(await names(db.adapter), ["b"]);
}, { only: "sqlite" });

onEveryDatabase("statementTimeout stops a statement, and the connection lives on", async (db) => {
  await db.sync(Account);
  const adapter = await db.connect({ poolSize: 1, statementTimeout: 700 });
  await assert.rejects(adapter.execute(endless(db)), { name: "TimeoutError", message: /statementTimeout/ });
  await assert.rejects(adapter.transaction((tx) => open(tx, "a").then(() => tx.execute(endless(db)))), TimeoutError);
  assert.deepEqual(await names(adapter), []);
});

withEveryPool("a signal stops work between statements and between streamed rows", async (db) => {
  const { adapter } = db;
  const signal = AbortSignal.abort("my reason");
  const sent = await db.statements(async () => {
    const aborted = { name: "AbortError", cause: "my reason" };
    await assert.rejects(adapter.execute("select 1", [], { signal }), aborted);
    await assert.rejects(adapter.transaction(names, { signal }), aborted);
    await assert.rejects(new QueryBuilder().from("accounts").execute(adapter, { signal }), aborted);
    await assert.rejects(new QueryBuilder().insert("accounts", { name: "a" }).execute(adapter, { signal }), aborted);
    await assert.rejects(Account.query().signal(signal).all(), aborted);
  });
  assert.deepEqual(sent, []);

  const late = new AbortController();
  const work = adapter.transaction((tx) => open(tx, "a").then(() => late.abort()), { signal: late.signal });
  await assert.rejects(work, AbortError);
  assert.deepEqual(await names(adapter), []);

  await Account.createMany([{ name: "a" }, { name: "b" }]);
  const reading = new AbortController();
  const stream = Account.query().signal(reading.signal).stream();
  await stream.next();
  reading.abort();
  await assert.rejects(stream.next(), AbortError);
});

withEveryPool("a signal stops a statement that is running", async (db) => {
  const { adapter } = db;
  await assert.rejects(adapter.execute(endless(db), [], { signal: AbortSignal.timeout(200) }), AbortError);
  const work = adapter.transaction((tx) => open(tx, "a").then(() => tx.execute(endless(db))), {
    signal: AbortSignal.timeout(200),
  });
  await assert.rejects(work, AbortError);
  assert.deepEqual(await names(adapter), []);
}, { skip: { sqlite: "node:sqlite cannot interrupt a statement" } });

onEveryDatabase(
  "a signal on a statement that waits behind a slow one on its connection spares that one",
  async (db) => {
    await db.sync(Account);
    await open(db.adapter, "a");
    const adapter = await db.connect({ poolSize: 1 });
    const [rename, sleep] = ["update accounts set name = $1", "select pg_sleep($1)"];
    // The driver sends a statement behind another only once it knows both.
    await adapter.execute(rename, ["b"]);
    await adapter.execute(sleep, [0]);
    await using holder = await db.adapter.begin();
    await holder.execute(rename, ["c"]);

    const blocked = adapter.execute(rename, ["d"]);
    await assert.rejects(adapter.execute(sleep, [600], { signal: AbortSignal.timeout(200) }), AbortError);
    await holder.commit();
    assert.equal((await blocked).rowCount, 1);
    assert.deepEqual(await names(adapter), ["d"]);
  },
  { only: "postgres" },
);

import assert from "node:assert/strict";
import { ConfigError, StatelessPoolManager as Manager, syncSchema } from "../../mod.ts";
import { poolFor } from "../../src/serverless/pool/manager.ts";
import { resolveSettings } from "../../src/serverless/pool/settings.ts";
import { Account, names, open } from "../support/accounts.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { pause, withPools } from "./pool_support.ts";

function withDatabaseUrl(url: string | undefined) {
  const set = (value?: string) => value ? Deno.env.set("DATABASE_URL", value) : Deno.env.delete("DATABASE_URL");
  const before = Deno.env.get("DATABASE_URL");
  set(url);
  return { [Symbol.asyncDispose]: () => (set(before), Manager.shutdown()) };
}

withPools("the pool connects at the first statement, and reuses that connection", async (_, makePool) => {
  const pool = makePool();
  await pool.idle();
  assert.equal(pool.stats.opened, 0);
  for (const name of ["a", "b", "c"]) {
    await open(makePool().adapter, name);
    await pool.idle();
  }
  assert.deepEqual(await names(pool.adapter), ["a", "b", "c"]);
  assert.partialDeepStrictEqual(Manager.getStats(), { maxConnections: 2, opened: 1, total: 1, idle: 1, active: 0 });
});

onEveryDatabase("a cold pool knows its dialect in time for schema changes and queries", async (db) => {
  await using _ = withDatabaseUrl(db.url);
  const cold = async () => (await Manager.shutdown(), poolFor(undefined).adapter);
  await syncSchema(await cold(), [Account]);
  await syncSchema(await cold(), [Account]);
  await (await cold()).schema.createTable("notes", { columns: { text: { type: "varchar", length: 9 } } });
  assert.equal(await (await cold()).schema.hasTable("notes"), true);
  await Account.using(await cold()).create({ name: "Ada" });
  await Account.using(await cold()).upsert({ name: "Ada", balance: 3 }, { on: ["name"] });
  assert.deepEqual(await Account.using(await cold()).where({ name: "Ada" }).orderBy("name").pluck("balance"), [3]);
});

withPools("models find the pool, unless another adapter is connected", async (db, makePool) => {
  const pool = makePool();
  const other = await db.connect();
  await db.adapter.disconnect();
  await Account.create({ name: "a" });
  assert.equal(pool.stats.acquired, 0);
  await other.disconnect();
  await assert.rejects(
    pool.adapter.transaction(async () => {
      await Account.create({ name: "b" });
      throw new Error("undo");
    }),
    /undo/,
  );
  assert.deepEqual(await Account.query().pluck("name"), ["a"]);
  await Manager.shutdown();
  await assert.rejects(Account.query().count(), /No database is connected/);
});

withPools("callers beyond maxConnections are served in the order in which they came", async (_, makePool) => {
  const pool = makePool();
  const held = [await Manager.getConnection(), await Manager.getConnection()];
  const served: number[] = [];
  const ask = (i: number) => pool.adapter.transaction(() => served.push(i));
  const early = [0, 1, 2, 3].map(ask);
  await until("all are in line", () => pool.stats.waiting === 4);
  assert.partialDeepStrictEqual(pool.stats, { total: 2, active: 2, idle: 0 });
  await Promise.all([Manager.releaseConnection(held[0]), ...early, ask(4)]);
  assert.deepEqual(served, [0, 1, 2, 3, 4]);
  assert.equal(pool.stats.opened, 2);
});

withPools("a wait ends with its time-out, its signal, or the shutdown", async (_, makePool) => {
  const { adapter } = makePool({ maxConnections: 1, acquireTimeout: 30 });
  const held = await Manager.getConnection();
  await assert.rejects(Manager.getConnection(), { name: "TimeoutError", message: /1 of 1 in use.*"maxConnections"/ });
  const stop = new AbortController();
  const aborted = adapter.execute("select 1", [], { signal: stop.signal });
  stop.abort();
  await assert.rejects(aborted, { name: "AbortError" });
  assert.partialDeepStrictEqual(Manager.getStats(), { waiting: 0, timedOut: 1, active: 1 });
  await Promise.all([assert.rejects(adapter.execute("select 1"), /was shut down/), Manager.shutdown()]);
  await assert.rejects(held.execute("select 1"), /was released/);
  await assert.rejects(adapter.execute("select 1"), /was shut down/);
});

withPools("a raw transaction commits, or is rolled back at release", async (db, makePool) => {
  const pool = makePool({ maxConnections: 1 });
  const connection = await Manager.getConnection();
  await connection.execute("BEGIN");
  await open(connection, "kept");
  await connection.execute("COMMIT");
  await connection.execute("BEGIN");
  await open(connection, "lost");
  await assert.rejects(open(connection, "kept"), { name: "UniqueViolationError" });
  // Not awaited, as by a careless caller.
  const released = Manager.releaseConnection(connection);
  await pool.idle();
  assert.partialDeepStrictEqual(pool.stats, { active: 0, idle: 1, opened: 1 });
  await released;
  await open(pool.adapter, "later");
  assert.deepEqual(await names(db.adapter), ["kept", "later"]);
});

withPools("Rex's transactions and callbacks nest inside a raw one", async (db, makePool) => {
  makePool();
  await using connection = await Manager.getConnection();
  const heard: string[] = [];
  for (const end of ["ROLLBACK", "COMMIT"]) {
    await connection.execute("BEGIN");
    await assert.rejects(connection.transaction((tx) => open(tx, null!)), { name: "NotNullViolationError" });
    await connection.transaction(async (tx) => {
      await Account.using(tx).create({ name: end });
      await tx.afterCommit(() => heard.push(end));
    });
    assert.deepEqual([heard, await names(db.adapter)], [[], []]);
    await connection.execute(end);
  }
  assert.deepEqual([heard, await names(db.adapter)], [["COMMIT"], ["COMMIT"]]);
});

withPools("a release ends what begin() or a failed script left open", async (db, makePool) => {
  const { adapter } = makePool({ maxConnections: 1 });
  for (const readOnly of [false, true]) {
    const connection = await Manager.getConnection();
    const tx = await connection.begin({ readOnly });
    if (!readOnly) await open(tx, "lost");
    await Manager.releaseConnection(connection);
    await assert.rejects(tx.commit(), /rolled back/);
  }
  await assert.rejects(adapter.execute("BEGIN; insert into accounts (name) values ('half'); select nope; COMMIT"));
  await open(adapter, "kept");
  assert.deepEqual(await names(db.adapter), ["kept"]);
});

withPools("a released connection is refused, and a second release frees nobody else's", async (_, makePool) => {
  const pool = makePool({ maxConnections: 1 });
  const first = await Manager.getConnection();
  const ada = await Account.using(first).create({ name: "Ada" });
  await Manager.releaseConnection(first);
  const second = await Manager.getConnection();
  await Manager.releaseConnection(first);
  await pool.idle();
  assert.equal(pool.stats.active, 1);
  await assert.rejects(first.execute("select 1"), { name: "ConnectionError", message: /was released/ });
  await assert.rejects(first.transaction(() => {}), /was released/);
  await assert.rejects(Manager.releaseConnection(pool.adapter), ConfigError);
  await assert.rejects(Manager.releaseConnection(undefined!), ConfigError);
  await Manager.releaseConnection(second);
  await ada.delete();
  assert.deepEqual(await names(pool.adapter), []);
});

withPools("age and idle time are judged by the wall clock at checkout", async (_, makePool) => {
  const now = Date.now;
  for (const limit of [{ idleTimeout: 60_000 }, { idleTimeout: 0, maxAge: 60_000 }]) {
    const pool = makePool(limit);
    await pool.adapter.execute("select 1");
    // As after a freeze: the clock has moved on, and no timer has fired.
    Date.now = () => now() + 61_000;
    await pool.adapter.execute("select 1").finally(() => Date.now = now);
    assert.partialDeepStrictEqual(pool.stats, { opened: 2, closed: 1, probed: 0, total: 1 });
    await Manager.shutdown();
  }
});

withPools("in a process that keeps running, an idle connection is closed unasked", async (_, makePool) => {
  const pool = makePool({ idleTimeout: 20 });
  await pool.adapter.execute("select 1");
  await until("it is closed", () => pool.stats.total === 0);
  assert.equal(pool.stats.closed, pool.stats.opened);
});

Deno.test("a database in memory has one connection, which is never replaced", async () => {
  await using _ = withDatabaseUrl(undefined);
  const pool = poolFor({ url: "sqlite::memory:", maxConnections: 5, idleTimeout: 1, maxAge: 1 });
  await syncSchema(pool.adapter, [Account]);
  await pause(5);
  await Promise.all(["a", "b"].map((name) => Account.create({ name })));
  assert.deepEqual(await names(pool.adapter), ["a", "b"]);
  assert.partialDeepStrictEqual(pool.stats, { maxConnections: 1, opened: 1 });
});

Deno.test("the manager takes the rest from DATABASE_URL, and shares its pool with the handlers", async () => {
  const url = "postgres://ada@127.0.0.1/app";
  await using _ = withDatabaseUrl(url);
  const config = { database: "postgres", maxConnections: 10, idleTimeout: 30000 };
  // As createLambdaHandlers does, when it comes first in the module.
  poolFor(url);
  Manager.initialize(config);
  const pool = poolFor(undefined);
  Manager.initialize({ ...config });
  assert.equal(pool.adapter.database.label, url);
  assert.equal(Manager.getStats().maxConnections, 10);
  for (const same of [undefined, url, { url }, config]) assert.equal(poolFor(same), pool);
  for (const other of [`${url}2`, { url, maxConnections: 3 }]) assert.notEqual(poolFor(other), pool);
  assert.equal(poolFor({ database: "postgres", host: "127.0.0.1" }).settings.config.username, undefined);
  assert.throws(() => Manager.initialize({ maxConnections: 1 }), /already has a pool/);
  await pool.close();
  assert.equal(Manager.getStats().maxConnections, 0);
  assert.equal(poolFor(url).stats.maxConnections, 2);
});

Deno.test("a pool's config is checked before anything connects", async () => {
  await using _ = withDatabaseUrl(undefined);
  await assert.rejects(Manager.getConnection(), /DATABASE_URL is not set/);
  const url = "sqlite::memory:";
  assert.throws(() => Manager.initialize({ url, maxConnections: 0 }), /"maxConnections" must be a whole number/);
  assert.throws(() => Manager.initialize({ url, maxConnection: 1 } as never), /Did you mean "maxConnections"/);
  assert.throws(() => Manager.initialize({ url, password: 1 as never }), /"password" must be/);
  Deno.env.set("DATABASE_URL", url);
  assert.throws(() => Manager.initialize({ database: "postgres" }), /DATABASE_URL names a sqlite database/);
});

Deno.test("an RDS Proxy's host turns named prepared statements off", () => {
  const host = "app.proxy-abc123.eu-west-1.rds.amazonaws.com";
  assert.equal(resolveSettings({ database: "postgres", host }).config.pooler, true);
  assert.equal(resolveSettings({ database: "postgres", host, pooler: false }).config.pooler, false);
  assert.equal(resolveSettings({ database: "postgres", host: host.replace("proxy-", "") }).config.pooler, undefined);
});

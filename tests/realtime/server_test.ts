import assert from "node:assert/strict";
import { BaseModel, DatabaseFactory, Model, PrimaryKey, RealTimeSync } from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { captureReports } from "../support/reports.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";

@Model({ tableName: "notes" })
class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
}

const connect = (sync: RealTimeSync, query = "", headers?: Record<string, string>) =>
  openSocket(`ws://127.0.0.1:${sync.port}${query}`, headers);

onEveryDatabase("writes wait for capture, also on a table or a model that comes later", async (db) => {
  using reports = captureReports();
  await using sync = new RealTimeSync({ port: 0 });
  await sync.start();
  await using socket = await connect(sync);
  await db.sync(Note);
  BaseModel.initializeRealTimeSync(sync);
  await db.adapter.transaction(() => Note.create({}));
  assert.deepEqual(await socket.next(), { type: "NOTE_CREATED", payload: { id: 1 } });

  @Model({ tableName: "latecomers" })
  class Latecomer extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  await Note.create({});
  assert.match(reports.text(), /latecomers yet, and will retry/);
  await db.sync(Latecomer);
  await Latecomer.create({});
  assert.deepEqual((await socket.take(2)).map(({ type }) => type), ["NOTE_CREATED", "LATECOMER_CREATED"]);
}, { config: { poolSize: 1 } });

onEveryDatabase("a table that another program creates is picked up, and a subclass watches only itself", async (db) => {
  @Model({ tableName: "ignored" })
  class Ignored extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  using reports = captureReports();
  await db.sync(Ignored);
  await using sync = new RealTimeSync({ port: 0, adapter: db.adapter });
  await Note.initializeRealTimeSync(sync);
  await sync.start();
  await using socket = await connect(sync);
  const other = await db.connect();
  await other.schema.createTable("notes", { columns: { id: { type: "integer", generated: true } } });
  await until("capture is installed", () => /Installed.*notes/.test(reports.text()));
  await Ignored.create({});
  await other.execute("INSERT INTO notes VALUES (7)");
  assert.deepEqual(await socket.next(), { type: "NOTE_CREATED", payload: { id: 7 } });
});

onEveryDatabase("an emitted event waits for the commit, and follows its changes", async (db) => {
  using reports = captureReports();
  await db.sync(Note);
  await using sync = new RealTimeSync({ port: 0, models: [Note] });
  await sync.start();
  await Note.create({});
  await using socket = await connect(sync);
  const { emit } = sync.getEventEmitter();
  await assert.rejects(db.adapter.transaction(() => {
    emit({ type: "NEVER" });
    throw new Error("no");
  }));
  await db.adapter.transaction(async () => {
    emit({ type: "DONE", payload: { version: 3n } });
    await Note.create({});
  });
  assert.deepEqual(await socket.take(2), [{ type: "NOTE_CREATED", payload: { id: 2 } }, {
    type: "DONE",
    payload: { version: "3" },
  }]);
  for (const payload of [1, 2]) emit({ type: "NOTE_CREATED", payload });
  assert.deepEqual((await socket.take(2)).map(({ payload }) => payload), [1, 2]);
  assert.equal(reports.lines.filter((line) => line.includes("sends NOTE_CREATED itself")).length, 1);
});

Deno.test("events need no database, and reach only the clients that are let in and chosen", async () => {
  using _reports = captureReports();
  await using sync = new RealTimeSync({
    port: 0,
    authenticate({ token }) {
      if (token === "bad") throw new Error("no");
      return token ? { name: token, exp: token === "brief" ? Date.now() / 1000 + 0.5 : undefined } : null;
    },
  });
  await sync.start();
  await assert.rejects(connect(sync, "?token=bad"), /refused/);
  await using ada = await connect(sync, "", { authorization: "Bearer ada" });
  await using anonymous = await connect(sync);
  await using brief = await connect(sync, "?token=brief");
  const { emit } = sync.getEventEmitter();
  emit({ type: "ADA" }, { to: (user) => user!.name === "ada" });
  emit({ type: "NO ONE" }, { to: (() => Promise.resolve(true)) as never });
  emit({ type: "NO ONE" }, { to: (() => Promise.reject(new Error("It must not end the process."))) as never });
  emit({ type: "ALL" });
  assert.deepEqual((await ada.take(2)).map(({ type }) => type), ["ADA", "ALL"]);
  assert.deepEqual(await anonymous.next(), { type: "ALL", payload: null });
  assert.equal((await brief.closed).code, 4401);
  assert.throws(() => emit("PING" as never), /takes an event/);

  await assert.rejects(new RealTimeSync({ port: sync.port }).start(), /in use/);
  emit({ type: "LAST" });
  await sync.stop();
  assert.deepEqual([(await ada.closed).code, (await ada.next()).type], [1001, "LAST"]);
  await sync.start();
  await using again = await connect(sync);
  emit({ type: "AGAIN" });
  assert.equal((await again.next()).type, "AGAIN");
});

Deno.test("a client that never reads is cut off, and the others go on", async () => {
  await using sync = new RealTimeSync({ port: 0, authenticate: ({ token }) => ({ token }) });
  await sync.start();
  await using reader = await connect(sync);
  using stalled = await Deno.connect({ hostname: "127.0.0.1", port: sync.port });
  await stalled.write(new TextEncoder().encode(
    "GET /?token=stalled HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
      "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n",
  ));
  await stalled.read(new Uint8Array(1024));
  let offered = 0;
  for (let i = 0; i < 40; i++) {
    sync.getEventEmitter().emit({ type: "BIG", payload: "x".repeat(1 << 20) }, {
      to: (user) => (offered += +!!user!.token, true),
    });
    await reader.next();
  }
  assert.ok(offered > 3 && offered < 40, `${offered}`);
});

onEveryDatabase("a write waits for a routine check that has just found its table", async (db) => {
  using _reports = captureReports();
  await using sync = new RealTimeSync({ port: 0, models: [Note] });
  await sync.start();
  await using socket = await connect(sync);
  await db.adapter.schema.createTable("notes", { columns: { id: { type: "integer", generated: true } } });
  const { promise: checking, resolve } = Promise.withResolvers<void>();
  const stop = db.adapter.onQuery(({ sql, background }) => background && sql.includes("rex_meta") && resolve());
  await checking.finally(stop);
  await Note.create({});
  assert.equal((await socket.next()).type, "NOTE_CREATED");
});

onEveryDatabase("a model whose scope throws does not hold up the others", async (db) => {
  @Model({ tableName: "tenants", defaultScope: () => assert.fail("There is no current tenant") })
  class Tenant extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  using reports = captureReports();
  await db.sync(Note, Tenant);
  await using sync = new RealTimeSync({ port: 0, models: [Note, Tenant] });
  await sync.start();
  await using socket = await connect(sync);
  await Tenant.create({});
  await Note.create({});
  assert.equal((await socket.next()).type, "NOTE_CREATED");
  assert.match(reports.text(), /Tenant cannot be sent. There is no current tenant/);
});

onEveryDatabase("a sync that starts before its adapter connects misses no write", async (db) => {
  using _reports = captureReports();
  await db.sync(Note);
  await using adapter = DatabaseFactory.createAdapter(db.url);
  await using sync = new RealTimeSync({ port: 0, adapter, models: [Note] });
  await sync.start();
  await using socket = await connect(sync);
  await adapter.connect();
  await Note.using(adapter).create({});
  assert.equal((await socket.next()).type, "NOTE_CREATED");
});

onEveryDatabase("a sync with no adapter follows the default one when that is replaced", async (db) => {
  using _reports = captureReports();
  await db.sync(Note);
  await using sync = new RealTimeSync({ port: 0, models: [Note] });
  await sync.start();
  await using socket = await connect(sync);
  await db.adapter.disconnect();
  await db.connect();
  await Note.create({});
  assert.equal((await socket.next()).type, "NOTE_CREATED");
});

onEveryDatabase("changes go on after every table was dropped and made again", async (db) => {
  using _reports = captureReports();
  await db.sync(Note);
  await using sync = new RealTimeSync({ port: 0, models: [Note] });
  await sync.start();
  await using socket = await connect(sync);
  await Note.createMany([{}, {}, {}]);
  await socket.take(3);
  await db.adapter.execute(
    ["notes", "rex_changes", "rex_changes_state", "rex_meta"].map((name) => `DROP TABLE IF EXISTS ${name}`).join(";"),
  );
  await db.sync(Note);
  await Note.create({});
  assert.deepEqual(await socket.next(), { type: "NOTE_CREATED", payload: { id: 1 } });
});

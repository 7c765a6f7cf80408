import assert from "node:assert/strict";
import { join } from "node:path";
import { ConfigError, ConnectionError, DatabaseFactory, OrmError, QueryBuilder, syncSchema } from "../../mod.ts";
import { Account, names, NO_SERVER, open } from "../support/accounts.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { freePort } from "../support/programs.ts";

onEveryDatabase("an adapter works between connect and disconnect, however often those are called", async (db) => {
  const adapter = DatabaseFactory.createAdapter(db.url);
  const notConnected = { name: "ConnectionError", message: /Await adapter\.connect\(\)/ };
  await assert.rejects(adapter.execute("select 1"), notConnected);
  await adapter.disconnect();
  for (let round = 0; round < 2; round++) {
    await Promise.all([adapter.connect(), adapter.connect()]);
    const underWay = adapter.execute("select 1 as n");
    await Promise.all([adapter.disconnect(), adapter.disconnect()]);
    assert.deepEqual(await underWay, { rows: [{ n: 1 }], rowCount: 1 });
    await assert.rejects(adapter.transaction(() => {}), notConnected);
  }
  {
    await using scoped = adapter;
    await scoped.connect();
    await scoped.transaction((tx) => assert.rejects(tx.disconnect(), /A transaction cannot disconnect/));
  }
  await assert.rejects(adapter.execute("select 1"), notConnected);
});

onEveryDatabase("disconnect rolls back a forgotten transaction, which has no hold on a new connection", async (db) => {
  await db.sync(Account);
  const forgotten = await db.adapter.begin();
  await open(forgotten, "lost");
  await db.adapter.disconnect();
  await db.adapter.connect();
  await db.adapter.transaction(async (tx) => {
    await open(tx, "kept");
    await assert.rejects(open(forgotten, "late"), OrmError);
    await forgotten.rollback();
  });
  assert.deepEqual(await names(db.adapter), ["kept"]);
}, { config: { poolSize: 1 } });

onEveryDatabase("a server or a database that is not there is named, without the password", async (db) => {
  const closed = { url: db.url, host: "127.0.0.1", port: freePort(), password: "hunter2" };
  await assert.rejects(db.connect(closed), (error) => {
    assert.ok(error instanceof ConnectionError);
    assert.match(error.message, new RegExp(`127.0.0.1:${closed.port}.*running`));
    assert.doesNotMatch(Deno.inspect(error), /hunter2/);
    return true;
  });
  // One try only, since PgBouncer holds the next back for 15 seconds.
  const message = db.target.label === "postgres" ? /rex_none.*Create the database/ : /rex_none/;
  await assert.rejects(db.connect({ databaseName: "rex_none" }), { name: "ConnectionError", message });
}, { skip: NO_SERVER });

onEveryDatabase("SQLite makes missing folders, and refuses a file that is no database", async (db) => {
  const databasePath = join(db.folder, "a", "b", "app.db");
  await (await db.connect({ databasePath })).execute("create table t (n int)");
  assert.ok((await Deno.stat(databasePath)).isFile);
  const notes = join(db.folder, "notes.txt");
  await Deno.writeTextFile(notes, "Not a database. ".repeat(100));
  await assert.rejects(db.connect({ databasePath: notes }), { name: "ConnectionError", message: /notes\.txt/ });
}, { only: "sqlite" });

onEveryDatabase("the adapter is the argument, the instance's own, the default, or the only one", async (db) => {
  await using other = DatabaseFactory.createAdapter("sqlite::memory:");
  await other.connect();
  await db.sync(Account);
  await syncSchema(other, [Account]);

  await Account.create({ name: "default" });
  const own = await Account.using(other).create({ name: "first" });
  own.name = "own";
  await own.save();
  await new Account().assign({ name: "argument" }).save(other);
  assert.deepEqual([await names(db.adapter), await names(other)], [["default"], ["argument", "own"]]);
  await assert.rejects(new QueryBuilder().from("accounts").execute({} as never), ConfigError);

  const rival = await db.connect({ default: true });
  await assert.rejects(Account.query().count(), /3 databases are connected, and 2 of them are marked/);
  await Promise.all([rival.disconnect(), db.adapter.disconnect()]);
  const unmarked = await db.connect();
  await assert.rejects(Account.query().count(), /none of them is marked `default: true`/);
  await unmarked.disconnect();
  assert.equal(await Account.query().count(), 2);
  await other.disconnect();
  await assert.rejects(Account.query().count(), /No database is connected/);
});

import assert from "node:assert/strict";
import { BaseModel, Model, PrimaryKey } from "../../mod.ts";
import type { RealTimeSyncOptions } from "../../src/realtime/real_time_sync.ts";
import { openSocket } from "../support/clients.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { until } from "../support/until.ts";
import { authenticate, type Message, serving, tokenOf } from "./sockets_support.ts";

@Model({ tableName: "notes", access: "public" })
class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
}

const channels = { room: { subscribe: true, publish: true } };
const join = (state?: unknown) => ({ type: "join", id: 1, channel: "room", state });

async function server(db: TestDatabase, options: RealTimeSyncOptions = {}) {
  return await serving({ adapter: options.adapter ?? await db.connect(), channels, ...options });
}

async function logged(db: TestDatabase) {
  return Number((await db.adapter.execute("SELECT COUNT(*) AS n FROM rex_changes")).rows[0].n);
}

onEveryDatabase("changes, cursors, events, messages, presence and revocations cross servers", async (db) => {
  await db.sync(Note);
  await using a = await server(db, { models: [Note] });
  await using b = await server(db, { models: [Note] });
  const feed = { type: "changes", id: 2, model: "Note" };
  const ada = await a.signIn({ id: 1 }, join("ada"), feed);
  const { cursor } = await ada.next("ready", 2);
  await ada.sees(1, ["ada"]);
  await using bare = await openSocket(b.url);
  await Note.create({});
  a.emit({ type: "DONE", payload: "\0 😀" });
  assert.deepEqual(await bare.take(2), [{ type: "NOTE_CREATED", payload: { id: 1 } }, {
    type: "DONE",
    payload: "\0 😀",
  }]);

  const bob = await b.signIn({ id: 2 }, join("bob"), { ...feed, after: cursor });
  assert.deepEqual((await bob.next("changes")).changes.map(({ key }: Message) => key), [{ id: 1 }]);
  assert.deepEqual(await ada.sees(1, ["ada", "bob"]), await bob.sees(1, ["ada", "bob"]));

  const [before, numbers] = [await logged(db), [...Array(100).keys()]];
  ada.send(...numbers.map((message) => ({ type: "publish", id: 10 + message, channel: "room", message })));
  for (const client of [bob, ada]) {
    for (const number of numbers) assert.equal((await client.next("message")).message, number);
  }
  assert.ok(await logged(db) - before < 10);

  a.sync.revoke(2);
  assert.equal(await bob.closed, 4401);
  await ada.sees(1, ["ada"]);
  assert.deepEqual(ada.inbox.filter(({ type }) => type === "message"), []);

  const eve = await b.signIn(null, join());
  await eve.sees(1, ["ada"]);
  await a.sync.stop();
  await eve.sees(1, []);
});

onEveryDatabase("an event reaches only whom its `to` admits on another server, in order", async (db) => {
  class Account {
    get banned() {
      return true;
    }
  }
  await using a = await server(db);
  await using b = await server(db, {
    authenticate({ token }) {
      const user = authenticate({ token });
      return user?.account ? new Account() : user && { ...user, since: new Date(user.since) };
    },
  });
  const users = [{ id: 1, since: 1 }, { id: 2, since: 9 }, { id: 3, since: 1, banned: true }, { account: true }, null];
  const clients = await Promise.all(users.map((user) => b.signIn(user)));
  await using bare = await openSocket(`${b.url}?token=${tokenOf(users[0])}`);
  a.emit({ type: "OLD" }, { to: (user) => user !== null && !user.banned && !(user.since > new Date(5)) });
  a.emit({ type: "NAMED" }, { users: ["2", 3], to: (user) => !user?.banned });
  await new Promise((resolve) => setTimeout(resolve, 30));
  a.emit({ type: "THIRD" }, { users: [3] });
  a.emit({ type: "ALL" });
  const expected = [["OLD", "ALL"], ["NAMED", "ALL"], ["THIRD", "ALL"], ["ALL"], ["ALL"]];
  for (const [i, types] of expected.entries()) {
    for (const type of types) assert.equal((await clients[i].next("event")).event.type, type);
  }
  assert.deepEqual((await bare.take(2)).map(({ type }) => type), expected[0]);
  assert.match(b.reports.text(), /not plain data/);
  assert.throws(() => a.emit({ type: "X" }, { users: undefined }), /list of users' ids/);
});

onEveryDatabase("a server that is alone writes nothing while idle", async (db) => {
  await using a = await server(db, { sockets: { heartbeat: 100 } });
  const ada = await a.signIn(null, join("ada"));
  ada.keepAlive();
  const beats = async () => {
    ada.inbox.length = 0;
    for (let i = 0; i < 3; i++) await ada.next("pong");
    return await logged(db);
  };
  assert.equal(await beats(), await beats());
}, { only: "sqlite" });

onEveryDatabase(
  "a server that is cut off loses its presence, and on its return sends what waited, once",
  async (db) => {
    await using relay = await startRelay(db.url);
    const sockets = { heartbeat: 200 };
    await using a = await server(db, { sockets, adapter: await db.connect({ url: relay.url }) });
    await using b = await server(db);
    const [ada, bob] = [await a.signIn(null, join("ada")), await b.signIn(null, join())];
    ada.keepAlive();
    await bob.sees(1, ["ada"]);
    relay.redirect();
    relay.cutAll();
    a.sync.publish("room", "during");
    assert.equal((await ada.next("message")).message, "during");
    await bob.sees(1, []);
    relay.loseAnswerTo(/during/);
    relay.redirect(db.url);
    await bob.sees(1, ["ada"]);
    a.sync.publish("room", "after");
    for (const message of ["during", "after"]) assert.equal((await bob.next("message")).message, message);
  },
  { skip: { sqlite: "it has no connection to cut" } },
);

onEveryDatabase("a server that lost its place in the log closes its sockets, which missed events", async (db) => {
  await using relay = await startRelay(db.url);
  await db.sync(Note);
  await using a = await server(db, { models: [Note], adapter: await db.connect({ url: relay.url }) });
  const ada = await a.signIn();
  await using bare = await openSocket(a.url);
  relay.redirect();
  relay.cutAll();
  await Note.create({});
  await using _pruner = await server(db, { capture: { maxAge: 1 } });
  await until("the log is pruned", async () => await logged(db) === 0);
  relay.redirect(db.url);
  assert.deepEqual([await ada.closed, (await bare.closed).code], [4008, 4008]);
}, { only: "postgres" });

onEveryDatabase("16 MiB of messages wait for the log, and past that only a revocation does", async (db) => {
  await using a = await server(db);
  await using b = await server(db);
  const text = "x".repeat(1_000_000);
  for (const [count, kept] of [[16, 16], [300, 17]]) {
    await using reader = await b.signIn(null, join());
    const revoked = await b.signIn({ id: count });
    await reader.next("ready");
    for (let i = 0; i < count; i++) a.sync.publish("room", [i, text]);
    a.sync.revoke(count);
    assert.equal(await revoked.closed, 4401);
    b.sync.publish("room", ["end"]);
    for (const place of [...Array(kept).keys(), "end"]) assert.equal((await reader.next("message")).message[0], place);
    assert.equal(/Other servers miss some/.test(b.reports.text()), count > kept);
  }
}, { only: "sqlite" });

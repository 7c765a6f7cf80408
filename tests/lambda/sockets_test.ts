import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { BaseModel, Column, createHandler, gt, Model, PrimaryKey } from "../../mod.ts";
import { poolFor } from "../../src/serverless/pool/manager.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { FRAME_LIMIT } from "./emulator/gateway.ts";
import { deploy, type Json, Note, Shelf } from "./socket_support.ts";

const GRAPHQL = "graphql-transport-ws";
const ONCE = { only: "postgres" } as const;

onEveryDatabase("on Lambda, all three kinds of client hear of a mutation, under their own rules", async (db) => {
  await using app = await deploy(db);
  const [ada, bob] = [app.client("ada"), app.client("bob")];
  const lives = [ada, bob].map((client) => client.live("Note", { orderBy: [{ id: "ASC" }], include: { shelf: true } }));
  for (const live of lives) live.subscribe(() => {});
  const changes: Json[] = [];
  await bob.changes("Note", {}, (change) => changes.push(change)).ready;
  const bare = await app.raw(undefined, "bob");
  const list = app.subscribe("subscription { liveNotes { text } }", "bob");
  await until("the lists have come", () => list.results.length > 0 && lives.every(({ rows }) => rows));

  await app.graphql(`mutation { createShelf(input: { name: "top" }) { id } }`);
  await app.add({ text: "mine", shared: false });
  await app.add({ text: "ours", shelfId: 1 });
  // It was posted before the invocation returned.
  assert.deepEqual(app.posted(bare.id).map(({ type, payload }) => [type, payload.text]), [
    ["SHELF_CREATED", undefined],
    ["NOTE_CREATED", "ours"],
  ]);
  await app.graphql(`mutation { updateShelf(id: 1, input: { name: "low" }) { id } }`);
  await until("the includes follow", () => lives.every(({ rows }) => (rows!.at(-1) as Json)?.shelf?.name === "low"));
  assert.deepEqual(lives.map(({ rows }) => rows!.map(({ text }) => text)), [["mine", "ours"], ["ours"]]);

  await app.graphql("mutation { updateNote(id: 2, input: { shared: false }) { id } }");
  await until("the row has left", () => changes.length === 2 && list.results.length === 3 && !lives[1].rows!.length);
  assert.deepEqual(changes.map(({ op, key, row }) => [op, key, row?.text]), [
    ["insert", { id: 2 }, "ours"],
    ["delete", { id: 2 }, undefined],
  ]);
  assert.deepEqual(list.results.map(({ liveNotes }) => liveNotes), [[], [{ text: "ours" }], []]);
  assert.ok(!app.gateway.posts.some(({ data }) => data.includes("secret")));
});

onEveryDatabase("on Lambda, a feed resumes from its cursor, through pages, and resets on a bad one", async (db) => {
  await using app = await deploy(db);
  const [first, seen] = [app.client("ada"), [] as Json[]];
  await first.changes("Note", {}, (change) => seen.push(change)).ready;
  await app.add({ text: "0" });
  await until("it has a cursor", () => seen.length === 1);
  first.close();
  await Note.createMany(Array.from({ length: 1200 }, (_, i) => ({ text: `${i + 1}` })));
  const client = app.client("ada");
  await client.changes("Note", { after: seen[0].cursor }, (change) => seen.push(change)).ready;
  await app.add({ text: "1201" });
  await until("it has caught up", () => seen.length >= 1202);
  assert.deepEqual(seen.map(({ row }) => Number(row.text)), [...Array(1202).keys()]);

  const lost: Json[] = [];
  client.changes("Note", { after: "junk" }, ({ op }) => lost.push(op));
  await until("it is reset", () => lost.length > 0);
  assert.deepEqual(lost, ["reset"]);
});

onEveryDatabase("on Lambda, a feed that filters through a relation resets when that changes", async (db) => {
  await using app = await deploy(db);
  await Shelf.create({ name: "top" });
  const seen: string[] = [];
  await app.client().changes("Note", { where: { shelf: { name: { eq: "top" } } } }, ({ op }) => seen.push(op)).ready;
  await app.add({ text: "elsewhere" });
  await app.add({ text: "here", shelfId: 1 });
  await app.graphql(`mutation { updateShelf(id: 1, input: { name: "low" }) { id } }`);
  await until("it is told", () => seen.length === 2);
  assert.deepEqual(seen, ["insert", "reset"]);
}, ONCE);

onEveryDatabase("on Lambda, graphql-ws runs feeds, queries and mutations", async (db) => {
  await using app = await deploy(db);
  const socket = await app.raw(GRAPHQL);
  socket.send({ type: "connection_init", payload: { token: "ada" } });
  await socket.next("connection_ack");
  socket.send({ type: "subscribe", id: "a", payload: { query: "subscription { noteChanged { op row { text } } }" } });
  await until("it is stored", async () => (await app.stored())[0].topics.includes("notes"));
  socket.send({
    type: "subscribe",
    id: "b",
    payload: { query: `mutation { createNote(input: { text: "x" }) { id } }` },
  });
  await until("both have answered", () => socket.got.length === 3);
  assert.deepEqual(Object.groupBy(socket.got, ({ id }) => id).a!.map(({ payload }) => payload.data), [
    { noteChanged: { op: "insert", row: { text: "x" } } },
  ]);
  assert.deepEqual(socket.got.filter(({ id }) => id === "b").map(({ type }) => type), ["next", "complete"]);

  socket.send({ type: "complete", id: "a" });
  await until("it has ended", async () => !(await app.stored())[0].topics.includes("notes"));
  await app.add({ text: "y" });
  assert.equal(app.posted(socket.id).length, 4);
});

onEveryDatabase("on Lambda, frames that overtake each other take effect in order", async (db) => {
  await using app = await deploy(db);
  const held = Promise.withResolvers<void>();
  app.gateway.onMessage = ({ data }) => /"n":1|"auth"|"subscribe"/.test(data) ? held.promise : undefined;
  const [rex, graphql] = [await app.raw("rex.v1"), await app.raw(GRAPHQL)];
  graphql.send({ type: "connection_init" });
  await graphql.next("connection_ack");
  rex.send([{ type: "auth" }]);
  rex.send([{ type: "live", id: 9, model: "Shelf" }]);
  graphql.send({ type: "subscribe", id: "a", payload: { query: "subscription { liveNotes { id } }" } });
  graphql.send({ type: "complete", id: "a" });
  await until("the later ones are stored", async () => {
    const states = (await app.stored()).map(({ state }) => JSON.parse(state));
    return states.every(({ waiting, tombstones }) => waiting.length + tombstones.length === 1);
  });
  held.resolve();
  assert.equal((await rex.next("rows")).id, 9);

  const second = Promise.withResolvers<void>();
  app.gateway.onMessage = ({ data }) => data.includes(`"n":1`) ? second.promise : undefined;
  rex.send([{ type: "changes", id: 1, model: "Note" }, { type: "frame", n: 1 }]);
  rex.send([{ type: "stop", id: 1 }, { type: "ping" }, { type: "frame", n: 2 }]);
  await until("the second waits", async () => (await app.stored()).some(({ state }) => state.includes("stop")));
  second.resolve();
  await rex.next("pong");
  await app.gateway.idle();
  const before = app.gateway.posts.length;
  await app.add({ text: "unheard" });
  assert.equal(app.gateway.posts.length, before);
}, ONCE);

onEveryDatabase("on Lambda, large results are split or refused, as each protocol allows", async (db) => {
  await using app = await deploy(db);
  const live = app.client().live("Note", {});
  live.subscribe(() => {});
  const list = app.subscribe("subscription { liveNotes { text } }");
  await until("the lists have come", () => live.rows && list.results.length > 0);
  const bare = await app.raw();
  const text = `"\\😀é\n`.repeat(30_000);
  await app.add({ text });
  await until("it has come", () => live.rows!.length === 1 && list.errors.length > 0);
  assert.equal(live.rows![0].text, text);
  const parts = app.gateway.posts.filter(({ data }) => data.startsWith(`[{"type":"part"`));
  assert.ok(parts.length > 10 && parts.every(({ data }) => new Blob([data]).size <= FRAME_LIMIT));
  assert.match(list.errors[0].message, /128 KB/);
  assert.deepEqual(await bare.next("NOTE_CREATED"), {
    type: "NOTE_CREATED",
    payload: { id: 1, shared: true, owner: "ada", shelfId: null },
    omitted: ["text"],
  });
});

onEveryDatabase("on Lambda, a round reads no more of a socket's live results than it can send", async (db) => {
  await using app = await deploy(db);
  await Note.create({ text: "x".repeat(2_100_000) });
  let reads = 0;
  for (const maxConnections of [2, 3]) {
    poolFor({ url: db.url, maxConnections }).adapter.onQuery(({ sql }) =>
      /^SELECT.*FROM "notes".*LIMIT/.test(sql) && reads++
    );
  }
  const client = app.client();
  const queries = [1, 2, 3, 4].map((limit) => client.live("Note", { limit }));
  await Promise.all(queries.map(({ ready }) => ready));
  assert.deepEqual(queries.map(({ rows }) => rows.length), [1, 1, 1, 1]);
  assert.equal(reads, 4);
}, ONCE);

onEveryDatabase("on Lambda, joining one channel many times does not multiply a round without end", async (db) => {
  await using app = await deploy(db, {
    channels: { room: { subscribe: true } },
    sockets: { maxBufferedBytes: 10_000 },
  });
  const large = "x".repeat(4000);
  const join = async (times: number, state?: string) => {
    const socket = await app.raw("rex.v1");
    const joins = Array.from({ length: times }, (_, id) => ({ type: "join", id, channel: "room", state }));
    socket.send([{ type: "auth" }, ...joins]);
    await socket.next("ready");
    return socket;
  };
  const [once, twice, often] = [await join(1), await join(2), await join(20)];
  const publish = (times: number) => {
    for (let i = 0; i < times; i++) app.instances[0].publish("room", large);
    return app.instances[0].deliver();
  };
  for (let round = 0; round < 3; round++) await publish(1);
  assert.equal((await often.next("close")).code, 4008);
  for (let i = 0; i < 6; i++) await twice.next("message");
  await publish(5);
  for (let i = 0; i < 8; i++) await once.next("message");
  const present = await join(4, large);
  assert.equal((await present.next("close")).code, 4008);
}, ONCE);

onEveryDatabase("on Lambda, channels carry messages and presence, and calls are answered", async (db) => {
  await using app = await deploy(db, {
    channels: { "room:*": { subscribe: (user) => user !== null, publish: true } },
    handlers: { slow: async (payload, { user }) => (await delay(50), [payload, user?.id]) },
  });
  const [ada, bob] = [app.client("ada"), app.client("bob")];
  const heard: unknown[] = [];
  let members: Json[] = [];
  ada.channel("room:1").subscribe((message) => heard.push(message));
  const room = ada.channel("room:1");
  room.presence.subscribe((present) => members = [...present]);
  room.enter({ at: "door" });
  await until("Ada is there", () => members.length === 1);
  bob.channel("room:1").enter({ at: "desk" });
  await until("Bob is there", () => members.length === 2);
  assert.deepEqual(members.map(({ userId, state }) => [userId, state.at]).sort(), [["ada", "door"], ["bob", "desk"]]);
  await bob.channel("room:1").publish("hello");
  await until("it is heard", () => heard.length === 1);
  assert.deepEqual(await bob.call("slow", 7), [7, "bob"]);
  bob.close();
  await until("Bob has left", () => members.length === 1);
  assert.deepEqual(heard, ["hello"]);
});

onEveryDatabase("on Lambda, events reach whom they name, also on a server", async (db) => {
  await using app = await deploy(db);
  const [ada, bob] = [await app.raw(undefined, "ada"), await app.raw(undefined, "bob")];
  const [lambda] = app.instances;
  lambda.getEventEmitter().emit({ type: "ALL" });
  lambda.getEventEmitter().emit({ type: "TESTED" }, { to: (user) => user?.id === "ada" });
  lambda.getEventEmitter().emit({ type: "NAMED" }, { users: ["bob"] });
  await lambda.deliver();
  await using server = await createHandler({ adapter: db.adapter, models: [Note] });
  server.getEventEmitter().emit({ type: "SERVER" });
  await until("the relay finds it", async () => (await app.relay(), ada.got.length === 3));
  assert.deepEqual([ada, bob].map(({ id }) => app.posted(id).map(({ type }) => type)), [
    ["ALL", "TESTED", "SERVER"],
    ["ALL", "NAMED", "SERVER"],
  ]);
}, ONCE);

onEveryDatabase("on Lambda, a socket ends with its credentials", async (db) => {
  await using app = await deploy(db, { sockets: { maxSockets: 3 } });
  await assert.rejects(app.raw(undefined, "bad"), /Refused/);
  await assert.rejects(app.raw("chat"), /Refused/);
  const refused = await app.raw("rex.v1");
  refused.send([{ type: "auth", token: "bad" }]);
  assert.equal((await refused.next("close")).code, 4401);
  await refused.closed;
  await app.gateway.idle();

  const expires = Date.now() + 1000;
  const [expiring, revoked, other] = [
    await app.raw(undefined, `ada@${expires}`),
    await app.raw(undefined, "bob"),
    await app.raw(undefined, "eve"),
  ];
  await delay(expires - Date.now());
  app.instances[1].revoke("bob");
  await app.instances[1].deliver();
  await app.add({ text: "late" });
  await Promise.all([expiring.closed, revoked.closed]);
  assert.deepEqual([expiring, revoked, other].map(({ id }) => app.posted(id).length), [0, 0, 1]);
  const stored = await app.stored();
  assert.deepEqual(stored.map(({ id }) => id), [other.id]);
  assert.ok(!stored[0].state.includes("token"));
  await app.raw(), await app.raw();
  await assert.rejects(app.raw(), /Refused/);
}, ONCE);

onEveryDatabase(
  "on Lambda, a user that is not plain data is looked up again, and a new token brings its rights",
  async (db) => {
    class Account {
      constructor(readonly name?: string) {}
      get id() {
        return this.name ?? "nobody";
      }
    }
    await using app = await deploy(db, { authenticate: ({ token }) => new Account(token) });
    let token = "bob";
    const client = app.client(() => token);
    const [live, seen] = [client.live("Note", {}), [] as string[]];
    live.subscribe(() => {});
    await client.changes("Note", {}, ({ op }) => seen.push(op)).ready;
    await app.add({ text: "Ada's", shared: false });
    await app.add({ text: "Bob's", shared: false, owner: "bob" }).catch(() => {});
    await until("Bob has his", () => live.rows?.length === 1);
    assert.equal(live.rows![0].text, "Bob's");
    token = "ada";
    await client.reauthenticate();
    await until("Ada has hers", () => live.rows![0]?.text === "Ada's" && seen.length === 2);
    assert.deepEqual(seen, ["insert", "reset"]);
  },
  ONCE,
);

onEveryDatabase("on Lambda, a page of another site cannot open a socket", async (db) => {
  await using app = await deploy(db);
  const socket = new WebSocket(app.gateway.socketUrl, { headers: { origin: "https://elsewhere.example" } });
  await new Promise((resolve) => socket.onclose = resolve);
  assert.match(app.reports.text(), /sockets\.origins/);
  assert.equal(app.gateway.connections.size, 0);
}, { only: "sqlite" });

onEveryDatabase("on Lambda, a feed under a rule of time goes on for a user that JSON cannot hold", async (db) => {
  @Model({ tableName: "offers", access: { read: () => ({ ends: gt(new Date()) }) } })
  class Offer extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "timestamp" })
    ends!: Date;
  }
  class Account {
    id = 1;
  }
  await db.sync(Offer);
  await using app = await deploy(db, {
    models: [Offer],
    authenticate: ({ token }) => token === "dated" ? { id: 2, since: new Date(0) } : new Account(),
  });
  const [clients, seen] = [[app.client(() => "dated"), app.client(() => "account")], [[], []] as string[][]];
  for (const [i, client] of clients.entries()) await client.changes("Offer", {}, ({ op }) => seen[i].push(op)).ready;
  for (const count of [1, 2]) {
    await Offer.create({ ends: new Date(Date.now() + 3_600_000) });
    await app.relay();
    await until("both have heard", () => seen.every(({ length }) => length >= count));
  }
  for (const client of clients) await client.reauthenticate();
  await until("both are reset", () => seen.every(({ length }) => length >= 3));
  assert.deepEqual(seen, [["insert", "insert", "reset"], ["insert", "insert", "reset"]]);
}, ONCE);

import assert from "node:assert/strict";
import { BaseModel, Column, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { type Message, serving, tokenOf } from "./sockets_support.ts";

@Model({ tableName: "cards", access: { read: (user) => ({ owner: user?.id ?? 0 }) } })
class Card extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "integer", defaultValue: 0 })
  owner!: number;
  @Column({ type: "text", defaultValue: "" })
  text!: string;
}

@Model({ tableName: "visits", access: "public", sync: false })
class Visit extends BaseModel {
  @PrimaryKey()
  id!: number;
}

@Model({ tableName: "secrets" })
class Secret extends BaseModel {
  @PrimaryKey()
  id!: number;
}

const live = { type: "live", id: 1, model: "Card" };
const feed = { type: "changes", id: 2, model: "Card" };

onEveryDatabase("a transaction's changes come together, and a refreshed token changes the rows", async (db) => {
  await db.sync(Card);
  await Card.create({ id: 1, owner: 2 });
  await using server = await serving({ models: [Card] });
  const client = await server.signIn({ id: 1 }, live, feed);
  assert.deepEqual((await client.next("rows")).patch, []);
  await client.next("ready");
  await db.adapter.transaction(async () => {
    for (const id of [2, 3]) await Card.create({ id, owner: 1 });
  });
  const [rows, { changes }] = [await client.next("rows"), await client.next("changes")];
  assert.deepEqual(rows.patch.map(({ id }: Message) => id), [2, 3]);
  assert.deepEqual(changes.map(({ op, key }: Message) => [op, key.id]), [["insert", 2], ["insert", 3]]);

  client.send({ type: "auth", token: tokenOf({ id: 2 }) });
  await client.next("welcome");
  assert.deepEqual((await client.next("rows")).patch, [{ id: 1, owner: 2, text: "" }]);
  assert.equal((await client.next("changes")).changes[0].op, "reset");

  client.send({ type: "stop", id: 1 }, { type: "ping" });
  await client.next("pong");
  await Card.create({ id: 4, owner: 2 });
  server.emit({ type: "AFTER" });
  await client.next("event");
  assert.deepEqual(client.inbox.map(({ type }) => type), ["changes"]);
});

onEveryDatabase("only a served model that is captured and open can be followed", async (db) => {
  await db.sync(Card, Visit, Secret);
  await using server = await serving({ models: [Visit, Secret] });
  const client = await server.signIn();
  let id = 0;
  for (const type of ["live", "changes"]) {
    const refusals = { Card: /INVALID_QUERY.*no model/, Visit: /INVALID_QUERY.*sync: false/, Secret: /ACCESS_DENIED/ };
    for (const [model, expected] of Object.entries(refusals)) {
      client.send({ type, id: ++id, model });
      assert.match(JSON.stringify(await client.next("error", id)), expected);
    }
  }
}, { only: "sqlite" });

onEveryDatabase("a heartbeat moves an idle feed's cursor on", async (db) => {
  await db.sync(Card);
  await using server = await serving({ models: [Card], sockets: { heartbeat: 200 } });
  const client = await server.signIn({ id: 1 }, feed);
  client.keepAlive();
  const ready = await client.next("ready");
  await Card.create({ id: 1, owner: 2 });
  const { changes, cursor } = await client.next("changes");
  assert.deepEqual(changes, []);
  assert.notEqual(cursor, ready.cursor);
}, { only: "sqlite" });

onEveryDatabase(
  "a client that does not read holds nobody up, and later gets each change and few patches",
  async (db) => {
    await db.sync(Card);
    const card = await Card.create({ id: 1 });
    await using server = await serving({ models: [Card], sockets: { maxBufferedBytes: 1000 } });
    const stalled = await server.stall(live, feed);
    await stalled.readUntil(() => stalled.inbox.length >= 3);
    const reader = await server.signIn(null, live);
    await reader.next("rows");
    const versions = Array.from({ length: 30 }, (_, i) => String(i));
    for (const version of versions) {
      card.text = version.padEnd(300_000);
      await card.save();
      await reader.next("rows");
    }
    const changes = () => stalled.inbox.flatMap(({ changes = [] }) => changes);
    const patches = () => stalled.inbox.filter(({ type }) => type === "rows");
    const isLast = ({ patch }: Message) => JSON.stringify(patch).includes('"29 ');
    assert.equal(await stalled.readUntil(() => changes().length === 30 && patches().some(isLast)), undefined);
    assert.deepEqual(changes().map(({ row }) => row.text.trim()), versions);
    assert.ok(patches().length < 25, `${patches().length}`);
  },
);

Deno.test("a client that would lose a channel's message is closed, and the others go on", async () => {
  await using server = await serving({
    channels: { big: { subscribe: true } },
    sockets: { maxBufferedBytes: 1 << 20 },
  });
  const join = { type: "join", id: 1, channel: "big" };
  const stalled = await server.stall({ ...join, state: "stalled" });
  const reader = await server.signIn(null, join);
  await reader.sees(1, ["stalled"]);
  let sent = 0;
  await until("the stalled client is gone", async () => {
    server.sync.publish("big", [sent++, "x".repeat(1 << 20)]);
    await reader.next("message");
    return reader.inbox.some(({ members }) => members?.length === 0);
  });
  assert.equal(await stalled.readUntil(() => false), 4008);
  const got = stalled.inbox.flatMap(({ message }) => message ? [message[0]] : []);
  assert.deepEqual(got, [...got.keys()]);
  assert.ok(got.length < sent && sent < 40, `${got.length} of ${sent}`);
});

Deno.test("a client that keeps up gets a burst that is larger than what may wait for a slow one", async () => {
  await using server = await serving({ channels: { big: { subscribe: true } } });
  const places = Array.from({ length: 2400 }, (_, i) => i);
  const text = "x".repeat(10_000);
  const bursts = {
    event: (i: number) => server.emit({ type: "PART", payload: [i, text] }),
    message: (i: number) => server.sync.publish("big", [i, text]),
  };
  for (const [type, send] of Object.entries(bursts)) {
    await using client = await server.signIn(null, { type: "join", id: 1, channel: "big" });
    await client.next("ready");
    places.forEach(send);
    const got = () => client.inbox.filter((item) => item.type === type);
    await until("it has all, or is closed", () => got().length === places.length || client.socket.readyState > 1);
    assert.deepEqual(got().map(({ event, message }) => (message ?? event.payload)[0]), places);
  }
});

import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { eventOf } from "./emulator/events.ts";
import { deploy, type Json, Note } from "./socket_support.ts";

const ONCE = { only: "postgres" } as const;

const textsOf = (messages: Json[]) => messages.map(({ payload }) => payload.text);

onEveryDatabase("concurrent invocations neither lose nor reorder a row's changes", async (db) => {
  await using app = await deploy(db);
  await Note.create({ text: "0" });
  const [bare, feed, order] = [await app.raw(), [] as string[], [] as string[]];
  const live = app.client().live("Note", {});
  live.subscribe(() => {});
  await app.client().changes("Note", {}, ({ row }) => feed.push(row!.text as string)).ready;
  let posts = 0;
  // Every seventh is throttled, and the others take their time.
  app.gateway.onPost = async () => ++posts % 7 === 0 ? 429 : void await delay(posts % 5);
  await Promise.all([..."abcdef"].map(async (writer) => {
    for (let i = 0; i < 5; i++) {
      await app.graphql(`mutation { updateNote(id: 1, input: { text: "${writer}${i}" }) { id } }`);
      assert.ok(textsOf(app.posted(bare.id)).includes(`${writer}${i}`));
    }
  }));
  const { rows } = await db.adapter.execute<Json>("select new_row from rex_changes where op = 'update' order by id");
  order.push(...rows.map(({ new_row }) => /"([a-f]\d)"/.exec(new_row)![1]));
  assert.equal(order.length, 30);
  await until("all has come", () => feed.length >= 30 && bare.got.length >= 30 && live.rows![0].text === order.at(-1));
  assert.deepEqual([textsOf(bare.got), feed], [order, order]);
});

onEveryDatabase("the relay sends what other programs wrote, and what could not be posted", async (db) => {
  await using app = await deploy(db);
  const [slow, quick] = [await app.raw(), await app.raw()];
  await Note.create({ text: "outside" });
  assert.deepEqual(await app.relay(), { sockets: 2, isComplete: true });
  app.gateway.onPost = ({ id, data }) => id === slow.id && data.includes("two") ? 403 : undefined;
  await app.graphql(`mutation { createNotes(inputs: [{ text: "one" }, { text: "two" }]) { id } }`);
  await app.add({ text: "three" });
  assert.match(app.reports.text(), /execute-api:ManageConnections/);
  assert.deepEqual([slow, quick].map(({ id }) => app.posted(id).length), [2, 4]);
  assert.equal((await app.relay()).isComplete, false);
  app.gateway.onPost = undefined;
  assert.equal((await app.relay()).isComplete, true);
  for (const { id } of [slow, quick]) assert.deepEqual(textsOf(app.posted(id)), ["outside", "one", "two", "three"]);
});

onEveryDatabase("what an invocation had no time for is sent after it", async (db) => {
  await using app = await deploy(db);
  const socket = await app.raw();
  app.gateway.onPost = () => 429;
  const body = new TextEncoder().encode(
    JSON.stringify({ query: `mutation { createNote(input: { text: "x" }) { id } }` }),
  );
  const event = eventOf("HTTP API", {
    method: "POST",
    target: "/graphql",
    headers: [["content-type", "application/json"]],
    body,
  });
  await app.graphql("{ listNotes { id } }"), await app.graphql("{ listNotes { id } }");
  const result = await app.instances[0].graphqlHandler(event, { getRemainingTimeInMillis: () => 700 });
  assert.deepEqual(JSON.parse(result.body), { data: { createNote: { id: 1 } } });
  assert.match(app.reports.text(), /The relay will send them/);
  app.gateway.onPost = undefined;
  await app.relay();
  assert.deepEqual(textsOf(app.posted(socket.id)), ["x"]);
}, ONCE);

onEveryDatabase("a dead invocation's sockets are taken over, or closed if it had a frame of theirs", async (db) => {
  await using app = await deploy(db);
  const [kept, doubtful] = [await app.raw(), await app.raw("rex.v1")];
  await db.adapter.execute("update rex_sockets set holder = 'dead', held_until = ?", [Date.now() + 300]);
  await db.adapter.execute("update rex_sockets set taking = 1 where id = ?", [doubtful.id]);
  await app.add({ text: "after" });
  assert.deepEqual(textsOf(app.posted(kept.id)), ["after"]);
  assert.equal((await doubtful.next("close")).code, 1011);
  await doubtful.closed;
});

onEveryDatabase("sockets that went without a word are removed, and unknown ones are closed", async (db) => {
  await using app = await deploy(db, { sockets: { authTimeout: 200 } });
  const [gone, unknown, silent] = [await app.raw(), await app.raw(), await app.raw("graphql-transport-ws")];
  app.gateway.vanish(gone.id);
  await db.adapter.execute("delete from rex_sockets where id = ?", [unknown.id]);
  unknown.send("hello");
  await unknown.closed;
  await app.add({ text: "x" });
  await until("the relay has swept", async () => (await app.relay(), (await app.stored()).length === 0));
  await silent.closed;
}, ONCE);

onEveryDatabase(
  "a write that is nothing to a socket does not revive it, and the relay prunes behind it",
  async (db) => {
    let asked = 0;
    class Account {
      id = ++asked;
    }
    await using app = await deploy(db, {
      authenticate: ({ token }) => token === "eve" ? new Account() : null,
      capture: { maxAge: 1 },
    });
    const seen: string[] = [];
    await app.client("eve").changes("Shelf", {}, ({ op }) => seen.push(op)).ready;
    await app.gateway.idle();
    const before = asked;
    await app.add({ text: "x" });
    assert.equal(asked, before);
    await until("the log is empty", async () => {
      await app.relay();
      return (await db.adapter.execute("select id from rex_changes")).rows.length === 0;
    });
    await app.graphql(`mutation { createShelf(input: { name: "top" }) { id } }`);
    await until("it hears", () => seen.length > 0);
    assert.deepEqual(seen, ["insert"]);
  },
);

onEveryDatabase("a socket whose place in the log is gone is closed, so that its client starts again", async (db) => {
  await using app = await deploy(db);
  const socket = await app.raw("rex.v1");
  await db.adapter.execute("update rex_sockets set position = 'old.1', delivered = 'old.1'");
  await app.add({ text: "x" });
  assert.equal((await socket.next("close")).code, 4008);
  await socket.closed;
}, ONCE);

onEveryDatabase("where the functions may create nothing, migrateHandler makes the table", async (db) => {
  const up = async (adapter: Json) => {
    for (const table of ["notes", "shelves"]) await adapter.schema.installCapture(table);
  };
  await using app = await deploy(db, { capture: { install: false }, migrations: [{ id: "1_capture", up, down: up }] });
  await assert.rejects(app.raw(), /Refused/);
  assert.match(app.reports.text(), /Invoke migrateHandler/);
  await app.instances[0].migrateHandler({});
  const socket = await app.raw();
  await app.add({ text: "x" });
  assert.deepEqual(textsOf(app.posted(socket.id)), ["x"]);
}, ONCE);

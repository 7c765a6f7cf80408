/** The client against Rex's own server. */
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { Note, notesServer } from "./notes_server.ts";

function becomes(read: () => unknown, expected: unknown) {
  return until(`it is ${JSON.stringify(expected)}`, () => isDeepStrictEqual(read(), expected));
}

onEveryDatabase("live queries and feeds follow the database, and catch up after an outage", async (db) => {
  await using server = await notesServer(db);
  const [first, second] = [await Note.create({ title: "First" }), await Note.create({ title: "Second" })];
  const client = server.connect();
  const live = client.live("Note", {
    where: { title: { ne: "Reply" } },
    orderBy: [{ id: "DESC" }],
    limit: 20,
    include: { replies: true },
  });
  const titles = () => live.rows.map(({ title, replies }) => [title, replies.length]);
  const loaded = await new Promise<typeof live.rows>((resolve) => live.subscribe(resolve));
  assert.deepEqual(loaded[1], { ...(await Note.where({ id: first.id }).firstOrFail()).toJSON(), replies: [] });

  const seen: string[] = [];
  const feed = client.changes("Note", {}, ({ op, key }) => seen.push(`${op} ${key?.id}`));
  await feed.ready;
  await Note.create({ title: "Reply", parent: second });
  await becomes(titles, [["Second", 1], ["First", 0]]);
  await becomes(() => seen, ["insert 3"]);
  const saved = feed.cursor;

  await server.whileOffline(async () => {
    await becomes(() => client.status.current, "offline");
    await Note.where({ id: second.id }).update({ secret: true });
    await Note.create({ title: "Third" });
  });
  await becomes(titles, [["Third", 0], ["First", 0]]);
  assert.equal(live.rows[1], loaded[1]);
  await becomes(() => seen, ["insert 3", "delete 2", "insert 4"]);

  const later: string[] = [];
  server.connect().changes("Note", { after: saved }, ({ op, key }) => later.push(`${op} ${key?.id}`));
  await becomes(() => later, ["delete 2", "insert 4"]);
  assert.deepEqual([seen.length, server.errors], [3, []]);
});

onEveryDatabase("signing in and out changes what an open live query holds", async (db) => {
  await using server = await notesServer(db);
  await Note.create({ title: "Secret", secret: true });
  let token: string | null = null;
  const client = server.connect({ token: () => token });
  const counts: number[] = [];
  client.live("Note").subscribe((rows) => counts.push(rows.length));
  await becomes(() => counts, [0]);
  for (const [user, expected] of [["ada", [0, 1]], [null, [0, 1, 0]]] as const) {
    token = user;
    await client.reauthenticate();
    await becomes(() => counts, expected);
  }
}, { only: "sqlite" });

onEveryDatabase("a feed whose rights changed while it was offline is reset, once", async (db) => {
  await using server = await notesServer(db);
  let token: string | null = "member";
  const client = server.connect({ token: () => token });
  const seen: string[] = [];
  await client.changes("Note", {}, ({ op }) => seen.push(op)).ready;
  token = null;
  await server.whileOffline(() => becomes(() => client.status.current, "offline"));
  await becomes(() => seen, ["reset"]);
  await server.whileOffline(async () => {
    await becomes(() => client.status.current, "offline");
    await Note.create({ title: "Missed" });
  });
  await becomes(() => seen, ["reset", "insert"]);
}, { only: "sqlite" });

onEveryDatabase("channels, presence, events and calls work, also after a reconnect", async (db) => {
  await using server = await notesServer(db);
  const [ada, guest] = [server.connect({ token: "ada" }), server.connect()];
  const [heard, room]: [unknown[], ReturnType<typeof guest.channel>] = [[], guest.channel("room:1")];
  const present = () => room.presence.current.map(({ userId, state }) => [userId, state]);
  room.subscribe((message) => heard.push(message));
  guest.events.subscribe((event) => heard.push(event));
  ada.channel("room:1").enter({ typing: false });
  await becomes(present, [["ada", { typing: false }]]);
  await server.whileOffline(async () => {
    await becomes(() => ada.status.current, "offline");
    ada.channel("room:1").enter({ typing: true });
  });
  await becomes(present, [["ada", { typing: true }]]);

  await ada.channel("room:1").publish("Hello");
  await becomes(() => heard, ["Hello"]);
  server.sync.getEventEmitter().emit({ type: "DEPLOY_DONE", payload: 3 });
  await becomes(() => heard, ["Hello", { type: "DEPLOY_DONE", payload: 3 }]);
  ada.channel("room:1").leave();
  await becomes(present, []);

  assert.deepEqual(await ada.call("addNote", "Tea"), { id: 1, by: "ada" });
  await assert.rejects(ada.call("addNote", 5), { issues: [{ path: "title", message: "Not text" }] });
  assert.equal(server.errors.length, 0);
  await assert.rejects(room.publish("Not signed in"), { code: "ACCESS_DENIED" });
  await assert.rejects(guest.channel("no rules").ready, { code: "ACCESS_DENIED" });
  // @ts-expect-error The types would catch it first.
  await assert.rejects(guest.live("Note", { where: { titel: { eq: "a" } } }).ready, /Did you mean "title"/);
  assert.equal(server.errors.length, 3);
}, { only: "sqlite" });

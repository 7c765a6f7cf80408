import assert from "node:assert/strict";
import type { ListPatch, ServerMessage } from "../../src/protocol/sync.ts";
import { scriptedServer } from "./scripted_server.ts";

const rows = (id: number, ...patch: ListPatch): ServerMessage => ({ type: "rows", id, patch, cursor: "c" });

function changes(id: number, cursors: string[], cursor = cursors.at(-1)!): ServerMessage {
  return { type: "changes", id, cursor, changes: cursors.map((cursor) => ({ op: "insert", cursor })) };
}

Deno.test("a live query calls back with results only, and keeps what did not change", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  const live = client.live("Post");
  const results: unknown[] = [];
  live.subscribe((result) => results.push(result));
  await server.welcome();
  const { id } = await server.next("live");
  assert.deepEqual([results, live.rows, live.loaded], [[], [], false]);
  assert.equal(live.rows, live.rows);

  server.send(rows(id, { id: 1 }, { id: 2, title: "a", tags: [{ id: 7 }, { id: 8 }] }, { id: 3 }));
  await live.ready;
  const before = live.rows;
  const copy = structuredClone(before);
  server.send(rows(id, [1, { title: "b" }, { tags: [{ id: 9 }, [1, 1]] }], [0, 1]));
  await server.settle(client);
  const after = live.rows;
  assert.ok(after[1] === before[0] && after[0].tags[1] === before[1].tags[1]);
  assert.deepEqual(after, [{ id: 2, title: "b", tags: [{ id: 9 }, { id: 8 }] }, { id: 1 }]);
  assert.deepEqual(before, copy);

  for (const [result, calls] of [[after, 2], [[after[1], { id: 4 }], 3]] as const) {
    server.cut();
    await server.welcome();
    server.send(rows((await server.next("live")).id, ...result));
    await server.settle(client);
    assert.equal(results.length, calls);
  }
  assert.ok(live.rows[0] === before[0] && live.rows === results[2]);
});

Deno.test("a whole frame is applied before any callback, and one that throws stops no other", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  const [debits, credits] = [client.live("Debit"), client.live("Credit")];
  const seen: number[][] = [];
  debits.subscribe(() => assert.fail("A faulty view"));
  for (const live of [debits, credits]) live.subscribe(() => seen.push([debits.rows.length, credits.rows.length]));
  await server.welcome();
  const [debit, credit] = [await server.next("live"), await server.next("live")];
  server.send(rows(debit.id, { id: 1 }), rows(debit.id, [0, 1], { id: 2 }), rows(credit.id, { id: 1 }, { id: 2 }));
  await server.settle(client);
  assert.deepEqual(seen, [[2, 2], [2, 2]]);
  assert.deepEqual(server.errors.map(({ message }) => message), ["A faulty view"]);
});

Deno.test("a live query runs while it has subscribers, and gives a later one nothing stale", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  client.live("Unused");
  const { subscribe } = client.live("Post");
  const results: unknown[] = [];
  await server.welcome();
  await server.settle(client);
  subscribe(() => {})();
  const stop = subscribe((result) => results.push(result));
  const { id } = await server.next("live");
  server.send(rows(id, { id: 1 }));
  await server.settle(client);
  assert.deepEqual(server.inbox, []);
  subscribe((result) => results.push(result))();
  assert.equal(results.length, 2);

  stop();
  stop();
  assert.equal((await server.next("stop")).id, id);
  subscribe((result) => results.push(result));
  const again = await server.next("live");
  assert.notEqual(again.id, id);
  server.send(rows(id, { id: "late" }));
  await server.settle(client);
  assert.equal(results.length, 2);
  server.send(rows(again.id, { id: 1 }));
  await server.settle(client);
  assert.deepEqual(results, [[{ id: 1 }], [{ id: 1 }], [{ id: 1 }]]);
});

Deno.test("a feed resumes after exactly what its callback has had", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  const seen: string[] = [];
  const feed = client.changes("Post", {}, ({ cursor }) => {
    seen.push(cursor);
    if (cursor === "1") throw new Error("Now");
    if (cursor === "2") return Promise.reject(new Error("Later"));
    if (cursor === "4") dispatchEvent(new Event("offline"));
    if (cursor === "6") feed.stop();
  });
  const resumed = async (after?: string) => {
    await server.welcome();
    const message = await server.next("changes");
    assert.equal(message.after, after);
    return message.id;
  };
  await resumed(undefined);
  server.cut();
  server.send({ type: "ready", id: await resumed(undefined), cursor: "0" });
  await feed.ready;
  server.cut();
  server.send({ type: "ready", id: await resumed("0"), cursor: "ahead of what was missed" });
  server.cut();
  let id = await resumed("0");
  server.send(changes(id, ["1", "2", "3"]), changes(id, [], "idle"));
  server.cut();
  id = await resumed("idle");
  server.send(changes(id, ["4", "5"]));
  server.send(changes(id, ["on the socket that was dropped"]));
  id = await resumed("5");
  server.send(changes(id, ["6", "7"]), changes(id, [], "8"));
  await server.next("stop");
  assert.deepEqual([seen, feed.cursor], [["1", "2", "3", "4", "5", "6"], "6"]);
  assert.deepEqual(server.errors.map(({ message }) => message), ["Now", "Later"]);
});

Deno.test("a refusal goes to the nearest handler, and one that may pass is tried again", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  const own: unknown[] = [];
  const live = client.live("Post", {}, { onError: (error) => own.push(error) });
  live.subscribe(() => {});
  client.changes("Post", { after: "saved" }, () => {});
  await server.welcome();
  const { id } = await server.next("live");
  server.send(rows(id, { id: 1 }));
  server.send({ type: "error", id, code: "ACCESS_DENIED", message: "No." });
  server.send({ type: "error", id: (await server.next("changes")).id, code: "BUSY", message: "", retryAfter: 1 });
  const again = await server.next("changes");
  assert.equal(again.after, "saved");
  server.send({ type: "error", id: again.id, code: "INVALID_QUERY", message: "No such field." });
  await server.settle(client);
  assert.deepEqual([own, live.error?.code, live.rows], [[live.error], "ACCESS_DENIED", []]);
  assert.deepEqual(server.errors.map(({ code }) => code), ["INVALID_QUERY"]);

  server.cut();
  await server.welcome();
  await server.settle(client);
  assert.deepEqual(server.inbox, []);
});

Deno.test("a query is sent as it was given, and a value that is not set cannot widen it", async () => {
  await using server = scriptedServer();
  const where = { id: { gt: 5n }, at: { lt: new Date(0) }, ownerId: { eq: undefined } };
  server.connect().live("Post", { where, limit: undefined }).subscribe(() => {});
  where.id.gt = 6n;
  await server.welcome();
  assert.deepEqual((await server.next("live")).query, {
    where: { id: { gt: "5" }, at: { lt: "1970-01-01T00:00:00.000Z" }, ownerId: { eq: null } },
  });
});

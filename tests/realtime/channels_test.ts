import assert from "node:assert/strict";
import { BaseModel, Column, Model, PrimaryKey, SerializationError, ValidationError } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { serving, tokenOf } from "./sockets_support.ts";

const join = (id: number, channel: string, state?: unknown) => ({ type: "join", id, channel, state });
const publish = (id: number, channel: string, message: unknown) => ({ type: "publish", id, channel, message });
const pause = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

Deno.test("a channel's rules decide who listens and who speaks, and messages keep their order", async () => {
  await using server = await serving({
    channels: {
      "room:*": {
        subscribe: (user, { params }) => user?.room === params[0],
        publish: (user, { message }) => pause(message === "first" ? 30 : 0).then(() => user?.id === 1),
      },
    },
  });
  const ada = await server.signIn({ id: 1, room: "a" }, join(1, "room:a"));
  const bob = await server.signIn({ id: 2, room: "a" }, join(1, "room:a"), join(2, "room:b"), publish(3, "room:a", 0));
  for (const id of [2, 3]) assert.equal((await bob.next("error", id)).code, "ACCESS_DENIED");
  ada.send(publish(2, "room:b", "elsewhere"), publish(3, "room:a", "first"), publish(4, "room:a", "second"));
  await ada.next("result", 4);
  server.sync.publish("room:a", { count: 3n });
  for (const client of [ada, bob]) {
    for (const message of ["first", "second", { count: "3" }]) {
      assert.deepEqual(await client.next("message"), { type: "message", id: 1, message });
    }
  }

  bob.send({ type: "auth", token: tokenOf({ id: 2, room: "b" }) });
  assert.equal((await bob.next("error", 1)).code, "ACCESS_DENIED");
  server.sync.publish("room:a", "private");
  server.emit({ type: "END" });
  await bob.next("event");
  assert.doesNotMatch(JSON.stringify(bob.frames), /private/);
});

Deno.test("a channel's rules fail closed, and the closest pattern has the say", async () => {
  await using server = await serving({
    sockets: { authTimeout: 500 },
    channels: {
      "room:*": { subscribe: true },
      "room:*:staff": {},
      "room:locked": { subscribe: false },
      "a.b": { subscribe: true },
      throws: { subscribe: (user) => user!.isAdmin },
      rejects: { subscribe: () => Promise.reject(new Error("SELECT secret")) },
      clashes: { subscribe: () => Promise.reject(new SerializationError("Deadlock.")) },
      truthy: { subscribe: () => "yes" as never },
      hangs: { subscribe: () => new Promise(() => {}) },
    },
  });
  const denied = ["room:1:staff", "room:locked", "room:", "axb", "throws", "rejects", "truthy", "undeclared"];
  const client = await server.signIn(null, ...denied.map((name, id) => join(id, name)));
  client.send(publish(20, "room:1", 1), join(21, "hangs"), join(22, "room:1:typing"), join(23, "clashes"));
  for (const id of [...denied.keys(), 20]) assert.equal((await client.next("error", id)).code, "ACCESS_DENIED");
  for (const id of [21, 23]) assert.equal((await client.next("error", id)).retryAfter, 5000);
  await client.next("ready", 22);
  assert.doesNotMatch(JSON.stringify(client.frames), /SELECT/);
  assert.match(server.reports.text(), /"rejects" failed: SELECT secret[^]*"truthy" returned a string/);
});

Deno.test("an undeclared channel is open in local development alone", async () => {
  await using server = await serving({ authenticate: undefined });
  const local = await server.signIn(null, join(1, "any"), publish(2, "any", "hello"));
  assert.equal((await local.next("message")).message, "hello");
  const proxied = await server.open("", { "x-forwarded-for": "203.0.113.9" });
  proxied.send({ type: "auth" }, join(1, "any"));
  assert.match((await proxied.next("error")).message, /has no rules/);
});

Deno.test("presence follows joins, changes, tokens and departures", async () => {
  await using server = await serving({ channels: { room: { subscribe: true } } });
  const watcher = await server.signIn(null, join(1, "room"));
  await watcher.sees(1, []);
  const ada = await server.signIn({ id: 1, email: "private" }, join(1, "room", "ada"));
  const bob = await server.signIn(null, join(1, "room", "bob"));
  const [first, second] = await watcher.sees(1, ["ada", "bob"]);
  assert.deepEqual([first, second.userId], [{ id: first.id, userId: 1, state: "ada" }, null]);
  ada.send({ type: "auth", token: tokenOf({ id: 5 }) }, join(1, "room", "away"));
  assert.deepEqual((await watcher.sees(1, ["away", "bob"]))[0], { id: first.id, userId: 5, state: "away" });
  bob.socket.close();
  await watcher.sees(1, ["away"]);
  ada.send(join(1, "room", "x".repeat(5000)));
  assert.equal((await ada.next("error", 1)).code, "LIMIT_EXCEEDED");
  await watcher.sees(1, []);
});

onEveryDatabase("a handler's answer obeys column rules, and its failure tells nothing of SQL", async (db) => {
  @Model({ tableName: "wages", access: { read: true } })
  class Wage extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", access: { read: false } })
    amount!: number;
  }
  await db.sync(Wage);
  const slow = Promise.withResolvers<string>();
  await using server = await serving({
    channels: { log: { subscribe: true } },
    handlers: {
      slow: () => slow.promise,
      hire: (amount, { publish }) =>
        db.adapter.transaction(async () => {
          publish("log", amount);
          if (amount === 0) {
            throw new ValidationError("wage", [{ path: "amount", message: "Too little" }]);
          }
          return await Wage.create({ amount: amount as number });
        }),
      broken: () => db.adapter.execute("SELECT secret FROM nowhere"),
    },
  });
  const call = (id: number, name: string, payload?: unknown) => ({ type: "call", id, name, payload });
  const client = await server.signIn(null, join(1, "log"), call(2, "slow"), call(3, "hire", 0), call(4, "hire", 9));
  const { code, issues } = await client.next("error", 3);
  assert.deepEqual([code, issues.length], ["VALIDATION_FAILED", 1]);
  assert.deepEqual((await client.next("result", 4)).value, { id: 1 });
  assert.equal((await client.next("message")).message, 9);
  client.send(call(5, "broken"));
  assert.equal((await client.next("error", 5)).code, "INTERNAL_SERVER_ERROR");
  assert.doesNotMatch(JSON.stringify(client.frames), /nowhere/);
  assert.match(server.reports.text(), /handler "broken" failed/);

  const stopped = server.sync.stop();
  await pause(20);
  slow.resolve("done");
  await stopped;
  assert.deepEqual([await client.closed, (await client.next("result", 2)).value], [1001, "done"]);
}, { only: "sqlite" });

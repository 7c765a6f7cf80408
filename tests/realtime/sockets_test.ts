import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { ConnectionError, createHandler, RealTimeSync } from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { authenticate, openSession, serving, tokenOf } from "./sockets_support.ts";

const whoAmI = { type: "call", id: 1, name: "whoAmI" };
const handlers = { whoAmI: (_: unknown, { user }: { user: unknown }) => user };

Deno.test("the auth message's token comes before the handshake's, and a bad one closes the socket", async () => {
  await using server = await serving({ handlers });
  const bearer = { authorization: `Bearer ${tokenOf({ id: "header" })}` };
  for (const [token, headers, id] of [[{ id: "sent" }, bearer, "sent"], [null, bearer, "header"], [null, {}, "url"]]) {
    const client = await server.open(`?token=${tokenOf({ id: "url" })}`, headers as never);
    client.send({ type: "auth", token: tokenOf(token as never) }, whoAmI);
    assert.deepEqual((await client.next("result")).value, { id });
    assert.deepEqual(client.frames, [[{ type: "welcome", heartbeat: 15_000 }, {
      type: "result",
      id: 1,
      value: { id },
    }]]);
  }
  const forged = await server.open();
  forged.send({ type: "auth", token: "{" }, whoAmI);
  assert.deepEqual([await forged.closed, forged.inbox.map(({ code }) => code)], [4401, ["UNAUTHENTICATED"]]);
});

Deno.test("a socket that does not sign in gets nothing, and an outage signs nobody out", async () => {
  await using server = await serving({
    sockets: { authTimeout: 300 },
    authenticate: () => Promise.reject(new ConnectionError("down")),
  });
  const [idle, hasty, unlucky] = [await server.open(), await server.open(), await server.open()];
  hasty.send(whoAmI);
  unlucky.send({ type: "auth" });
  server.emit({ type: "SECRET" });
  assert.deepEqual(await Promise.all([idle.closed, hasty.closed, unlucky.closed]), [4408, 4400, 4429]);
  assert.deepEqual(idle.inbox, []);
  assert.match(hasty.inbox[0].message, /first message must be auth/);
  assert.deepEqual([unlucky.inbox[0].code, unlucky.inbox[0].retryAfter], ["UNAVAILABLE", 5000]);
});

Deno.test("a socket ends when its token expires, unless that was refreshed", async () => {
  await using server = await serving();
  const exp = Date.now() / 1000 + 0.7;
  const refreshed = await server.signIn({ exp }, { type: "auth", token: tokenOf({ exp: exp + 3600 }) });
  const stale = await server.signIn({ exp });
  assert.ok((await refreshed.next("welcome")).expiresIn > 3_000_000);
  assert.equal(await stale.closed, 4401);
  server.emit({ type: "LATER" });
  assert.deepEqual((await refreshed.next("event")).event, { type: "LATER", payload: null });
});

Deno.test("revoke closes a user's sockets, with what was gathered for them and the sign-ins under way", async () => {
  const held = Promise.withResolvers<void>();
  let holding = 0;
  await using server = await serving({
    channels: { news: { subscribe: true } },
    async authenticate(credentials) {
      if (authenticate(credentials).slow) await (holding++, held.promise);
      return authenticate(credentials);
    },
  });
  const join = { type: "join", id: 1, channel: "news" };
  const [ada, bob] = [await server.signIn({ id: 7 }, join), await server.signIn({ id: 8 }, join)];
  await using bare = await openSocket(`${server.url}?token=${tokenOf({ id: "7" })}`);
  const late = await server.open();
  late.send({ type: "auth", token: tokenOf({ id: 7, slow: true }) });
  const lateBare = assert.rejects(openSocket(`${server.url}?token=${tokenOf({ id: 7, slow: true })}`), /refused/);
  await until("both are being checked", () => holding === 2);
  server.sync.publish("news", "secret");
  server.sync.revoke(7);
  held.resolve();
  assert.deepEqual([await ada.closed, (await bare.closed).code, await late.closed], [4401, 4401, 4401]);
  await lateBare;
  assert.equal((await bob.next("message")).message, "secret");
  assert.doesNotMatch(JSON.stringify(ada.frames), /secret/);
  assert.throws(() => server.sync.revoke(undefined as never), /a user's id/);
});

Deno.test("junk gets a clear error, and ends only what it names", async () => {
  await using server = await serving({ handlers, sockets: { maxMessageBytes: 1000 } });
  const frames: [string | Uint8Array<ArrayBuffer>, number][] = [
    ...["", "{", "{}", "null", "[null]", "[[]]", '[{"type":"constructor"}]', '[{"type":"stop","id":"1"}]']
      .map((frame): [string, number] => [frame, 4400]),
    ['[{"type":"auth","token":5}]', 4400],
    [new Uint8Array(3), 4400],
    [JSON.stringify([{ ...whoAmI, payload: "é".repeat(600) }]), 4413],
  ];
  await Promise.all(frames.map(async ([frame, code]) => {
    const client = await server.signIn();
    client.socket.send(frame);
    assert.equal(await client.closed, code, String(frame));
    assert.equal(client.inbox[0].code, code === 4400 ? "BAD_MESSAGE" : "TOO_LARGE");
  }));
  const client = await server.signIn();
  const mistakes: [object, RegExp][] = [
    [{ type: "teleport" }, /type is one of auth, live/],
    [{ type: "live", model: 5 }, /"model" of a live message must be text/],
    [{ type: "live", model: "Nothing" }, /serves no model "Nothing"/],
    [{ type: "changes", model: "Post", filter: {} }, /has no "filter"/],
    [{ type: "join", channel: "" }, /1 to 200 characters/],
    [{ type: "call", name: "toString" }, /no handler "toString"/],
    [{ ...whoAmI, payload: JSON.parse("[".repeat(70) + "]".repeat(70)) }, /nest 64 levels/],
  ];
  client.send(...mistakes.map(([message], id) => ({ ...message, id })), { ...whoAmI, id: 99 });
  for (const [id, [, text]] of mistakes.entries()) assert.match((await client.next("error", id)).message, text);
  await client.next("result", 99);
  assert.deepEqual(server.reports.lines, []);
});

Deno.test("the rate, the subscriptions and the sockets are limited", async () => {
  let checks = 0;
  await using server = await serving({
    authenticate: () => (checks++, null),
    channels: { "*": { subscribe: true } },
    sockets: { maxSockets: 2, maxSubscriptions: 2, maxMessagesPerSecond: 2 },
  });
  const join = (id: number) => ({ type: "join", id, channel: `c${id}` });
  const client = await server.signIn(null, join(1), join(2), join(3), { type: "stop", id: 1 }, join(4));
  assert.equal((await client.next("error", 3)).code, "LIMIT_EXCEEDED");
  await client.next("ready", 4);

  const flooder = await server.signIn();
  const extra = await server.open();
  assert.deepEqual([await extra.closed, extra.inbox[0].retryAfter], [4429, 5000]);
  await assert.rejects(openSocket(server.url), /refused/);
  assert.equal(checks, 2);

  for (let i = 0; i < 50; i++) flooder.send({ type: "ping" });
  assert.deepEqual([await flooder.closed, flooder.inbox.at(-1)!.code], [4429, "RATE_LIMITED"]);
  await server.signIn();
});

Deno.test("a bare client that leaves during its handshake gives up its place", async () => {
  const [asked, answer] = [Promise.withResolvers<void>(), Promise.withResolvers<null>()];
  await using server = await serving({
    authenticate: () => (asked.resolve(), answer.promise),
    sockets: { maxSockets: 1, authTimeout: 300 },
  });
  const leaver = new WebSocket(server.url);
  await asked.promise;
  await new Promise((resolve) => (leaver.onclose = resolve, leaver.close()));
  // The server must have seen it leave before it answers.
  await delay(100);
  answer.resolve(null);
  await until("another client is let in", async () => {
    await using next = await openSocket(server.url).catch(() => null);
    return next !== null;
  });
});

Deno.test("a bare socket that has opened outlasts the time to sign in, and ends with its token", async () => {
  await using server = await serving({ sockets: { authTimeout: 300 } });
  await using lasting = await openSocket(server.url);
  await using expiring = await openSocket(`${server.url}?token=${tokenOf({ exp: Date.now() / 1000 + 0.6 })}`);
  assert.equal((await expiring.closed).code, 4401);
  server.emit({ type: "LATER" });
  assert.equal((await lasting.next()).type, "LATER");
});

Deno.test("any frame is a sign of life, and a silent client is closed", async () => {
  await using server = await serving({ sockets: { heartbeat: 150 } });
  const [talker, silent] = [await server.signIn(), await server.signIn()];
  const timer = setInterval(() => talker.send({ type: "stop", id: 1 }), 20);
  try {
    assert.equal(await silent.closed, 4408);
    for (let beat = 0; beat < 4; beat++) await talker.next("pong");
  } finally {
    clearInterval(timer);
  }
});

Deno.test("only pages of the same host, or of a listed origin, may open a socket", async () => {
  await using listed = await serving({ sockets: { origins: ["https://app.example.com"] } });
  await using local = await serving({ authenticate: undefined });
  const cases: [typeof local, string, boolean][] = [
    [listed, "https://app.example.com", true],
    [listed, "http://127.0.0.1:3000", true],
    [listed, "http://localhost:3000", false],
    [listed, "https://app.example.com.other.example", false],
    [listed, "null", false],
    [local, "http://localhost:3000", true],
    [local, "https://app.example.com", false],
  ];
  for (const [{ url }, origin, allowed] of cases) {
    for (const open of [openSocket, openSession]) {
      const opened = await open(url, { origin }).catch(() => undefined);
      await opened?.[Symbol.asyncDispose]();
      assert.equal(opened !== undefined, allowed, origin);
    }
  }
  assert.match(local.reports.text(), /app.example.com" may not open a socket here.*sockets.origins/);
});

onEveryDatabase("/sync follows the CORS origins, and their cookies count only with credentials", async () => {
  const origin = "https://app.example.com";
  for (const [cors, cookie] of [[{ origins: "*" }, null], [{ origins: [origin], credentials: true }, "a=1"]] as const) {
    const app = await createHandler({
      models: [],
      typeDefs: "type Query { ok: Boolean }",
      resolvers: { Query: { ok: () => true } },
      cors,
      handlers,
      authenticate: ({ headers }) => ({ id: 1, cookie: headers.get("cookie") }),
    });
    await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
    await using _closedFirst = app;
    await using client = await openSession(`ws://127.0.0.1:${server.addr.port}/sync`, { origin, cookie: "a=1" });
    client.send({ type: "auth" }, whoAmI);
    assert.equal((await client.next("result")).value.cookie, cookie);
    app.revoke(1);
    assert.equal(await client.closed, 4401);
  }
}, { only: "sqlite" });

Deno.test("a mistake in the sockets' options fails at start", () => {
  const mistakes: [object, RegExp][] = [
    [{ sockets: { maxSocket: 1 } }, /Did you mean "maxSockets"/],
    [{ sockets: { heartbeat: 0 } }, /sockets.heartbeat must be a whole number/],
    [{ sockets: { origins: ["https://a.example/"] } }, /In sockets.origins/],
    [{ channels: { a: { read: true } } }, /has no option "read"/],
    [{ channels: { a: { publish: "yes" } } }, /true, false or a function/],
    [{ handlers: { a: 1 } }, /must be a function/],
  ];
  for (const [options, message] of mistakes) assert.throws(() => new RealTimeSync(options), message);
});

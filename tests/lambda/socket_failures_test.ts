import assert from "node:assert/strict";
import { endpointOf } from "../../src/serverless/sockets/poster.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { deploy, type Json, Note } from "./socket_support.ts";

const ONCE = { only: "postgres" } as const;

function frame(connectionId: string, messages: object[]) {
  return { requestContext: { connectionId, eventType: "MESSAGE" }, body: JSON.stringify(messages) };
}

/** Moves the times in the stored sockets back. */
async function age(db: TestDatabase, milliseconds: number, ...names: string[]) {
  for (const { id, state } of (await db.adapter.execute<Json>("select id, state from rex_sockets")).rows) {
    const older = JSON.stringify(JSON.parse(state), (name, item) => names.includes(name) ? item - milliseconds : item);
    await db.adapter.execute("update rex_sockets set state = ? where id = ?", [older, id]);
  }
}

onEveryDatabase("a socket whose call died with its process is closed, and one that was answered is not", async (db) => {
  await using app = await deploy(db, { handlers: { work: () => "done" } });
  const [answered, lost] = [await app.raw("rex.v1"), await app.raw("rex.v1")];
  const call = [{ type: "auth" }, { type: "call", id: 1, name: "work" }];
  await app.instances[0].realtimeHandler(frame(answered.id, call), { getRemainingTimeInMillis: () => 2000 });
  assert.equal((await answered.next("result")).value, "done");
  const given = { database: db.url, connectionsUrl: app.gateway.connectionsUrl, event: frame(lost.id, call) };
  const { signal } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--no-lock", import.meta.resolve("./socket_instance.ts"), JSON.stringify(given)],
    stderr: "inherit",
  }).output();
  assert.equal(signal, "SIGKILL");
  await until("it is closed", async () => (await app.relay(), !app.gateway.connections.has(lost.id)));
  assert.equal((await lost.next("close")).code, 1011);
  assert.ok(app.gateway.connections.has(answered.id));
}, ONCE);

onEveryDatabase("a socket whose frame never comes is closed, though it pings and hears changes", async (db) => {
  await using app = await deploy(db);
  const [late, lost] = [await app.raw("rex.v1"), await app.raw("rex.v1")];
  const send = (id: string, message: object, n: number) =>
    app.instances[0].realtimeHandler(frame(id, [message, { type: "frame", n }]));
  for (const { id } of [late, lost]) await send(id, { type: "auth" }, 1), await send(id, { type: "ping" }, 3);
  await send(late.id, { type: "ping" }, 2);
  await age(db, 25_000, "gapSince");
  await app.relay();
  assert.equal((await app.stored()).length, 2);
  await age(db, 5000, "gapSince");
  await send(lost.id, { type: "ping" }, 4);
  await app.relay();
  assert.deepEqual((await app.stored()).map(({ id }) => id), [late.id]);
  assert.equal((await lost.next("close")).code, 1011);
}, ONCE);

onEveryDatabase("an invocation that ran out of time does not keep its socket from the others", async (db) => {
  const rule = Promise.withResolvers<boolean>();
  await using app = await deploy(db, { channels: { room: { subscribe: () => rule.promise } } });
  using _ = { [Symbol.dispose]: () => rule.resolve(false) };
  const socket = await app.raw("rex.v1");
  const join = frame(socket.id, [{ type: "auth" }, { type: "join", id: 1, channel: "room" }]);
  const result = await app.instances[0].realtimeHandler(join, { getRemainingTimeInMillis: () => 500 });
  assert.equal(result.statusCode, 503);
  await Note.create({ text: "x" });
  const context = { getRemainingTimeInMillis: () => 16_000 };
  assert.equal((await app.instances[1].relayHandler({}, context)).isComplete, true);
  assert.equal((await socket.next("close")).code, 1011);
}, ONCE);

onEveryDatabase("a socket of an API that no longer answers is removed after two hours", async (db) => {
  await using app = await deploy(db);
  await app.raw("rex.v1");
  await age(db, 3 * 3_600_000, "connectedAt");
  const refusing = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response("", { status: 403 }),
  );
  await using _ = refusing;
  await using other = await deploy(db, { connectionsUrl: `http://127.0.0.1:${refusing.addr.port}/prod` });
  assert.deepEqual(await other.relay(), { sockets: 1, isComplete: true });
  assert.deepEqual(await app.stored(), []);
}, ONCE);

onEveryDatabase("socket events need only an id and a route, and ids differ by case", async (db) => {
  await using app = await deploy(db);
  const invoke = async (connectionId: string, routeKey: string) =>
    (await app.instances[0].realtimeHandler({ requestContext: { connectionId, routeKey } })).statusCode;
  assert.deepEqual([await invoke("abc=", "$connect"), await invoke("aBc=", "$connect")], [200, 200]);
  assert.equal((await app.stored()).length, 2);
  assert.deepEqual([await invoke("abc=", "$default"), await invoke("abc=", "$disconnect")], [200, 200]);
  assert.deepEqual((await app.stored()).map(({ id }) => id), ["aBc="]);
});

onEveryDatabase("deliver sends what the process wrote through an adapter of its own", async (db) => {
  await using app = await deploy(db);
  const socket = await app.raw();
  await app.instances[0].deliver();
  await db.adapter.execute("insert into shelves (name) values ('top')");
  await app.instances[0].deliver();
  assert.deepEqual(app.posted(socket.id).map(({ type }) => type), ["SHELF_CREATED"]);
}, ONCE);

onEveryDatabase("a socket event that AWS would not send is refused by the field that is wrong", async (db) => {
  await using app = await deploy(db);
  const wrong = [{ eventType: 1 }, { stage: {} }, { requestTimeEpoch: "now" }, { connectionId: "a".repeat(129) }];
  for (const part of [...wrong, { connectionId: ".." }, { connectionId: "a\0" }]) {
    const event = { requestContext: { connectionId: "abc=", eventType: "CONNECT", ...part } };
    const message = new RegExp(`requestContext.${Object.keys(part)} must be`);
    await assert.rejects(app.instances[0].realtimeHandler(event), { name: "ConfigError", message });
  }
}, { only: "sqlite" });

Deno.test("whatever an event names, its address for posts is at AWS or on loopback", () => {
  const own = "abc.execute-api.eu-west-1.amazonaws.com";
  assert.equal(endpointOf({ domainName: own, stage: "prod" }), `https://${own}/prod`);
  for (const context of [{ domainName: `other.test/${own}`, apiId: "abc" }, { apiId: "other.test/" }]) {
    assert.match(endpointOf(context), /^https:\/\/\w+\.execute-api\.[\w-]*\.amazonaws\.com\/$/);
  }
});

onEveryDatabase("the deepest JSON that the gateway passes on fails nothing but its own socket", async (db) => {
  await using app = await deploy(db);
  const deep = `{"a":${"[".repeat(60_000)}${"]".repeat(60_000)}}`;
  const subscribe = (name: string) =>
    `{"type":"subscribe","id":"a","payload":{"query":"subscription { noteChanged { op } }","${name}":${deep}}}`;
  for (
    const body of [
      subscribe("extensions"),
      subscribe("variables"),
      subscribe("other"),
      `{"type":"ping","payload":${deep}}`,
    ]
  ) {
    const { id } = await app.raw("graphql-transport-ws");
    const send = (body: string) =>
      app.instances[0].realtimeHandler({ requestContext: { connectionId: id, eventType: "MESSAGE" }, body });
    await send('{"type":"connection_init"}');
    assert.equal((await send(body)).statusCode, 200);
    await Note.create({ text: "x" });
    assert.equal((await app.relay()).isComplete, true);
  }
  assert.doesNotMatch(app.reports.text(), /failed/);
}, { only: "sqlite" });

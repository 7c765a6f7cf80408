import assert from "node:assert/strict";
import { once } from "node:events";
import { AwsClient } from "npm:aws4fetch@1.0.20";
import { WebSocket as FramingSocket } from "npm:ws@8.18.3";
import { until } from "../../support/until.ts";
import { FRAME_LIMIT, Gateway, MESSAGE_LIMIT } from "./gateway.ts";
import { canonicalPath } from "./signatures.ts";

interface SocketEvent {
  requestContext: { routeKey: string; connectionId: string };
  queryStringParameters?: Record<string, string>;
  body?: string;
}

function signer({ env }: Gateway, changes = {}) {
  return new AwsClient({
    accessKeyId: env.AWS_ACCESS_KEY_ID,
    secretAccessKey: env.AWS_SECRET_ACCESS_KEY,
    sessionToken: env.AWS_SESSION_TOKEN,
    region: env.AWS_REGION,
    service: "execute-api",
    ...changes,
  });
}

const urlOf = (gateway: Gateway, id: string) => `${gateway.connectionsUrl}/%40connections/${encodeURIComponent(id)}`;

async function statusOf(request: Request) {
  const response = await fetch(request);
  await response.text();
  return response.status;
}

async function call(gateway: Gateway, method: string, id: string, body?: string, changes = {}) {
  return await statusOf(await signer(gateway, changes).sign(urlOf(gateway, id), { method, body }));
}

function recording(events: SocketEvent[] = []) {
  return new Gateway({
    socket(event) {
      events.push(event as SocketEvent);
      return Promise.resolve({ statusCode: 200 });
    },
  });
}

async function open(gateway: Gateway) {
  const socket = new FramingSocket(gateway.socketUrl);
  const closed = once(socket, "close").then(([code]) => code);
  await once(socket, "open");
  return { socket, closed, id: [...gateway.connections.keys()].at(-1)! };
}

Deno.test("the emulator's canonical paths are those that AWS expects", () => {
  assert.equal(canonicalPath("/prod/%40connections/abc%3D"), "/prod/%2540connections/abc%253D");
  assert.equal(canonicalPath("/$default/%40connections/abc%3D"), "/%24default/%2540connections/abc%253D");
});

Deno.test("the emulator refuses a post with any part of its signature wrong", async () => {
  await using gateway = recording();
  assert.equal(await call(gateway, "POST", "abc=", "hello"), 410);
  assert.deepEqual(gateway.errors, []);
  for (const part of ["accessKeyId", "secretAccessKey", "sessionToken", "region", "service"]) {
    assert.equal(await call(gateway, "POST", "abc=", "hello", { [part]: "other" }), 403, part);
  }
  assert.equal(await call(gateway, "POST", "abc=", "hello", { sessionToken: undefined }), 403);
  const [url, post] = [urlOf(gateway, "abc="), { method: "POST", body: "hello" }];
  for (const aws of [{ singleEncode: true }, { datetime: "20200101T000000Z" }, { appendSessionToken: true }]) {
    assert.equal(await statusOf(await signer(gateway).sign(url, { ...post, aws })), 403, JSON.stringify(aws));
  }
  const { headers } = await signer(gateway).sign(url, post);
  assert.equal(await statusOf(new Request(url, { ...post, headers, body: "other" })), 403);
  assert.equal(await statusOf(new Request(url, post)), 403);
});

Deno.test("the emulator upgrades after $connect, as its result says", async () => {
  const early: number[] = [];
  await using gateway: Gateway = new Gateway({
    async socket(event) {
      const { requestContext, queryStringParameters } = event as SocketEvent;
      early.push(await call(gateway, "POST", requestContext.connectionId, "early"));
      return { statusCode: Number(queryStringParameters?.status), headers: { "Sec-WebSocket-Protocol": "b" } };
    },
  });
  await once(new WebSocket(`${gateway.socketUrl}?status=401`, ["a", "b"]), "close");
  assert.equal(gateway.connections.size, 0);
  const socket = new WebSocket(`${gateway.socketUrl}?status=200`, ["a", "b"]);
  await once(socket, "open");
  assert.equal(socket.protocol, "b");
  assert.deepEqual(early, [410, 410]);
  await Promise.all([once(socket, "close"), gateway.close()]);
});

Deno.test("the emulator posts to, describes and closes a connection", async () => {
  const events: SocketEvent[] = [];
  await using gateway = recording(events);
  const { socket, closed, id } = await open(gateway);
  assert.match(id, /=$/);
  const received = once(socket, "message");
  gateway.onPost = ({ data }) => data === "busy" ? 429 : undefined;
  assert.equal(await call(gateway, "POST", id, "busy"), 429);
  assert.equal(await call(gateway, "POST", id, "x".repeat(MESSAGE_LIMIT + 1)), 413);
  assert.equal(await call(gateway, "POST", id, "thé"), 200);
  assert.equal(String((await received)[0]), "thé");
  assert.deepEqual(gateway.posts, [{ id, data: "thé" }]);
  assert.equal(await call(gateway, "GET", id), 200);
  assert.equal(await call(gateway, "DELETE", id), 204);
  await closed;
  assert.equal(await call(gateway, "GET", id), 410);
  await until("$disconnect comes", () => events.at(-1)?.requestContext.routeKey === "$disconnect");
});

Deno.test("the emulator lets messages overtake, and sockets vanish", async () => {
  const events: SocketEvent[] = [];
  await using gateway = recording(events);
  const { socket, closed, id } = await open(gateway);
  gateway.onMessage = ({ data }) => data === "first" && until("the second is through", () => events.length === 2);
  socket.send("first");
  socket.send("second");
  await until("the second is through", () => events.length >= 2);
  gateway.vanish(id);
  assert.equal(await closed, 1006);
  await gateway.idle();
  assert.deepEqual(events.map((event) => event.body ?? event.requestContext.routeKey), ["$connect", "second", "first"]);
});

Deno.test("the emulator closes a socket for a large frame, a large message or a binary one", async () => {
  const events: SocketEvent[] = [];
  await using gateway = recording(events);
  const full = "x".repeat(FRAME_LIMIT);
  const codeAfter = async (...frames: (string | Uint8Array)[]) => {
    const { socket, closed } = await open(gateway);
    frames.forEach((frame, at) => socket.send(frame, { fin: at === frames.length - 1 }));
    socket.close(1000);
    return await closed;
  };
  assert.equal(await codeAfter(full, full, full, full), 1000);
  assert.equal(await codeAfter(full, full, full, full, "x"), 1009);
  assert.equal(await codeAfter(`${full}x`), 1009);
  assert.equal(await codeAfter(new Uint8Array(1)), 1003);
  assert.deepEqual(events.flatMap((event) => event.body?.length ?? []), [MESSAGE_LIMIT]);
});

Deno.test("the emulator's HTTP API serves a well-formed result, and no other", async () => {
  await using gateway = new Gateway({ http: (event) => Promise.resolve(JSON.parse((event as { body: string }).body)) });
  const serve = (result: object) => fetch(gateway.httpUrl, { method: "POST", body: JSON.stringify(result) });
  const response = await serve({ statusCode: 201, cookies: ["a=1", "b=2"], body: btoa("hi"), isBase64Encoded: true });
  assert.deepEqual([response.status, response.headers.getSetCookie(), await response.text()], [
    201,
    ["a=1", "b=2"],
    "hi",
  ]);
  for (const result of [{}, { statusCode: 200, body: {} }, { statusCode: 200, multiValueHeaders: {} }]) {
    const refused = await serve(result);
    assert.deepEqual([refused.status, await refused.json()], [500, { message: "InternalFailure" }]);
  }
  assert.equal(gateway.errors.length, 3);
});

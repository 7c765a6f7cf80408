import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@^5.0.1";
import { ConfigError } from "../../mod.ts";
import { socketEventOf, type SocketRoute, v1Maps } from "../lambda/emulator/events.ts";
import { deploy, type Json, Note } from "../lambda/socket_support.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { accepts, assertClear, fuzz } from "./support.ts";

const SQLITE = { only: "sqlite" } as const;
const WHERE = { text: { contains: "a" }, shelf: { name: { ne: "top" } } };

const subscribing = (query: string, variables?: object) => ({
  type: "subscribe",
  id: "a",
  payload: { query, variables },
});

/** Each with what signs in, a ping, and the frames to mutate. */
const PROTOCOLS = {
  "rex.v1": {
    greeting: [{ type: "auth", token: "ada" }],
    ping: [{ type: "ping" }],
    frames: [
      [{ type: "live", id: 1, model: "Note", query: { where: WHERE, limit: 2, include: { shelf: true } } }],
      [{ type: "changes", id: 1, model: "Note", where: WHERE }, { type: "frame", n: 1 }],
      [{ type: "changes", id: 2, model: "Note", after: "0123456789ab.1", rights: "a" }],
      [{ type: "join", id: 3, channel: "room", state: { at: [1] } }],
      [{ type: "publish", id: 4, channel: "room", message: { text: "a" } }],
      [{ type: "call", id: 5, name: "echo", payload: { text: "a" } }],
      [{ type: "stop", id: 1 }, { type: "frame", n: 2 }],
      [{ type: "auth", token: "bob" }],
    ],
  },
  "graphql-transport-ws": {
    greeting: { type: "connection_init", payload: { token: "ada" } },
    ping: { type: "ping" },
    frames: [
      subscribing("subscription ($where: NoteWhere) { liveNotes(where: $where) { text shelf { name } } }", {
        where: WHERE,
      }),
      subscribing("subscription ($after: String) { noteChanged(after: $after) { op row { id } } }", { after: "a.1" }),
      { ...subscribing("{ listNotes(limit: 2) { id } }"), id: "b" },
      { ...subscribing('mutation { createShelf(input: { name: "a" }) { id } }'), id: "c" },
      { type: "complete", id: "a" },
      { type: "ping", payload: { at: [1] } },
      { type: "connection_init", payload: { headers: { Authorization: "Bearer bob" } } },
    ],
  },
  "bare": { greeting: undefined, ping: undefined, frames: [{ type: "hello" }, "ping"] },
};

type Protocol = keyof typeof PROTOCOLS;

/**
 * Posts go to `connectionsUrl`, which `deploy` sets to the emulator, whatever an event names. Should that ever change,
 * a request for any other origin is stopped here, and fails the test.
 */
async function deployFenced(db: TestDatabase) {
  const cleanUp = new AsyncDisposableStack();
  const [{ fetch }, strays] = [globalThis, [] as string[]];
  cleanUp.defer(() => (globalThis.fetch = fetch, assert.deepEqual(strays, [])));
  const options = {
    channels: { room: { subscribe: true, publish: true } },
    handlers: { echo: (given: unknown) => given },
  };
  const app = cleanUp.use(await deploy(db, options));
  globalThis.fetch = (input, init) => {
    const { origin } = new URL(input instanceof Request ? input.url : input);
    if (origin === new URL(app.gateway.connectionsUrl).origin) return fetch(input, init);
    return Promise.reject(new Error(`Stray request ${strays.push(origin)}.`));
  };
  let turn = 0;

  return {
    ...app,
    invoke: (event: unknown) => app.instances[turn++ % 2].realtimeHandler(event),
    async open(protocol: Protocol) {
      const { id } = await app.raw(protocol === "bare" ? undefined : protocol);
      const { greeting } = PROTOCOLS[protocol];
      if (greeting) await this.invoke(eventOf("$default", id, { body: JSON.stringify(greeting) }));
      return id;
    },
    /** Whatever was stored is revived for a change, and must then be removable. */
    async finish(id: string) {
      const note = await Note.create({ text: "a" });
      assert.equal((await app.relay()).isComplete, true);
      const posted = app.posted(id);
      await this.invoke(eventOf("$disconnect", id));
      if (app.gateway.connections.has(id)) app.gateway.vanish(id);
      await note.delete();
      assert.deepEqual([await app.stored(), app.gateway.errors], [[], []]);
      assert.doesNotMatch(app.reports.text(), /failed|Cannot (serve|deliver)/);
      app.gateway.posts.length = 0;
      return posted;
    },
    [Symbol.asyncDispose]: () => cleanUp.disposeAsync(),
  };
}

function eventOf(route: SocketRoute, connectionId: string, fields: object = {}) {
  const context = { connectionId, domainName: "127.0.0.1", stage: "prod", requestTimeEpoch: 1 };
  return socketEventOf(route, { ...context, requestId: "a" }, fields);
}

/** The errors among the messages of any protocol. */
function errorsIn(messages: Json[]): { code: string; message: string }[] {
  return messages.flatMap(({ type, payload, ...own }) => {
    const errors = type === "error" ? payload ?? [own] : type === "next" ? payload.errors ?? [] : [];
    return errors.map(({ code, extensions, message }: Json) => ({ code: code ?? extensions.code, message }));
  });
}

const conversations = oneOf<Protocol>("rex.v1", "rex.v1", "graphql-transport-ws", "graphql-transport-ws", "bare").chain(
  (protocol) => {
    const frames = oneOf<unknown>(...PROTOCOLS[protocol].frames);
    const body = fc.oneof(
      { weight: 3, arbitrary: mutatedJson(frames) },
      mutatedText(frames.map((frame) => JSON.stringify(frame))),
    );
    return fc.tuple(oneOf(protocol), fc.array(body, { minLength: 1, maxLength: 3 }));
  },
);

onEveryDatabase("after any frames, a socket on Lambda still answers or has been closed", async (db) => {
  await using app = await deployFenced(db);
  await fuzz("Lambda socket frames", conversations, async ([protocol, bodies]) => {
    const [id, { ping }] = [await app.open(protocol), PROTOCOLS[protocol]];
    for (const body of [...bodies, JSON.stringify(ping ?? "")]) {
      const { statusCode } = await app.invoke(eventOf("$default", id, { body }));
      assert.ok(statusCode === 200 || statusCode === 410, app.reports.text().slice(-600));
    }
    const isOpen = (await app.stored()).length > 0;
    const posted = await app.finish(id);
    const has = (type: string) => posted.some((message) => message.type === type);
    if (isOpen) assert.ok(has(ping ? "pong" : "NOTE_CREATED"), "It is open, and silent.");
    else if (protocol === "rex.v1") assert.ok(has("close"), "It was closed with no word.");
    for (const { code, message } of errorsIn(posted)) {
      assert.notEqual(code, "INTERNAL_SERVER_ERROR");
      // graphql-js quotes the request, and is cut at a length of its own.
      assertClear(message.slice(0, protocol === "rex.v1" ? undefined : 999));
    }
    return isOpen && errorsIn(posted).length === 0;
  });
}, SQLITE);

/** Stands for the id of the socket that is open by then. */
const OWN_ID = "own-id=";

const events = oneOf(...Object.keys(PROTOCOLS) as Protocol[]).chain((protocol) => {
  const body = JSON.stringify(PROTOCOLS[protocol].frames[0]);
  const offer = protocol === "bare" ? [] : [["Sec-WebSocket-Protocol", protocol] as const];
  const valid = oneOf(
    eventOf("$connect", "new-id=", v1Maps({ target: "/?token=ada", headers: [["Host", "127.0.0.1"], ...offer] })),
    eventOf("$default", OWN_ID, { body }),
    { ...eventOf("$default", OWN_ID, { body: Buffer.from(body).toString("base64") }), isBase64Encoded: true },
    eventOf("$disconnect", OWN_ID),
  );
  return fc.tuple(oneOf(protocol), mutatedJson(valid));
});

onEveryDatabase("any socket event is answered, or clearly refused as no event of AWS's", async (db) => {
  await using app = await deployFenced(db);
  await fuzz("Lambda socket event", events, async ([protocol, json]) => {
    const id = await app.open(protocol);
    const event = JSON.parse(json.replaceAll(OWN_ID, id));
    let result = { statusCode: 400, body: "" };
    await accepts(async () => result = await app.invoke(event), [ConfigError]);
    assert.ok(result.statusCode < 500, app.reports.text().slice(-600));
    if (result.body) assertClear(JSON.parse(result.body).errors[0].message);
    for (const other of await app.stored()) if (other.id !== id) await app.invoke(eventOf("$disconnect", other.id));
    await app.finish(id);
    return result.statusCode === 200;
  });
}, SQLITE);

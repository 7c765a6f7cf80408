/** Clients of streams_server.ts that stay connected, and can stop reading. */
import assert from "node:assert/strict";
import type { Message } from "../realtime/sockets_support.ts";
import { valve } from "../realtime/valve.ts";
import { until } from "../support/until.ts";
import { OK, startServer } from "./support.ts";

const PROTOCOLS = {
  rex: { path: "/sync", names: ["rex.v1"], greeting: { type: "auth" }, welcome: "welcome" },
  graphql: {
    path: "/graphql",
    names: ["graphql-transport-ws"],
    greeting: { type: "connection_init" },
    welcome: "connection_ack",
  },
  bare: { path: "/sync", names: [], greeting: undefined, welcome: undefined },
};

/** A long text is kept as its length, so that the test's own memory stays small. */
const shortened = (_: string, value: unknown) =>
  typeof value === "string" && value.length > 2000 ? value.length : value;

async function openClient(port: number, kind: keyof typeof PROTOCOLS, cleanUp: AsyncDisposableStack) {
  const { path, names, greeting, welcome } = PROTOCOLS[kind];
  const line = cleanUp.use(await valve(port, path));
  const socket = new WebSocket(line.url, names);
  const inbox: Message[] = [];
  let code: number | undefined;
  socket.onmessage = ({ data }) => inbox.push(...[JSON.parse(data, shortened)].flat());
  const ended = new Promise((resolve) => socket.onclose = (event) => resolve(code = event.code));
  cleanUp.defer(async () => void (line.open(), socket.close(), await ended));
  await new Promise((resolve) => socket.onopen = resolve);
  let lastId = 0;
  const client = {
    line,
    socket,
    send: (...messages: object[]) => {
      for (const frame of kind === "rex" ? [messages] : messages) socket.send(JSON.stringify(frame));
    },
    all: (type: string) => inbox.filter((message) => message.type === type),
    /** Gives the close code, if the socket closes first. */
    async until(holds: () => unknown) {
      await until(`${holds}`, () => holds() || code !== undefined);
      return holds() ? OK : code;
    },
    /** The first answer to a request. */
    async ask(request: object) {
      const id = kind === "rex" ? --lastId : `${--lastId}`;
      const answer = () => inbox.find((message) => message.id === id);
      client.send({ ...request, id });
      assert.equal(await client.until(answer), OK);
      return answer()!;
    },
  };
  if (greeting) client.send(greeting);
  if (welcome) await client.until(() => client.all(welcome).length);
  return client;
}

async function serveStreams(cleanUp: AsyncDisposableStack) {
  const server = cleanUp.use(await startServer("streams_server.ts"));
  const open = (kind: keyof typeof PROTOCOLS = "rex") => openClient(server.port, kind, cleanUp);
  const writer = await open();
  const execute = async (payload: string) =>
    assert.equal((await writer.ask({ type: "call", name: "execute", payload })).type, "result");
  /** One statement, which adds `count` rows. */
  const insert = (into: string, values: string, count: number) =>
    execute(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
      INSERT INTO ${into} SELECT ${values} FROM n`);
  return {
    open,
    execute,
    insert,
    /** Each has a million characters. */
    addSlabs: (count: number) => insert("slabs (body)", "printf('%.1000000c', 'x')", count),
    stop: () => server[Symbol.asyncDispose](),
  };
}

/** Each test has a server of its own, which must not run out of memory. */
export function streamsTest(name: string, body: (server: Awaited<ReturnType<typeof serveStreams>>) => Promise<void>) {
  Deno.test(name, async () => {
    await using cleanUp = new AsyncDisposableStack();
    await body(await serveStreams(cleanUp));
  });
}

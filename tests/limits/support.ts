/** Tries limits on a server whose heap is capped, so that one that is checked too late ends the process. */
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { type Message, openSession } from "../realtime/sockets_support.ts";

const HEAP_MIB = 256;
/** It only turns a hang into a failure. */
const DEADLINE = 60_000;

export const OK = "OK";

/** `file` is a program in this folder, which prints its port and ends with its standard input. */
export async function startServer(file = "server.ts", ...args: string[]) {
  const program = fileURLToPath(new URL(file, import.meta.url));
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--no-lock", `--v8-flags=--max-old-space-size=${HEAP_MIB}`, program, ...args],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const log = new Response(child.stderr).text();
  let port = NaN;
  for await (const line of child.stdout.pipeThrough(new TextDecoderStream())) if ((port = parseInt(line))) break;
  if (!port) assert.fail(await log);

  /** A refusal as its code and message. */
  async function request(path: string, body?: string) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method: body ? "POST" : "GET",
      headers: { "content-type": "application/json" },
      body,
      signal: AbortSignal.timeout(DEADLINE),
    });
    const { errors: [error] = [], code, detail } = await response.json();
    return error ? `${error.extensions.code} ${error.message}` : code ? `${code} ${detail}` : OK;
  }

  /** Sends one frame on a new socket, and gives the first refusal among the answers to `count` requests. */
  async function frame(text: string, count = 1) {
    await using client = await openSession(`ws://127.0.0.1:${port}/sync`);
    const refusal = () => client.inbox.find(({ type }) => type === "error");
    const answered = new Promise((resolve, reject) => {
      AbortSignal.timeout(DEADLINE).onabort = () => reject(new Error("It hangs."));
      client.socket.addEventListener("message", () => {
        if (new Set(client.inbox.map(({ id }) => id)).size > count) resolve(OK);
      });
    });
    client.send({ type: "auth" });
    await client.next("welcome").then((welcome) => client.inbox.push(welcome));
    client.socket.send(text);
    const end = await Promise.race([answered, client.closed.then((code) => `Closed with ${code}`)]);
    return refusal() ? `${refusal()!.code} ${refusal()!.message}` : end as string;
  }

  return {
    port,
    request,
    frame,
    graphql: (query: string, variables?: object) => request("/graphql", JSON.stringify({ query, variables })),
    /** Each message gets an id. */
    sync: (...messages: Message[]) =>
      frame(JSON.stringify(messages.map((one, id) => ({ ...one, id }))), messages.length),
    async [Symbol.asyncDispose]() {
      await using _ = child;
      await child.stdin.close().catch(() => {});
      assert.doesNotMatch(await log, /out of memory|failed/i);
    },
  };
}

type Server = Awaited<ReturnType<typeof startServer>>;

/** `ask` with `most` is served. With each of `over` it meets `refusal`, and the server still answers. */
export type Limit = readonly [
  name: string,
  most: number,
  over: readonly number[],
  refusal: RegExp,
  ask: (server: Server, size: number) => Promise<string>,
];

export function tryLimits(title: string, limits: readonly Limit[]) {
  Deno.test(title, async (test) => {
    await using server = await startServer();
    for (const [name, most, over, refusal, ask] of limits) {
      await test.step(name, async () => {
        assert.equal(await ask(server, most), OK);
        for (const size of over) assert.match(await ask(server, size), refusal);
        assert.equal(await server.graphql("{ listNotes(limit: 1) { id } }"), OK);
      });
    }
  });
}

export function times<T>(count: number, make: (index: number) => T) {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** `inner` inside `count` of `open` and `close`. */
export function nested(count: number, open: string, inner: string, close: string) {
  return open.repeat(count) + inner + close.repeat(count);
}

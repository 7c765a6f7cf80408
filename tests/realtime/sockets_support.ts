/** Clients that speak rex.v1 by hand. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { RealTimeSync } from "../../mod.ts";
import type { RealTimeSyncOptions } from "../../src/realtime/real_time_sync.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";

// Tests read whatever the server sent.
// deno-lint-ignore no-explicit-any
export type Message = Record<string, any>;

export const tokenOf = (user: object | null) => user && JSON.stringify(user);

/** A token is the JSON of its user. */
export const authenticate = ({ token }: { token?: string }) => token ? JSON.parse(token) : null;

function inboxOf() {
  const frames: Message[][] = [];
  const inbox: Message[] = [];
  /** Takes the first message of this type, and with this id if one is given. */
  const next = async (type: string, id?: number) => {
    const place = () => inbox.findIndex((item) => item.type === type && (id === undefined || item.id === id));
    await until(`${type} ${id ?? ""} arrives`, () => place() >= 0);
    return inbox.splice(place(), 1)[0];
  };
  const receive = (text: string) => inbox.push(...frames[frames.push(JSON.parse(text)) - 1]);
  return { frames, inbox, next, receive };
}

export async function openSession(url: string, headers?: Record<string, string>) {
  const socket = new WebSocket(url, { protocols: ["rex.v1"], headers });
  const { receive, ...box } = inboxOf();
  socket.onmessage = ({ data }) => receive(data);
  const closed = new Promise<number>((resolve) => socket.onclose = ({ code }) => resolve(code));
  await Promise.race([
    new Promise((resolve) => socket.onopen = resolve),
    closed.then(() => Promise.reject(new Error("The socket was refused"))),
  ]);
  const send = (...messages: unknown[]) => socket.send(JSON.stringify(messages));
  return {
    ...box,
    socket,
    closed,
    send,
    /** Answers each frame with one that has no answer. */
    keepAlive: () => socket.addEventListener("message", () => socket.readyState === WebSocket.OPEN && send()),
    /** Waits until the channel's members have these states. */
    async sees(id: number, states: unknown[]) {
      while (true) {
        const { members } = await box.next("presence", id);
        if (String(members.map(({ state }: Message) => state).sort()) === String(states)) return members as Message[];
      }
    },
    async [Symbol.asyncDispose]() {
      socket.close();
      await closed;
    },
  };
}

/** Sends its messages, and then reads nothing until it is told to. */
async function openStalled(port: number, messages: unknown[]) {
  const link = await Deno.connect({ hostname: "127.0.0.1", port });
  await link.write(Buffer.from(
    "GET / HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
      "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Protocol: rex.v1\r\n\r\n",
  ));
  const chunk = Buffer.alloc(1 << 20);
  await link.read(chunk);
  const text = Buffer.from(JSON.stringify(messages));
  const length = text.length < 126 ? [128 + text.length] : [254, text.length >> 8, text.length & 255];
  await link.write(Buffer.concat([Buffer.from([0x81, ...length, 0, 0, 0, 0]), text]));
  const { receive, ...box } = inboxOf();
  const bytes = async (count: number) => {
    const buffer = Buffer.alloc(count);
    for (let filled = 0; filled < count;) filled += await link.read(buffer.subarray(filled)) ?? assert.fail("Cut off");
    return buffer;
  };
  return {
    ...box,
    /** Reads until `enough` holds, or gives the close code. */
    async readUntil(enough: () => unknown) {
      while (!enough()) {
        const [kind, short] = await bytes(2);
        const size = short < 126 ? short : (await bytes(short === 126 ? 2 : 8)).reduce((sum, byte) => sum * 256 + byte);
        const payload = await bytes(size);
        if (kind === 0x88) return payload.readUInt16BE();
        receive(payload.toString());
      }
    },
    [Symbol.dispose]: () => link.close(),
  };
}

/** A server, whose clients are closed with it. */
export async function serving(options: RealTimeSyncOptions = {}) {
  const all = new AsyncDisposableStack();
  const reports = all.use(captureReports());
  const sync = all.use(new RealTimeSync({ port: 0, authenticate, ...options }));
  await sync.start();
  const url = `ws://127.0.0.1:${sync.port}`;
  const open = async (path = "", headers?: Record<string, string>) => all.use(await openSession(url + path, headers));
  return {
    sync,
    url,
    reports,
    open,
    emit: sync.getEventEmitter().emit,
    stall: async (...messages: unknown[]) => all.use(await openStalled(sync.port, [{ type: "auth" }, ...messages])),
    async signIn(user: object | null = null, ...messages: unknown[]) {
      const client = await open();
      client.send({ type: "auth", token: tokenOf(user) }, ...messages);
      await client.next("welcome");
      return client;
    },
    [Symbol.asyncDispose]: () => all.disposeAsync(),
  };
}

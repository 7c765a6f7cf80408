/** API Gateway on loopback, after AWS's contract: an HTTP API, and a WebSocket API with its `@connections`. */
import { Buffer } from "node:buffer";
import { createServer, type IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
// Untyped: @types/ws would replace the types of Node for every test.
import { type WebSocket, WebSocketServer } from "npm:ws@8.18.3";
import { eventOf, responseOf, socketEventOf, type SocketRoute, v1Maps } from "./events.ts";
import { frameLengths } from "./frames.ts";
import { listen, type Listener } from "./listener.ts";
import { signatureFault } from "./signatures.ts";

export const FRAME_LIMIT = 32 * 1024;
export const MESSAGE_LIMIT = 128 * 1024;

const STAGE = "prod";
const ACCOUNT = {
  accessKeyId: "EMULATED",
  secretAccessKey: "emulated/secret+key",
  sessionToken: "emulated/session+token==",
  region: "eu-west-1",
  service: "execute-api",
};
const ERROR_TYPES: Record<number, string> = {
  400: "BadRequestException",
  403: "ForbiddenException",
  410: "GoneException",
  413: "PayloadTooLargeException",
  429: "LimitExceededException",
};

export type Invoke = (event: unknown) => Promise<unknown>;

/** A test leaves out the one that it does not call. */
export interface Functions {
  readonly http?: Invoke;
  readonly socket?: Invoke;
}

export interface Message {
  readonly id: string;
  readonly data: string;
}

export interface Connection {
  readonly socket: WebSocket;
  readonly connectedAt: number;
  lastActiveAt: number;
}

function failure(status: number): Response {
  const type = ERROR_TYPES[status] ?? "InternalFailure";
  return Response.json({ message: type }, { status, headers: { "x-amzn-errortype": type } });
}

function headersOf({ rawHeaders }: IncomingMessage): [string, string][] {
  return rawHeaders.flatMap((name, at) => at % 2 ? [] : [[name, rawHeaders[at + 1]] as [string, string]]);
}

export class Gateway implements AsyncDisposable {
  /** The open sockets by their ids, oldest first. */
  readonly connections = new Map<string, Connection>();
  /** The posts that reached a socket, in order. */
  readonly posts: Message[] = [];
  /** What AWS would only log: invocations that threw, malformed results and bad signatures. */
  readonly errors: unknown[] = [];
  /** Runs before a well-signed post is delivered. It may wait, and may return a status to answer with instead. */
  onPost?: (post: Message) => number | void | Promise<number | void>;
  /** Runs before a client's message is passed on. While it waits, later messages overtake. */
  onMessage?: (message: Message) => unknown;

  readonly httpUrl: string;
  readonly socketUrl: string;
  readonly connectionsUrl: string;
  /** The environment of the functions behind this gateway. */
  readonly env: Record<string, string>;

  readonly #functions: Functions;
  readonly #httpApi: Deno.HttpServer<Deno.NetAddr>;
  readonly #socketApi: Listener;
  readonly #pending = new Set<Promise<unknown>>();
  #closing?: Promise<void>;

  constructor(functions: Functions) {
    this.#functions = functions;
    const hostname = "127.0.0.1";
    this.#httpApi = Deno.serve({ hostname, port: 0, onListen() {} }, (request) => this.#track(this.#serve(request)));
    this.httpUrl = `http://${hostname}:${this.#httpApi.addr.port}`;

    const server = createServer()
      .on("upgrade", (request, link, head) => this.#track(this.#connect(request, link, head)))
      .on("request", async (request, reply) => {
        const response = await this.#manage(request).catch((error) => this.#failed(error, 500));
        reply.writeHead(response.status, Object.fromEntries(response.headers)).end(await response.text());
      });
    this.#socketApi = listen(server);
    this.socketUrl = `ws://${this.#socketApi.host}/${STAGE}`;
    this.connectionsUrl = `http://${this.#socketApi.host}/${STAGE}`;
    this.env = {
      AWS_ACCESS_KEY_ID: ACCOUNT.accessKeyId,
      AWS_SECRET_ACCESS_KEY: ACCOUNT.secretAccessKey,
      AWS_SESSION_TOKEN: ACCOUNT.sessionToken,
      AWS_REGION: ACCOUNT.region,
      AWS_ENDPOINT_URL_APIGATEWAYMANAGEMENTAPI: this.connectionsUrl,
    };
  }

  /** Cuts a socket, and no `$disconnect` follows. */
  vanish(id: string): void {
    const connection = this.connections.get(id);
    if (!connection) throw new Error(`There is no connection ${id}.`);
    this.connections.delete(id);
    connection.socket.terminate();
  }

  /** Waits until no invocation is under way or held by `onMessage`. What is still on the wire does not count. */
  async idle(): Promise<void> {
    while (this.#pending.size > 0) await Promise.allSettled(this.#pending);
  }

  /** Cuts every socket without `$disconnect`, and waits for the invocations under way. */
  close(): Promise<void> {
    return this.#closing ??= (async () => {
      for (const id of [...this.connections.keys()]) this.vanish(id);
      await this.idle();
      await this.#httpApi.shutdown();
      await this.#socketApi.close();
    })();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #track<T>(work: Promise<T>): Promise<T> {
    this.#pending.add(work);
    work.catch((error) => this.errors.push(error)).finally(() => this.#pending.delete(work));
    return work;
  }

  #failed(error: unknown, status: number): Response {
    this.errors.push(error);
    return failure(status);
  }

  async #serve(request: Request): Promise<Response> {
    const { pathname, search } = new URL(request.url);
    const body = await request.bytes();
    const event = eventOf("HTTP API", {
      method: request.method,
      target: pathname + search,
      headers: [...request.headers],
      body,
    });
    try {
      return responseOf("HTTP API", await this.#functions.http!(event));
    } catch (error) {
      return this.#failed(error, 500);
    }
  }

  async #connect(request: IncomingMessage, link: Duplex, head: Buffer): Promise<void> {
    link.on("error", () => link.destroy());
    const refuse = (status: number) => void link.end(`HTTP/1.1 ${status} Refused\r\nContent-Length: 0\r\n\r\n`);
    if (!new RegExp(`^/${STAGE}/?(\\?|$)`).test(request.url!)) return refuse(403);
    const id = Buffer.from(crypto.getRandomValues(new Uint8Array(11))).toString("base64url") + "=";
    const connectedAt = Date.now();
    const invoke = async (route: SocketRoute, fields: object, context?: object) => {
      const connection = { connectionId: id, connectedAt, domainName: this.#socketApi.host, stage: STAGE };
      return await this.#functions.socket!(socketEventOf(route, { ...connection, ...context }, fields));
    };

    const result = await invoke("$connect", v1Maps({ target: request.url!, headers: headersOf(request) }))
      .then((result) => responseOf("REST", result)).catch((error) => this.#failed(error, 502));
    if (!result.ok || this.#closing) return refuse(result.ok ? 503 : result.status);

    const disconnect = (disconnectStatusCode: number, disconnectReason: string) => {
      const headers = { "Host": this.#socketApi.host, "x-api-key": "", "X-Forwarded-For": "", "x-restapi": "" };
      const maps = v1Maps({ target: "", headers: Object.entries(headers) });
      this.#track(invoke("$disconnect", maps, { disconnectStatusCode, disconnectReason }));
    };
    const handleProtocols = () => result.headers.get("sec-websocket-protocol") ?? false;
    const upgrader = new WebSocketServer({ noServer: true, maxPayload: MESSAGE_LIMIT, handleProtocols });
    upgrader.handleUpgrade(request, link, head, (socket: WebSocket) => {
      const connection = { socket, connectedAt, lastActiveAt: connectedAt };
      this.connections.set(id, connection);
      link.prependListener("data", frameLengths((length) => length > FRAME_LIMIT && socket.close(1009)));
      // The library has closed the socket by then, with the fitting code.
      socket.on("error", () => {});
      socket.on(
        "close",
        (code: number, reason: Uint8Array) => this.connections.delete(id) && disconnect(code, String(reason)),
      );
      socket.on("message", (bytes: Uint8Array, isBinary: boolean) => {
        if (isBinary) socket.close(1003);
        if (socket.readyState !== socket.OPEN) return;
        connection.lastActiveAt = Date.now();
        const data = String(bytes);
        this.#track((async () => {
          const context = { messageId: crypto.randomUUID(), requestTimeEpoch: Date.now() };
          await this.onMessage?.({ id, data });
          await invoke("$default", { body: data }, context);
        })());
      });
    });
  }

  async #manage(request: IncomingMessage): Promise<Response> {
    const body = new Uint8Array(Buffer.concat(await Array.fromAsync(request)));
    const { method = "", url: target = "" } = request;
    const fault = await signatureFault({ method, target, headers: new Headers(headersOf(request)), body }, ACCOUNT);
    if (fault) return this.#failed(new Error(fault), 403);
    const [, stage, resource, id = "", ...more] = target.split("/").map(decodeURIComponent);
    if (stage !== STAGE || resource !== "@connections" || more.length > 0) {
      return this.#failed(new Error(`There is no ${target}.`), 403);
    }
    if (!/^[\w-]+=*$/.test(id)) return failure(400);
    const post = { id, data: Buffer.from(body).toString() };
    if (method === "POST") {
      if (body.length > MESSAGE_LIMIT) return failure(413);
      const status = await this.onPost?.(post);
      if (status) return failure(status);
    }
    const connection = this.connections.get(id);
    if (!connection || connection.socket.readyState !== connection.socket.OPEN) return failure(410);
    if (method === "GET") {
      const [connectedAt, lastActiveAt] = [new Date(connection.connectedAt), new Date(connection.lastActiveAt)];
      return Response.json({ connectedAt, lastActiveAt, identity: { sourceIp: "127.0.0.1" } });
    }
    if (method === "DELETE") {
      connection.socket.close(1000);
      return new Response(null, { status: 204 });
    }
    if (method !== "POST") return failure(403);
    connection.socket.send(post.data);
    this.posts.push(post);
    return new Response();
  }
}

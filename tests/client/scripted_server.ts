/** A real socket server that says what the test tells it to, for the moments that Rex's own cannot be made to hit. */
import { type Client, connect, type ConnectOptions } from "../../src/client/mod.ts";
import { type ServerMessage, SUBPROTOCOL } from "../../src/protocol/sync.ts";
import { until } from "../support/until.ts";

// deno-lint-ignore no-explicit-any -- a test reads whichever fields the message has.
type Heard = any;

export function scriptedServer() {
  const inbox: Heard[] = [];
  const sockets: WebSocket[] = [];
  const clients: Client[] = [];
  const errors: Heard[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { socket, response } = Deno.upgradeWebSocket(request, { protocol: SUBPROTOCOL });
    socket.onmessage = ({ data }) => inbox.push(...JSON.parse(data));
    sockets.push(socket);
    return response;
  });
  const send = (...messages: ServerMessage[]) => sockets.at(-1)!.send(JSON.stringify(messages));

  /** Takes the first message of this type that has not been taken. */
  async function next(type: string): Promise<Heard> {
    const find = () => inbox.findIndex((message) => message.type === type);
    await until(`the client sends ${type}`, () => find() >= 0);
    return inbox.splice(find(), 1)[0];
  }

  return {
    inbox,
    sockets,
    errors,
    send,
    next,
    connect(options: ConnectOptions = {}) {
      const url = `http://127.0.0.1:${server.addr.port}`;
      clients.push(connect(url, { onError: (error) => errors.push(error), ...options }));
      return clients.at(-1)!;
    },
    /** Gives the token of the `auth` that it answers. */
    async welcome(fields: { heartbeat?: number; expiresIn?: number } = {}) {
      const { token } = await next("auth");
      send({ type: "welcome", heartbeat: 60_000, ...fields });
      return token;
    },
    cut: (code = 1001) => sockets.at(-1)!.close(code),
    /** The client has handled all that was sent before, and the server has heard all that it sent. */
    async settle(client: Client) {
      const answered = client.call("settle");
      send({ type: "result", id: (await next("call")).id });
      await answered;
    },
    async [Symbol.asyncDispose]() {
      for (const client of clients) client.close();
      await until("the sockets are closed", () => sockets.every(({ readyState }) => readyState === WebSocket.CLOSED));
      await server.shutdown();
    },
  };
}

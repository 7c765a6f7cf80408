/** A `rex.v1` client on a bare TCP socket. A WebSocket would go on reading into its own memory. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { type ClientMessage, type ServerMessage, SUBPROTOCOL, type WireChange } from "../../src/protocol/sync.ts";

const [TEXT, CLOSE] = [1, 8];

export class PausedReader implements Disposable {
  readonly #connection: Deno.TcpConn;
  #unread = Buffer.alloc(0);
  #pings?: ReturnType<typeof setInterval>;

  private constructor(connection: Deno.TcpConn) {
    this.#connection = connection;
  }

  /** Subscribes to a model's changes, and from then on reads only when `next` is called. */
  static async subscribe(url: string, model: string): Promise<PausedReader> {
    const { host, hostname, port, pathname } = new URL(url);
    const reader = new PausedReader(await Deno.connect({ hostname, port: Number(port) }));
    await reader.#connection.write(Buffer.from([
      `GET ${pathname} HTTP/1.1`,
      `Host: ${host}`,
      "Connection: Upgrade",
      "Upgrade: websocket",
      `Sec-WebSocket-Key: ${Buffer.alloc(16).toString("base64")}`,
      "Sec-WebSocket-Version: 13",
      `Sec-WebSocket-Protocol: ${SUBPROTOCOL}`,
      "\r\n",
    ].join("\r\n")));
    let head = "";
    while (!head.endsWith("\r\n\r\n")) head += await reader.#take(1);
    assert.match(head, /^HTTP\/1.1 101/);
    await reader.#send([{ type: "auth" }, { type: "changes", id: 1, model }]);
    while (!(await reader.#messages()).some(({ type }) => type === "ready"));
    // Otherwise the server would be rid of it for its silence, and not have to hold anything back.
    reader.#pings = setInterval(() => reader.#send([{ type: "ping" }]).catch(() => {}), 1000);
    return reader;
  }

  /** The changes in the next frame. */
  async next(): Promise<WireChange[]> {
    return (await this.#messages()).flatMap((message) => message.type === "changes" ? message.changes : []);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#pings);
    this.#connection.close();
  }

  /** One short frame, under a mask of zeros. */
  async #send(messages: ClientMessage[]): Promise<void> {
    const text = Buffer.from(JSON.stringify(messages));
    await this.#connection.write(Buffer.from([0x80 | TEXT, 0x80 | text.length, 0, 0, 0, 0, ...text]));
  }

  async #messages(): Promise<ServerMessage[]> {
    const [first, short] = await this.#take(2);
    const length = short < 126
      ? short
      : short === 126
      ? (await this.#take(2)).readUint16BE()
      : Number((await this.#take(8)).readBigUint64BE());
    const [opcode, payload] = [first & 15, await this.#take(length)];
    if (opcode === CLOSE) assert.fail(`The server closed with ${payload.readUint16BE()} ${payload.subarray(2)}`);
    const messages: ServerMessage[] = opcode === TEXT ? JSON.parse(payload.toString()) : [];
    assert.deepEqual(messages.filter(({ type }) => type === "error"), []);
    return messages;
  }

  async #take(length: number): Promise<Buffer> {
    while (this.#unread.length < length) {
      const chunk = Buffer.alloc(Math.max(length - this.#unread.length, 4096));
      const count = await this.#connection.read(chunk);
      assert.ok(count !== null, "The server hung up.");
      this.#unread = Buffer.concat([this.#unread, chunk.subarray(0, count)]);
    }
    const taken = this.#unread.subarray(0, length);
    this.#unread = this.#unread.subarray(length);
    return taken;
  }
}

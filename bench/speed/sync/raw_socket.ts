/** Just enough of a WebSocket client to count what arrives. Deno's own would cost more than the server under test. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { HOST } from "../graphql/serving.ts";

const [TEXT, CLOSE, FINAL, MASKED] = [0x1, 0x8, 0x80, 0x80];
const READ_BYTES = 16_384;

export class RawSocket {
  readonly #connection: Deno.TcpConn;

  private constructor(connection: Deno.TcpConn) {
    this.#connection = connection;
  }

  /** A `rex.v1` server says nothing until its client has, so no frame follows the handshake's answer. */
  static async open(port: number): Promise<RawSocket> {
    const connection = await Deno.connect({ hostname: HOST, port });
    connection.setNoDelay(true);
    const socket = new RawSocket(connection);
    const key = Buffer.from(crypto.getRandomValues(new Uint8Array(16))).toString("base64");
    await socket.#write(Buffer.from(
      `GET /sync HTTP/1.1\r\nHost: ${HOST}:${port}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n` +
        `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${key}\r\nSec-WebSocket-Protocol: rex.v1\r\n\r\n`,
    ));
    let head = "";
    for (const buffer = Buffer.alloc(1024); !head.includes("\r\n\r\n");) {
      head += buffer.toString("latin1", 0, await connection.read(buffer) ?? assert.fail("The handshake was cut off."));
    }
    assert.match(head, /^HTTP\/1.1 101 /);
    return socket;
  }

  /** A mask of zeros leaves the text as it is. */
  send(messages: readonly object[]): Promise<void> {
    const text = Buffer.from(JSON.stringify(messages));
    assert.ok(text.length < 65_536);
    const length = text.length < 126 ? [MASKED | text.length] : [MASKED | 126, text.length >> 8, text.length & 255];
    return this.#write(Buffer.concat([Buffer.from([FINAL | TEXT, ...length, 0, 0, 0, 0]), text]));
  }

  /** Gives each frame's bytes, which last only for the call. Rejects when the server closes the socket. */
  async listen(receive: (frame: Uint8Array) => void): Promise<never> {
    let buffer = new Uint8Array(READ_BYTES);
    for (let held = 0;;) {
      held += await this.#connection.read(buffer.subarray(held)) ?? assert.fail("The server cut a socket off.");
      let at = 0;
      while (at + 2 <= held) {
        const short = buffer[at + 1];
        const start = at + (short < 126 ? 2 : short === 126 ? 4 : 10);
        let length = short < 126 ? short : 0;
        for (let i = at + 2; i < start; i++) length = length * 256 + buffer[i];
        if (start > held || start + length > held) break;
        const frame = buffer.subarray(start, start + length);
        if (buffer[at] === (FINAL | CLOSE)) assert.fail(`The server closed a socket: ${Buffer.from(frame.slice(2))}`);
        assert.equal(buffer[at], FINAL | TEXT);
        receive(frame);
        at = start + length;
      }
      buffer.copyWithin(0, at, held);
      held -= at;
      if (held === buffer.length) buffer = new Uint8Array(buffer.buffer.transfer(held * 2));
    }
  }

  async #write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) at += await this.#connection.write(bytes.subarray(at));
  }
}

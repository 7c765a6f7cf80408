/**
 * The clients, in a process of their own and the same for every server. Each time that all of one commit's changes
 * have arrived, it writes a byte to the server's control port. It exits on a change that is skipped or comes twice.
 */
import assert from "node:assert/strict";
import { HOST, tokenFor } from "../graphql/serving.ts";
import { type Audience, MARK, type Message, type Script, scriptOf } from "./changes.ts";
import { RawSocket } from "./raw_socket.ts";

const OPENING_AT_ONCE = 50;
const HEARTBEAT_MS = 10_000;
const [MARK_BYTE, ZERO, NINE] = [MARK, "0", "9"].map((sign) => sign.charCodeAt(0));
const decoder = new TextDecoder();

export interface Order {
  readonly port: number;
  readonly controlPort: number;
  readonly audience: Audience;
}

function parse(frame: Uint8Array): Message[] {
  const messages: Message[] = JSON.parse(decoder.decode(frame));
  assert.equal(messages.find(({ type }) => type === "error"), undefined);
  return messages;
}

/** Gives how many changes a frame has, each of which must be the next that is due. */
function counter({ first, stride, compared, compare }: Script): (frame: Uint8Array) => number {
  let due = first;
  return (frame) => {
    const from = due;
    for (let at = frame.indexOf(MARK_BYTE); at >= 0; at = frame.indexOf(MARK_BYTE, at)) {
      let n = 0;
      while (frame[++at] >= ZERO && frame[at] <= NINE) n = n * 10 + frame[at] - ZERO;
      if (n !== due) assert.fail(`A socket got change ${n} when ${due} was due.`);
      due += stride;
    }
    if (due === from) parse(frame);
    else if (compared-- > 0) compare(parse(frame).find((item) => JSON.stringify(item).includes(MARK)), from);
    return (due - from) / stride;
  };
}

async function subscribe(port: number, user: number, script: Script, got: (changes: number) => void): Promise<void> {
  const socket = await RawSocket.open(port);
  const ready = Promise.withResolvers<void>();
  const count = counter(script);
  let unanswered = script.requests.length;
  // Nothing catches its failure, which so ends the process.
  socket.listen((frame) => {
    if (unanswered === 0) return got(count(frame));
    unanswered -= parse(frame).filter(script.isAnswer).length;
    if (unanswered === 0) ready.resolve();
  });
  await socket.send([{ type: "auth", token: tokenFor({ id: user }) }, ...script.requests]);
  setInterval(() => socket.send([]), HEARTBEAT_MS);
  await ready.promise;
}

/** Gives the milliseconds that it took until every subscription was answered. */
export default async function receive({ port, controlPort, audience }: Order): Promise<number> {
  const control = await Deno.connect({ hostname: HOST, port: controlPort });
  control.setNoDelay(true);
  const eachCommit = audience.kind === "feed" ? audience.sockets * audience.batch : 1;
  const signal = new Uint8Array(1);
  let arrived = 0;
  const got = (changes: number): void => {
    for (arrived += changes; arrived >= eachCommit; arrived -= eachCommit) control.write(signal);
  };
  const start = performance.now();
  let opened = 0;
  await Promise.all(Array.from({ length: OPENING_AT_ONCE }, async () => {
    while (opened < audience.sockets) {
      const socket = opened++;
      await subscribe(port, socket + 1, scriptOf(audience, socket), got);
    }
  }));
  return performance.now() - start;
}

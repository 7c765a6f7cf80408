/** `maxSockets` and `authTimeout`, on a server whose heap is capped. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { OK, startServer, times } from "../../tests/limits/support.ts";
import { until } from "../../tests/support/until.ts";

const MAX_SOCKETS = 10_000;
const AT_ONCE = 100;

export async function trySockets(): Promise<void> {
  await using server = await startServer();
  const sockets: WebSocket[] = [];
  using _ = { [Symbol.dispose]: () => sockets.forEach((socket) => socket.close()) };

  /** Signs in after `delay`, and gives "welcome", "full" or the code with which the socket was closed. */
  const open = (delay = 0): Promise<string> =>
    new Promise((resolve) => {
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}/sync`, "rex.v1");
      const send = (text: string): unknown => socket.readyState === WebSocket.OPEN && socket.send(text);
      sockets.push(socket);
      socket.onopen = () => void sleep(delay, undefined, { ref: false }).then(() => send('[{"type":"auth"}]'));
      socket.onmessage = ({ data }) => {
        if (data.includes('"welcome"')) resolve("welcome");
        else if (data.includes("sockets.maxSockets")) resolve("full");
        else if (!data.includes('"error"')) send("[]");
      };
      socket.onclose = ({ code }) => resolve(String(code));
    });
  const countOpen = (): number => sockets.filter(({ readyState }) => readyState === WebSocket.OPEN).length;
  const openMany = async (count: number, delay?: number): Promise<string[]> => {
    const ends = new Set<string>();
    for (let left = count; left > 0; left -= AT_ONCE) {
      for (const end of await Promise.all(times(Math.min(left, AT_ONCE), () => open(delay)))) ends.add(end);
    }
    return [...ends];
  };

  assert.deepEqual(await Promise.all([openMany(AT_ONCE, 9000), openMany(AT_ONCE, 3_600_000)]), [["welcome"], ["4408"]]);
  console.log("sockets: those that signed in after 9 s were let in, and those that never did were closed");

  assert.deepEqual(await openMany(MAX_SOCKETS - AT_ONCE), ["welcome"]);
  assert.deepEqual(await openMany(MAX_SOCKETS / 2), ["full"]);
  await until("the refused ones are closed", () => countOpen() <= MAX_SOCKETS);
  assert.equal(countOpen(), MAX_SOCKETS);
  assert.equal(await server.graphql("{ listNotes(limit: 1) { id } }"), OK);
  console.log(`sockets: ${MAX_SOCKETS} stayed open, and ${MAX_SOCKETS / 2} more were refused`);
}

/** Makes what a session sends fit through API Gateway. */
import { Buffer } from "node:buffer";
import { isPlainObject } from "../../errors/hints.ts";

/** A frame, and a message of several frames, which only some clients are known to get whole. */
const FRAME_BYTES = 32_000;
const MESSAGE_BYTES = 128 * 1024;
const PART_BYTES = FRAME_BYTES - 200;

function sizeOf(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value) ?? "");
}

export function isTooLarge(text: string): boolean {
  return Buffer.byteLength(text) > MESSAGE_BYTES;
}

/** A frame of `rex.v1`, in parts if need be. `n` is its number, if its order matters. */
export function rexFrames(frame: string, n?: number): string[] {
  const whole = n === undefined ? frame : `${frame.slice(0, -1)},{"type":"frame","n":${n}}]`;
  if (Buffer.byteLength(whole) <= FRAME_BYTES) return [whole];
  const texts: string[] = [];
  for (let start = 0; start < whole.length; start += texts.at(-1)!.length) {
    let text = whole.slice(start, start + PART_BYTES);
    for (let size; (size = sizeOf(text)) > PART_BYTES;) text = text.slice(0, text.length * PART_BYTES / size * 0.99);
    texts.push(text);
  }
  const of = n === undefined ? crypto.randomUUID() : `${n}`;
  return texts.map((text, index) => JSON.stringify([{ type: "part", of, index, count: texts.length, text }]));
}

/** A bare client cannot join parts, so a payload loses its largest properties, and `omitted` names them. */
export function bareMessage(message: string): string {
  if (!isTooLarge(message)) return message;
  const { type, payload } = JSON.parse(message);
  const largestFirst = Object.entries(isPlainObject(payload) ? payload : {})
    .map(([name, item]) => ({ name, item, size: sizeOf(item) })).sort((a, b) => b.size - a.size);
  let [count, excess] = [0, Buffer.byteLength(message) + `,"omitted":[]`.length - MESSAGE_BYTES];
  while (excess > 0 && count < largestFirst.length) excess -= largestFirst[count++].size;
  if (excess > 0) return JSON.stringify({ type, payload: null, omitted: ["*"] });
  const kept = Object.fromEntries(largestFirst.slice(count).map(({ name, item }) => [name, item]));
  return JSON.stringify({ type, payload: kept, omitted: largestFirst.slice(0, count).map(({ name }) => name) });
}

/** What ends a `graphql-ws` operation whose result cannot be posted. */
export function graphqlRefusal(id: unknown): string {
  const message = "A result is larger than the 128 KB that API Gateway can send. Select less, or lower the limit.";
  return JSON.stringify({ type: "error", id, payload: [{ message, extensions: { code: "LIMIT_EXCEEDED" } }] });
}

/** Undoes what a gateway does to one socket's frames: they may come in pieces, out of order, or twice. */
import type { ServerMessage } from "../protocol/sync.ts";

export class Frames {
  /** Whether the server wants the client's frames numbered. */
  numbered = false;
  readonly #pieces = new Map<string, Map<number, string>>();
  readonly #early = new Map<number, ServerMessage[]>();
  #read = 0;
  #written = 0;

  /** The frames that can be applied, now that this text has come. */
  read(text: string): ServerMessage[][] {
    const messages: ServerMessage[] = JSON.parse(text);
    const last = messages.at(-1);
    if (last?.type === "part") {
      const pieces = this.#pieces.get(last.of) ?? new Map<number, string>();
      this.#pieces.set(last.of, pieces.set(last.index, last.text));
      if (pieces.size < last.count) return [[]];
      this.#pieces.delete(last.of);
      return this.read(Array.from(pieces.keys(), (_, index) => pieces.get(index)).join(""));
    }
    if (last?.type !== "frame") return [messages];
    if (last.n > this.#read) this.#early.set(last.n, messages);
    const due = [];
    for (let next; (next = this.#early.get(this.#read + 1)); this.#early.delete(++this.#read)) due.push(next);
    return due;
  }

  /** `messages` are JSON, joined by commas. */
  write(messages: string): string {
    return `[${messages}${this.numbered ? `,{"type":"frame","n":${++this.#written}}` : ""}]`;
  }
}

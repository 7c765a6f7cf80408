import { setImmediate } from "node:timers";
import type { ServerMessage } from "../protocol/sync.ts";
import { CONGESTED_BYTES, type Connection } from "./connection.ts";

/** No client can read while a turn lasts, so this much of one turn's messages is not held against it. */
const BURST_BYTES = 64 << 20;

/** One callback serves every socket that has something to send. */
const due = new Set<Outbox>();

function flushAll(): void {
  const outboxes = [...due];
  due.clear();
  for (const outbox of outboxes) outbox.endTurn();
}

/** Gathers the encoded messages of one turn of the event loop into one frame, or a few if they are large. */
export class Outbox {
  readonly #connection: Connection;
  /** By subscription, what makes its newest message once the client has caught up. */
  readonly #held = new Map<number, () => string | undefined>();
  #messages: string[] = [];
  #size = 0;
  /** What is left of `BURST_BYTES` in this turn. */
  #burst = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get congested(): boolean {
    return this.#size >= CONGESTED_BYTES || this.#connection.congested;
  }

  /** For a sender that pauses while `congested`. */
  add(json: string): void {
    if (!this.#connection.open) return;
    this.#messages.push(json);
    this.#size += json.length;
    if (this.#messages.length > 1) return;
    if (due.size === 0) setImmediate(flushAll);
    due.add(this);
  }

  /** For what can be neither paused nor replaced. */
  push(json: string): void {
    // The connection counts only what it has been given, and one turn can gather any amount.
    if (this.#size >= CONGESTED_BYTES) {
      if (!this.#connection.congested) this.#burst = BURST_BYTES;
      this.flush();
    }
    if (json.length <= this.#burst) this.#burst -= json.length;
    else if (!this.#connection.afford(json.length)) return;
    this.add(json);
  }

  tell(message: ServerMessage): void {
    this.push(JSON.stringify(message));
  }

  /** For a state, of which only the latest matters. */
  replace(id: number, encode: () => string | undefined): void {
    this.#held.set(id, encode);
    this.release();
  }

  release(): void {
    for (const [id, encode] of this.#held) {
      if (this.congested) return;
      this.#held.delete(id);
      const json = encode();
      if (json !== undefined) this.add(json);
    }
  }

  forget(id: number): void {
    this.#held.delete(id);
  }

  endTurn(): void {
    this.#burst = 0;
    this.flush();
  }

  /** Says whether there was anything to send. */
  flush(): boolean {
    if (this.#messages.length === 0) return false;
    const messages = this.#messages;
    this.#messages = [];
    this.#size = 0;
    try {
      this.#connection.send(`[${messages.length === 1 ? messages[0] : messages.join(",")}]`);
      this.release();
    } catch (error) {
      this.#connection.crash(error);
    }
    return true;
  }
}

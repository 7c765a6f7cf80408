import { Sequence } from "../database/sequence.ts";
import type { SyncEvent } from "../protocol/events.ts";
import { type EmitOptions, type Emitted, emitted, type EventEmitter } from "../realtime/events.ts";
import { afterCommit, messageNote, type Note, revokeNote } from "../realtime/notes.ts";
import type { Broadcaster } from "../realtime/options.ts";

/** The events, messages and revocations of application code, until the invocation writes them to the log. */
export class Announcements {
  readonly controls: EventEmitter & Broadcaster = {
    emit: (event: SyncEvent, options: EmitOptions = {}) => this.#add(emitted(event, options)),
    publish: (channel, message) => this.#add(messageNote(channel, message)),
    revoke: (userId) => this.#add(revokeNote(userId)),
  };
  readonly #waiting: (Note | Emitted)[] = [];
  #writing = 0;
  readonly #turns = new Sequence();

  get isWaiting(): boolean {
    return this.#waiting.length + this.#writing > 0;
  }

  /** In order. What `write` fails on waits for the next invocation. */
  flush(write: (items: readonly (Note | Emitted)[]) => Promise<void>): Promise<void> {
    return this.#turns.run(async () => {
      const items = this.#waiting.splice(0);
      if (items.length === 0) return;
      this.#writing++;
      try {
        await write(items);
      } catch (error) {
        this.#waiting.unshift(...items);
        throw error;
      } finally {
        this.#writing--;
      }
    });
  }

  #add(item: Note | Emitted): void {
    afterCommit(() => this.#waiting.push(item));
  }
}

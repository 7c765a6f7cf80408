import type { ModelChange } from "../changes/row_changes.ts";
import { Watcher } from "../changes/watcher.ts";
import { ambientSession, withoutAmbient } from "../database/ambient.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { SyncEvent } from "../protocol/events.ts";
import { denial, type Viewer } from "../query/access.ts";
import { BareSession, type Transport } from "./bare_session.ts";
import { admits, ChangeMessages, type EmitOptions, emittedMessage, type EventEmitter, eventTypes } from "./events.ts";

const MAX_BACKLOG_BYTES = 4 << 20;
/** How long everyone waits for a reader that is that far behind, before it is cut off. */
const STALL_MS = 3000;
/** The longest that an event or a new client waits for the change log, which may be out of reach. */
const CATCH_UP_MS = 1000;

/** Hands changes and events to the sessions that may see them, whatever carries those. */
export class Hub implements EventEmitter {
  readonly watcher: Watcher<BareSession>;
  readonly #sessions = new Set<BareSession>();
  readonly #warned = new Set<string>();
  readonly #isDeveloping: () => boolean;
  readonly #pending: { message: string; options: EmitOptions }[] = [];
  #emitting?: Promise<void>;
  #closed = false;

  constructor(adapter: DatabaseAdapter | undefined, isDeveloping: () => boolean) {
    this.#isDeveloping = isDeveloping;
    this.watcher = new Watcher(adapter, {
      readers: (model) => this.#readersOf(model),
      deliver: (changes) => this.#deliver(changes),
    });
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Delivers what has committed so far, so that a client that joins next gets only what comes after. */
  async catchUp(): Promise<void> {
    const { promise: late, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, CATCH_UP_MS);
    await Promise.race([withoutAmbient(() => this.watcher.catchUp()), late]);
    clearTimeout(timer);
  }

  join(viewer: Viewer, transport: Transport): BareSession {
    const session = new BareSession(viewer, transport, (ended) => this.#sessions.delete(ended));
    this.#sessions.add(session);
    return session;
  }

  emit(event: SyncEvent, options: EmitOptions = {}): void {
    const message = emittedMessage(event, options);
    this.#warnIfGenerated(event.type);
    const send = (): void => {
      this.#pending.push({ message, options });
      this.#emitting ??= this.#sendPending();
    };
    const session = ambientSession();
    if (session && session.depth > 0) session.afterCommit(send);
    else send();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#emitting;
    await this.catchUp();
    for (const session of this.#sessions) session.close(1001, "The server is stopping");
    await this.watcher.stop();
  }

  /** An event follows the changes that were committed before it. */
  async #sendPending(): Promise<void> {
    while (this.#pending.length > 0) {
      const events = this.#pending.splice(0);
      await this.catchUp();
      for (const { message, options } of events) {
        for (const session of this.#sessions) if (admits(options, session.viewer.user)) session.send(message);
      }
      await this.#waitForReaders();
    }
    this.#emitting = undefined;
  }

  #readersOf(model: ModelMeta): BareSession[] {
    const developing = this.#isDeveloping();
    return [...this.#sessions].filter(({ viewer }) => !denial(model, { ...viewer, local: viewer.local && developing }));
  }

  async #deliver(changes: readonly ModelChange<BareSession>[]): Promise<void> {
    const messages = new ChangeMessages();
    for (const change of changes) {
      for (const session of change.readers) session.send(messages.of(change, session.viewer));
    }
    await this.#waitForReaders();
  }

  /** A bare client cannot resume, so one that will not keep up is closed: it must know that it has missed events. */
  async #waitForReaders(): Promise<void> {
    const behind = (): BareSession[] =>
      [...this.#sessions].filter(({ transport }) => transport.backlog > MAX_BACKLOG_BYTES);
    for (const deadline = Date.now() + STALL_MS; behind().length > 0 && Date.now() < deadline;) {
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    for (const session of behind()) session.close(4008, "Too slow: events were missed");
  }

  #warnIfGenerated(type: string): void {
    const model = this.watcher.models.find((item) => Object.values(eventTypes(item)).includes(type));
    if (!model || this.#warned.has(type)) return;
    this.#warned.add(type);
    report(
      `Rex sends ${type} itself when a ${model.name} changes, so clients get both that and yours. Use another type.`,
    );
  }
}

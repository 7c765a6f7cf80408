import { setTimeout as delay } from "node:timers/promises";
import type { ChangeLog, LogPage } from "../changes/log.ts";
import { Watcher } from "../changes/watcher.ts";
import { withoutAmbient } from "../database/ambient.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { isOutage } from "../database/outages.ts";
import { traceFailure } from "../database/tracing.ts";
import { waitAtMost } from "../database/wait_at_most.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { SyncEvent } from "../protocol/events.ts";
import { BareClients } from "./bare_clients.ts";
import { Channels } from "./channels.ts";
import { Cluster } from "./cluster.ts";
import { Connections } from "./connections.ts";
import { Engine } from "./engine/engine.ts";
import { EventRelay } from "./event_relay.ts";
import { type EmitOptions, type Emitted, emitted, type EventEmitter, eventTypes } from "./events.ts";
import type { SessionHost } from "./host.ts";
import { afterCommit, messageNote, type Note, revokeNote } from "./notes.ts";
import type { Broadcaster, SyncSettings } from "./options.ts";
import { traceBatch } from "./spans.ts";

/** The longest that an event or a new client waits for the change log, which may be out of reach. */
const CATCH_UP_MS = 1000;
const RETRY_MS = 500;
const FINISH_MS = 5000;

/** Hands changes, events and messages to the clients that may see them, whatever carries those. */
export class Hub implements EventEmitter, Broadcaster, SessionHost {
  readonly settings: SyncSettings;
  readonly watcher: Watcher;
  readonly engine: Engine;
  readonly connections: Connections;
  readonly channels: Channels;
  readonly bareClients: BareClients = new BareClients();
  readonly controls: EventEmitter & Broadcaster = {
    emit: (event, options) => this.emit(event, options),
    publish: (channel, message) => this.publish(channel, message),
    revoke: (userId) => this.revoke(userId),
  };
  readonly #cluster = new Cluster(() => this.watcher.log);
  readonly #relay: EventRelay;
  readonly #warned = new Set<string>();
  readonly #pending: Emitted[] = [];
  readonly #unfinished = new Set<Promise<void>>();
  #lastRead?: ChangeLog;
  #emitting?: Promise<void>;
  #closing?: Promise<void>;

  constructor(adapter: DatabaseAdapter | undefined, isDeveloping: () => boolean, settings: SyncSettings) {
    this.settings = settings;
    this.watcher = new Watcher(adapter, {
      page: (page) => traceBatch(page, () => this.#page(page)),
      gap: () => this.#gap(),
    }, settings.capture);
    this.engine = new Engine(this.watcher);
    this.connections = new Connections(settings.limits, isDeveloping);
    this.channels = new Channels(this.#cluster, settings.limits.heartbeat);
    this.#relay = new EventRelay(this.#cluster, this.connections);
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  get models(): readonly ModelMeta[] {
    return this.watcher.models;
  }

  engineFor(): Engine {
    return this.engine;
  }

  /** Delivers what has committed so far, so that a client that joins next gets only what comes after. */
  async catchUp(): Promise<void> {
    await waitAtMost(CATCH_UP_MS, withoutAmbient(() => this.watcher.catchUp()));
  }

  emit(event: SyncEvent, options: EmitOptions = {}): void {
    const encoded = emitted(event, options);
    this.#warnIfGenerated(event.type);
    afterCommit(() => {
      this.#pending.push(encoded);
      this.#emitting ??= this.#sendPending();
    });
  }

  publish(channel: string, message: unknown): void {
    this.#everywhere(messageNote(channel, message));
  }

  revoke(userId: string | number | bigint): void {
    this.#everywhere(revokeNote(userId));
  }

  finishBeforeClosing(work: Promise<void>): void {
    this.#unfinished.add(work);
    work.then(() => this.#unfinished.delete(work));
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async #close(): Promise<void> {
    await waitAtMost(FINISH_MS, Promise.all(this.#unfinished));
    await this.#emitting;
    await this.#relay.linger();
    await this.catchUp();
    this.connections.stop();
    this.channels.stop();
    // The close frames leave in the next turn.
    await delay(1);
    await this.#cluster.stop();
    this.engine.stop();
    // Its last read may be stuck behind a lock, or on a database that does not answer.
    await waitAtMost(CATCH_UP_MS, this.watcher.stop());
    this.#relay.stop();
  }

  #everywhere(note: Note): void {
    afterCommit(() => {
      this.#hear(this.#cluster.id, note);
      this.#cluster.send(note);
    });
  }

  #hear(from: string, note: Note): void {
    try {
      switch (note.kind) {
        case "revoke":
          return this.connections.revoke(note.userId);
        case "message":
          return this.channels.deliver(note.channel, note.json);
        case "who":
        case "members":
          return this.channels.presence.hear(from, note);
        case "events":
        case "users":
        case "verdicts":
          return this.#relay.hear(from, note);
      }
    } catch (error) {
      report("A message between servers cannot be delivered.", error);
    }
  }

  /** An event follows the changes that were committed before it. */
  async #sendPending(): Promise<void> {
    while (this.#pending.length > 0) {
      const events = this.#pending.splice(0);
      await this.catchUp();
      this.#relay.send(events);
    }
    this.#emitting = undefined;
  }

  /** Never throws, since the page would come again for those who have had it. Revocations go first, and events last. */
  async #page(page: LogPage): Promise<void> {
    const { log, models } = this.watcher;
    this.#lastRead = log;
    const notes = this.#cluster.notesIn(page.entries);
    for (const { from, note } of notes) if (note.kind === "revoke") this.#hear(from, note);
    const [followed, forwarded] = await Promise.all([
      this.#persist(() => this.engine.page(page)),
      log && this.#persist(() => this.bareClients.forward(page.entries, models, log, this.watcher)),
    ]);
    if (!followed) this.engine.gap();
    if (forwarded === false) this.bareClients.closeAll();
    for (const { from, note } of notes) if (note.kind !== "revoke") this.#hear(from, note);
  }

  /** Waits out an outage. Any other failure would come back, and hold up everyone for good. */
  async #persist(deliver: () => void | Promise<void>): Promise<boolean> {
    for (let attempt = 0;; attempt++) {
      try {
        await deliver();
        return true;
      } catch (error) {
        traceFailure(error);
        if (!isOutage(error)) report("Some changes cannot be sent.", error);
        if (!isOutage(error) || this.closed || !this.watcher.log?.adapter.database.connected) return false;
        if (attempt === 0) report(`Cannot send changes, and will keep trying. ${messageOf(error)}`);
        await delay(RETRY_MS);
      }
    }
  }

  /** Events and revocations may be among what was pruned, so clients must come back. A new log has lost none. */
  #gap(): void {
    if (this.watcher.log === this.#lastRead) {
      for (const connection of this.connections) connection.missedEvents();
    }
    this.engine.gap();
    this.channels.presence.askAgain();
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

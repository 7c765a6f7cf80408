/** What the handlers ask of the stored sockets. */
import { Buffer } from "node:buffer";
import type { Application } from "../../app/application.ts";
import { Pruner } from "../../changes/pruner.ts";
import { hasOwnTable } from "../../database/own_tables.ts";
import { isOutage } from "../../database/outages.ts";
import { AccessDeniedError, ConfigError, TimeoutError } from "../../errors/errors.ts";
import { messageOf } from "../../errors/hints.ts";
import { report } from "../../errors/report.ts";
import { isNamed } from "../../realtime/event_relay.ts";
import { admits, type Emitted } from "../../realtime/events.ts";
import { originCheck } from "../../realtime/handshakes.ts";
import type { Note } from "../../realtime/notes.ts";
import type { SyncSettings } from "../../realtime/options.ts";
import type { Handshake } from "../../serving/gatekeeper.ts";
import { failureResponse, Refused } from "../../serving/refusals.ts";
import type { Announcements } from "../announcements.ts";
import { checkSocketEvent } from "../event_shape.ts";
import { handshakeOf, type HttpResult } from "../http_events.ts";
import { type Deadlines, until } from "../invocation.ts";
import { Capturing } from "./capturing.ts";
import { connect, prepare } from "./connecting.ts";
import { deliver, pause } from "./delivery.ts";
import { storedViewer } from "./identities.ts";
import { type Address, endpointOf, Poster, type SocketContext } from "./poster.ts";
import type { Arrival } from "./records.ts";
import type { Services } from "./revived.ts";
import { SocketStore, writeNotes } from "./store.ts";
import { Visit } from "./visit.ts";

interface SocketEvent {
  readonly requestContext?: SocketContext & {
    readonly connectionId?: unknown;
    readonly eventType?: string;
    readonly routeKey?: string;
    readonly requestTimeEpoch?: number;
  };
  readonly body?: string | null;
  readonly isBase64Encoded?: boolean;
}

interface Outcome {
  readonly sockets: number;
  readonly isComplete: boolean;
}

const OK: HttpResult = { statusCode: 200, body: "", isBase64Encoded: false };

export class Sockets implements Services {
  readonly controls: Services["controls"];
  readonly store: SocketStore;
  readonly capturing: Capturing;
  readonly poster: Poster;
  readonly #announcements: Announcements;
  readonly #checkOrigin: (handshake: Handshake) => Handshake;
  #pruning?: { readonly epoch: string; readonly pruner: Pruner };

  constructor(
    readonly app: Application,
    readonly settings: SyncSettings,
    announcements: Announcements,
    connectionsUrl?: string,
  ) {
    const adapter = app.adapter.inBackground();
    this.controls = announcements.controls;
    this.store = new SocketStore(adapter);
    this.capturing = new Capturing(adapter, settings.capture.install);
    this.poster = new Poster(connectionsUrl);
    this.#announcements = announcements;
    this.#checkOrigin = originCheck(settings, app.gatekeeper);
  }

  /** Answers an event of the WebSocket API. */
  async answer(given: unknown, deadlines: Deadlines): Promise<HttpResult> {
    const event = (given ?? {}) as SocketEvent;
    const id = event.requestContext?.connectionId;
    if (typeof id !== "string" || id === "") {
      throw new ConfigError("realtimeHandler takes the events of a WebSocket API. Send HTTP events to graphqlHandler.");
    }
    checkSocketEvent(event);
    try {
      const result = await until(
        deadlines.end,
        this.#route(event, { id, endpoint: endpointOf(event.requestContext!) }, deadlines),
      );
      if (!result) throw new TimeoutError("The function's time ran out. Raise its timeout.");
      return result;
    } catch (error) {
      if (!(error instanceof Refused)) this.#doubt();
      if (isOutage(error)) report(`Cannot serve a socket's event. ${messageOf(error)}`);
      const response = failureResponse(
        isOutage(error) ? new Refused(503, "UNAVAILABLE", "The database cannot be reached. Try again later.") : error,
      );
      return { ...OK, statusCode: response.status, body: await response.text() };
    }
  }

  /** Sends all that has been committed or announced by now. */
  async deliver(deadlines: Deadlines, isReview = false): Promise<Outcome> {
    try {
      await this.#announce();
      if (!await this.store.exists()) return { sockets: 0, isComplete: true };
      const { hasNews, ...first } = await deliver(this, await this.capturing.log(), deadlines, isReview);
      return hasNews ? { ...await this.deliver(deadlines), sockets: first.sockets } : first;
    } catch (error) {
      this.#doubt();
      throw error;
    }
  }

  async relay(deadlines: Deadlines): Promise<Outcome> {
    this.#doubt();
    await prepare(this);
    const outcome = await until(deadlines.work, this.deliver({ ...deadlines, end: deadlines.work }, true));
    await until(deadlines.end, this.#prune());
    return outcome ?? { sockets: await this.store.count(), isComplete: false };
  }

  async #route(event: SocketEvent, address: Address, deadlines: Deadlines): Promise<HttpResult> {
    const { eventType, routeKey, requestTimeEpoch } = event.requestContext!;
    const at = requestTimeEpoch ?? Date.now();
    const route = eventType ? `$${eventType.toLowerCase()}` : routeKey;
    if (route === "$connect") {
      const chosen = await connect(this, address, this.#checkOrigin(handshakeOf(event)));
      return chosen ? { ...OK, headers: { "Sec-WebSocket-Protocol": chosen } } : OK;
    }
    let hasNews;
    if (route === "$disconnect") hasNews = await this.store.exists() && await this.store.remove(address.id);
    else {
      const { body, isBase64Encoded } = event;
      const text = isBase64Encoded ? Buffer.from(body ?? "", "base64").toString() : body ?? "";
      hasNews = await this.#receive(address, { text, at }, deadlines).catch(async (error) => {
        // The frame is lost, so the client must start again.
        await this.poster.send(address, undefined, { end: deadlines.end });
        throw error;
      });
    }
    if (hasNews) this.app.adapter.database.wrote();
    return OK;
  }

  async #receive(address: Address, arrival: Arrival, deadlines: Deadlines): Promise<boolean> {
    const { id } = address;
    for (let attempt = 0; await this.store.exists(); attempt++) {
      const visit = new Visit(this, await this.capturing.log(), deadlines);
      const { sockets, hasNews } = await visit.run([id], { arrival });
      if (sockets.has(id)) return hasNews;
      if ((await this.store.heads([id])).length === 0) break;
      if (Date.now() >= deadlines.work) {
        throw new TimeoutError("Another invocation held the socket for all of the function's time.");
      }
      await pause(attempt);
    }
    throw new Refused(410, "GONE", "This connection is not known. Connect again.");
  }

  #announce(): Promise<void> {
    const { adapter } = this.store;
    return this.#announcements.flush(async (items) => {
      // With no log, nobody is listening.
      if (!await this.store.exists() && !await hasOwnTable(adapter, "changes")) return;
      const notes: Note[] = [];
      for (const item of items) notes.push("kind" in item ? item : await this.#noteFor(item));
      await writeNotes(adapter, notes);
    });
  }

  /** No other process can run `to`, so it is asked here, of those who are signed in now. */
  async #noteFor({ to, ...event }: Emitted): Promise<Note> {
    if (!to) return { kind: "events", batch: crypto.randomUUID(), events: [{ ...event, asks: false }] };
    const [sockets, named] = [[] as string[], isNamed(event)];
    for (const [id, state] of await this.store.exists() ? await this.store.states() : []) {
      const viewer = await storedViewer(state, this.app.gatekeeper).catch((error) => {
        if (!(error instanceof AccessDeniedError)) throw error;
      });
      if (viewer && named(viewer.user) && admits(to, viewer.user)) sockets.push(id);
    }
    return { kind: "addressed", json: event.json, sockets };
  }

  /** A pass prunes only what an earlier one measured, and this process may not see another run. */
  async #prune(): Promise<void> {
    const log = await this.capturing.log();
    if (this.#pruning?.epoch !== log.epoch) {
      this.#pruning = { epoch: log.epoch, pruner: new Pruner(log, this.settings.capture) };
      await this.#pruning.pruner.pass();
    }
    await this.#pruning.pruner.pass();
  }

  #doubt(): void {
    this.store.doubt();
    this.capturing.doubt();
  }
}

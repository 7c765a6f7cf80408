/** Keeps the server told of what the client wants, over one socket after another, and hands out the answers. */
import type { SyncEvent } from "../protocol/events.ts";
import { type ClientMessage, CLOSE_CODES, type ServerMessage } from "../protocol/sync.ts";
import { Connection, type ConnectionOwner, type ConnectOptions, jittered } from "./connection.ts";
import { ClientError, type ErrorHandler, reporter } from "./errors.ts";
import { Emitter, Store } from "./store.ts";

/** The WebSocket standard's own code, with which a gateway closes. */
const MESSAGE_TOO_BIG = 1009;

/** `connecting` lasts until the first attempt ends. While `offline` it keeps trying, and `closed` is final. */
export type Status = "connecting" | "online" | "offline" | "closed";

/** The part of an answer that calls the application. It runs once the whole frame is applied. */
export type Effect = (() => void) | void;

export interface Request {
  /** It ends with its answer, and is never sent twice. Any other is sent again on each socket. */
  readonly once?: boolean;
  message(id: number): ClientMessage;
  receive(message: ServerMessage): Effect;
  /** It has ended. */
  fail(error: ClientError): void;
}

export class Session implements ConnectionOwner {
  readonly report: ErrorHandler;
  readonly status: Store<Status>;
  readonly events: Emitter<SyncEvent>;
  readonly connection: Connection;
  /** Each with its id on this socket, once it is sent. */
  readonly #wanted = new Map<Request, number | undefined>();
  readonly #sent = new Map<number, Request>();
  #lastId = 0;
  #longest?: { readonly request: Request; readonly length: number };

  constructor(url: string | URL, options: ConnectOptions) {
    this.report = reporter(options.onError, (error) => console.error("Rex client:", error));
    this.status = new Store<Status>(this.report, "connecting", true);
    this.events = new Emitter(this.report);
    this.connection = new Connection(url, options, this);
  }

  /** Starts a request, or sends one again that has changed. */
  ask(request: Request): void {
    const { ended, online } = this.connection;
    if (ended) return queueMicrotask(() => request.fail(ended));
    if (!online) return void this.#wanted.set(request, undefined);
    const id = this.#wanted.get(request) ?? ++this.#lastId;
    const json = JSON.stringify(request.message(id));
    this.#wanted.set(request, id);
    this.#sent.set(id, request);
    if (json.length > (this.#longest?.length ?? 0)) this.#longest = { request, length: json.length };
    this.connection.send(json);
  }

  stop(request: Request): void {
    const id = this.#wanted.get(request);
    this.#forget(request);
    if (id && this.connection.online) this.connection.send(JSON.stringify({ type: "stop", id }));
  }

  opened(): void {
    for (const request of this.#wanted.keys()) this.ask(request);
    this.#show("online");
  }

  received(messages: readonly ServerMessage[]): void {
    const effects = messages.map((message) => this.#apply(message));
    for (const effect of effects) if (effect && !this.connection.ended) effect();
  }

  lost(code?: number): void {
    // Sending it again would close every socket to come.
    const culprit = code === CLOSE_CODES.tooLarge || code === MESSAGE_TOO_BIG ? this.#longest?.request : undefined;
    const sent = [...this.#sent.values()];
    this.#longest = undefined;
    this.#sent.clear();
    for (const request of sent) this.#wanted.set(request, undefined);
    for (const request of sent) {
      if (request === culprit) {
        this.#end(request, new ClientError("LIMIT_EXCEEDED", "The message is larger than the server accepts."));
      } else if (request.once) {
        const message = "The connection was lost before the answer came. The server may or may not have acted.";
        this.#end(request, new ClientError("CONNECTION_LOST", message));
      }
    }
    if (!this.connection.ended) this.#show("offline");
  }

  closed(error: ClientError): void {
    for (const request of this.#wanted.keys()) this.#end(request, error);
    this.#show("closed");
  }

  #apply(message: ServerMessage): Effect {
    if (message.type === "event") return () => this.events.emit(message.event);
    const request = this.#sent.get((message as { id: number }).id);
    if (!request) return;
    if (message.type !== "error") {
      const effect = request.receive(message);
      if (request.once) this.#forget(request);
      return effect;
    }
    const { code, retryAfter } = message;
    this.#sent.delete(message.id!);
    this.#wanted.set(request, undefined);
    if (retryAfter === undefined || request.once) {
      return () => this.#end(request, new ClientError(code, message.message, message));
    }
    this.connection.later(jittered(retryAfter + 100), () => {
      if (this.#wanted.has(request) && !this.#wanted.get(request)) this.ask(request);
    });
  }

  #forget(request: Request): boolean {
    this.#sent.delete(this.#wanted.get(request)!);
    return this.#wanted.delete(request);
  }

  #end(request: Request, error: ClientError): void {
    if (this.#forget(request)) request.fail(error);
  }

  #show(status: Status): void {
    this.status.set(status);
    this.status.notify();
  }
}

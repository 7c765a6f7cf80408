/** Keeps an authenticated socket open, for as long as the client is. It knows nothing of subscriptions. */
import { CLOSE_CODES, type ServerMessage, SUBPROTOCOL } from "../protocol/sync.ts";
import { ClientError, type ErrorHandler } from "./errors.ts";
import { Frames } from "./frames.ts";

/** @internal */
type Token = string | null | undefined;

/**
 * The part of a WebSocket that the client uses.
 * @internal
 */
export interface SocketLike {
  send(data: string): void;
  close(code?: number): void;
  addEventListener(type: "open" | "error", listener: () => void): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
  addEventListener(type: "close", listener: (event: { code: number; reason: string }) => void): void;
}

/** The options of `connect`. */
export interface ConnectOptions {
  /** A function is asked before each attempt to connect, and again before its token expires. */
  readonly token?: Token | (() => Token | Promise<Token>);
  /** Gets the errors that have no handler of their own. By default they go to the console. */
  readonly onError?: ErrorHandler;
  /** For a runtime without one, such as Node 20: the `ws` package's. */
  readonly WebSocket?: new (url: string, protocol: string) => SocketLike;
}

export interface ConnectionOwner {
  readonly report: ErrorHandler;
  opened(): void;
  received(messages: readonly ServerMessage[]): void;
  /** `code` is the socket's close code, if it was closed. */
  lost(code?: number): void;
  closed(error: ClientError): void;
}

const ATTEMPT_TIMEOUT = 15_000;
const LONGEST_BACKOFF = 10_000;
const LONGEST_TIMER = 2 ** 31 - 1;
/** Messages share a frame up to this many characters, which is far below what a server accepts. */
const FRAME_LENGTH = 8192;

type Timer = () => void;

export class Connection {
  online = false;
  /** Why it will not connect again. */
  ended?: ClientError;
  readonly #url: string;
  readonly #token: ConnectOptions["token"];
  readonly #Socket: NonNullable<ConnectOptions["WebSocket"]>;
  readonly #owner: ConnectionOwner;
  readonly #timers = new Set<Timer>();
  #socket?: SocketLike;
  #frames = new Frames();
  #outbox: string[] = [];
  /** Goes up with each token asked for and each socket dropped, so that a late token is not used. */
  #turn = 0;
  #failures = 0;
  #heartbeat = 0;
  #quietBeats = 0;
  #stopWatch?: Timer;
  #stopRefresh?: Timer;
  /** The server's last word on the whole socket, which explains the close that follows. */
  #complaint?: ClientError;
  #reported?: string;

  constructor(url: string | URL, options: ConnectOptions, owner: ConnectionOwner) {
    const { location, WebSocket } = globalThis as { location?: { href: string } } & ConnectOptions;
    this.#url = new URL(url, location?.href).href.replace(/^http/, "ws");
    if (!/^wss?:/.test(this.#url)) throw new TypeError(`Cannot connect to "${url}": start it with ws:// or wss://.`);
    const Socket = options.WebSocket ?? WebSocket;
    if (!Socket) throw new TypeError(`This runtime has no WebSocket. Pass one: connect(url, { WebSocket }).`);
    this.#Socket = Socket;
    this.#token = options.token;
    this.#owner = owner;
    globalThis.addEventListener?.("online", this.#networkUp);
    globalThis.addEventListener?.("offline", this.#networkDown);
    this.#attempt();
  }

  /** A timer that `close` cancels. It gives the function that cancels it sooner. */
  later(delay: number, action: () => void): Timer {
    if (this.ended) return () => {};
    const cancel = (): void => {
      clearTimeout(timer);
      this.#timers.delete(cancel);
    };
    const timer = setTimeout(() => {
      cancel();
      action();
    }, Math.min(delay, LONGEST_TIMER));
    this.#timers.add(cancel);
    return cancel;
  }

  /** What is sent in one turn of the event loop travels together. */
  send(json: string): void {
    if (this.#outbox.push(json) === 1) queueMicrotask(() => this.#flush());
  }

  async reauthenticate(): Promise<void> {
    if (this.online) await this.#authenticate();
    else if (!this.ended) await this.#attempt();
  }

  close(reason: ClientError): void {
    if (this.ended) return;
    this.ended = reason;
    this.#flush();
    this.#drop();
    for (const cancel of this.#timers) cancel();
    globalThis.removeEventListener?.("online", this.#networkUp);
    globalThis.removeEventListener?.("offline", this.#networkDown);
    this.#owner.closed(reason);
  }

  readonly #networkUp = (): void => {
    this.#failures = 0;
    if (!this.online) this.#retry();
  };

  /** Attempts go on, because a browser that is offline may still reach a server nearby. */
  readonly #networkDown = (): void => this.#retry();

  #flush(): void {
    let frame = "";
    for (const json of this.#outbox.splice(0)) {
      if (frame && frame.length + json.length > FRAME_LENGTH) {
        this.#socket?.send(this.#frames.write(frame));
        frame = "";
      }
      frame += frame ? `,${json}` : json;
    }
    if (frame) this.#socket?.send(this.#frames.write(frame));
  }

  #watch(delay: number, action: () => void): void {
    this.#stopWatch?.();
    this.#stopWatch = this.later(delay, action);
  }

  #attempt(): Promise<void> {
    this.#drop();
    this.#watch(ATTEMPT_TIMEOUT, () => this.#retry());
    return this.#authenticate();
  }

  async #authenticate(): Promise<void> {
    const turn = ++this.#turn;
    try {
      // Not at once, so that the function may use the client that `connect` is still making.
      const given = await this.#token;
      const token = typeof given === "function" ? await given() : given;
      if (turn !== this.#turn) return;
      const auth = JSON.stringify({ type: "auth", token });
      if (this.online) this.send(auth);
      else this.#open(auth);
    } catch (error) {
      if (turn !== this.#turn) return;
      if (this.online) this.#refreshIn(this.#backoff());
      else this.#retry();
      this.#reportOnce(error);
    }
  }

  #open(auth: string): void {
    const socket = this.#socket = new this.#Socket(this.#url, SUBPROTOCOL);
    const isCurrent = (): boolean => socket === this.#socket;
    socket.addEventListener("open", () => isCurrent() && this.send(auth));
    socket.addEventListener("message", ({ data }) => isCurrent() && this.#receive(data));
    socket.addEventListener("close", ({ code, reason }) => isCurrent() && this.#closedBy(code, reason));
    socket.addEventListener("error", () => isCurrent() && this.#retry());
  }

  #receive(data: unknown): void {
    const socket = this.#socket;
    try {
      for (const messages of this.#frames.read(data as string)) if (socket === this.#socket) this.#apply(messages);
    } catch (error) {
      // Going on after a frame that was not understood would skip its changes.
      this.#retry();
      this.#reportOnce(error);
    }
  }

  #apply(messages: readonly ServerMessage[]): void {
    this.#quietBeats = 0;
    const wasOnline = this.online;
    for (const message of messages) {
      if (message.type === "close") return this.#closedBy(message.code, message.reason);
      if (message.type === "welcome") {
        this.#frames.numbered = message.numbered === true;
        this.#welcomed(message.heartbeat, message.expiresIn);
      } // Browsers slow down a hidden page's timers if each was set by the one before, and this one is not.
      else if (message.type === "pong") this.#awaitBeat();
      else if (message.type === "error" && message.id === undefined) {
        this.#complaint = new ClientError(message.code, message.message, message);
      }
    }
    if (this.online && !wasOnline) this.#owner.opened();
    this.#owner.received(messages);
  }

  #welcomed(heartbeat: number, expiresIn?: number): void {
    this.online = true;
    this.#failures = 0;
    this.#complaint = this.#reported = undefined;
    this.#heartbeat = heartbeat;
    this.#awaitBeat();
    this.#stopRefresh?.();
    if (expiresIn !== undefined && typeof this.#token === "function") {
      this.#refreshIn(Math.max(expiresIn * 0.7, expiresIn - 60_000, 100));
    }
  }

  #refreshIn(delay: number): void {
    this.#stopRefresh?.();
    this.#stopRefresh = this.later(delay, () => this.#authenticate());
  }

  /** Beats are counted rather than timed, so that a page that was busy does not blame the server. */
  #awaitBeat(): void {
    this.#watch(this.#heartbeat / 2, () => {
      if (++this.#quietBeats > 4) return this.#retry();
      this.send(`{"type":"ping"}`);
      this.#awaitBeat();
    });
  }

  #closedBy(code: number, reason: string): void {
    const refused = code === CLOSE_CODES.unauthenticated;
    const broken = code === CLOSE_CODES.badMessage;
    const error = this.#complaint ??
      (refused || broken
        ? new ClientError(refused ? "UNAUTHENTICATED" : "BAD_MESSAGE", reason || "The server refused the connection.")
        : undefined);
    // A fixed token that was refused will be refused again.
    if (broken || (refused && !this.online && typeof this.#token === "string")) this.close(error!);
    else this.#retry(code);
    if (error) this.#reportOnce(error);
  }

  /** One outage repeats its error at every attempt. */
  #reportOnce(error: unknown): void {
    if (this.#reported === String(error)) return;
    this.#reported = String(error);
    this.#owner.report(error);
  }

  #backoff(): number {
    return Math.min(500 * 1.5 ** this.#failures++, LONGEST_BACKOFF) * (0.2 + 0.8 * Math.random());
  }

  #retry(code?: number): void {
    const hint = this.#complaint?.retryAfter ?? 0;
    this.#drop();
    this.#watch(jittered(hint) + this.#backoff(), () => this.#attempt());
    if (!this.ended) this.#owner.lost(code);
  }

  #drop(): void {
    const socket = this.#socket;
    this.#socket = this.#complaint = undefined;
    this.online = false;
    this.#outbox = [];
    this.#frames = new Frames();
    this.#turn++;
    this.#stopRefresh?.();
    socket?.close(1000);
  }
}

/** Clients that were all given the same hint must not all come back at once. */
export function jittered(hint: number): number {
  return hint * (1 + Math.random() / 2);
}

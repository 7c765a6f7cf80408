/** What holds for a client whatever it speaks and whatever carries it: who it is, for how long, and its limits. */
import { Buffer } from "node:buffer";
import { report } from "../errors/report.ts";
import { CLOSE_CODES } from "../protocol/sync.ts";
import type { Viewer } from "../query/access/access.ts";
import type { ClientFailure } from "../serving/client_failure.ts";
import type { Handshake } from "../serving/gatekeeper.ts";
import { INTERNAL_FAILURE } from "../serving/refusals.ts";
import type { Connections } from "./connections.ts";

export interface Transport {
  send(message: string): void;
  close(code: number, reason: string): void;
  /** Bytes that were sent and have not left yet. */
  readonly backlog: number;
  /** Its handshake has not ended. Whoever made it then calls `Connection.opened`. */
  readonly isOpening?: boolean;
}

/** The server's side of a protocol. */
export interface Peer {
  /** The protocol's own codes for those of `CLOSE_CODES`, where they differ. */
  readonly closeCodes?: Readonly<Record<number, number>>;
  receive(text: string): void;
  /** Called once, whatever the cause. */
  ended(): void;
  /** The connection was found congested, and no longer is. */
  drained?(): void;
  /** Takes the JSON of an emitted event. */
  event?(json: string): void;
  /** The last chance to send. */
  closing?(failure?: ClientFailure): void;
}

/** A peer that can go on in another process. */
export interface ResumablePeer extends Peer {
  /** The requests that it is serving, as JSON values. */
  standing(): unknown[];
  /** Takes those up again once the client is signed in, and repeats nothing that it has heard. */
  resume(requests: readonly unknown[]): void;
  /** Resolves when it has passed on all that it was given, but for the answers of calls under way. */
  settled(): Promise<void>;
}

export interface Credentials {
  readonly handshake: Handshake;
  /** With no token, goes by the handshake. */
  check(token?: string): Promise<Viewer>;
}

export const CONGESTED_BYTES = 1 << 20;
const DRAIN_POLL_MS = 25;
const BURST_SECONDS = 5;
const MAX_TIMER_MS = 2 ** 31 - 1;
const MAX_REASON_BYTES = 123;

type Timer = ReturnType<typeof setTimeout>;

export class Connection {
  readonly peer: Peer;
  readonly #all: Connections;
  readonly #transport: Transport;
  readonly #credentials: Credentials;
  #viewer?: Viewer;
  #expires = Infinity;
  #open = true;
  /** Runs out unless the socket opens and signs in, and from then on when its credentials do. */
  #deadline?: Timer;
  #draining?: Timer;
  /** What could not be paused, since the client last kept up. */
  #owed = 0;
  #spent = 0;
  #spentAt = performance.now();

  constructor(all: Connections, transport: Transport, credentials: Credentials, open: (self: Connection) => Peer) {
    this.#all = all;
    this.#transport = transport;
    this.#credentials = credentials;
    this.peer = open(this);
    this.#deadline = setTimeout(
      () => this.close(CLOSE_CODES.silent, "The client did not sign in in time."),
      all.limits.authTimeout,
    );
  }

  get handshake(): Handshake {
    return this.#credentials.handshake;
  }

  get open(): boolean {
    return this.#open;
  }

  /** Local development ends when a model with rules is declared. */
  get viewer(): Viewer | undefined {
    if (this.#viewer?.local && !this.#all.isDeveloping()) this.#viewer = { ...this.#viewer, local: false };
    return this.#viewer;
  }

  /** In milliseconds. */
  get lifeLeft(): number {
    return this.#expires === Infinity ? Infinity : this.#expires - Date.now();
  }

  get congested(): boolean {
    if (this.#transport.backlog < CONGESTED_BYTES) {
      this.#owed = 0;
      return false;
    }
    // A WebSocket has no event for this.
    if (this.#open) this.#draining ??= setInterval(() => this.#checkDrained(), DRAIN_POLL_MS);
    return true;
  }

  /** `prepare` runs before the new viewer takes over. Throws as `Gatekeeper.admit` does. */
  authenticate(token?: string, prepare?: (viewer: Viewer) => Promise<void>): Promise<Viewer> {
    return this.#all.unlessRevoked(async () => {
      const viewer = await this.#credentials.check(token);
      await prepare?.(viewer);
      return viewer;
    }, (viewer) => (this.signIn(viewer), viewer));
  }

  signIn(viewer: Viewer): void {
    // What was due since it expired has been dropped, so the client must start again.
    if (this.lifeLeft <= 0) this.#watchExpiry();
    if (!this.#open) return;
    const exp = viewer.user?.exp;
    this.#viewer = viewer;
    this.#expires = typeof exp === "number" ? exp * 1000 : Infinity;
    this.#watchExpiry();
  }

  opened(): void {
    if (this.#open && this.#viewer) this.#watchExpiry();
  }

  /** For what the sender pauses while the connection is congested. */
  send(text: string): void {
    if (this.#open && this.lifeLeft > 0) this.#transport.send(text);
  }

  /** For what cannot be paused. */
  push(text: string): void {
    if (this.afford(text.length)) this.send(text);
  }

  /** A client that would lose a message is closed, so that it knows. A large result on its way does not count. */
  afford(size: number): boolean {
    if (!this.congested) return true;
    if (Math.min(this.#owed, this.#transport.backlog) > this.#all.limits.maxBufferedBytes) this.missedEvents();
    this.#owed += size;
    return this.#open;
  }

  missedEvents(): void {
    this.close(CLOSE_CODES.tooSlow, "Events were missed: the client or its server fell too far behind.");
  }

  receive(data: unknown): void {
    if (!this.#open || this.lifeLeft <= 0) return;
    const { maxMessageBytes } = this.#all.limits;
    if (typeof data !== "string") {
      return this.refuse(CLOSE_CODES.badMessage, { code: "BAD_MESSAGE", message: "Frames must be text." });
    }
    if (data.length > maxMessageBytes || Buffer.byteLength(data) > maxMessageBytes) {
      const message = `The frame is larger than ${maxMessageBytes} bytes (sockets.maxMessageBytes).`;
      return this.refuse(CLOSE_CODES.tooLarge, { code: "TOO_LARGE", message });
    }
    try {
      if (this.spend(1)) this.peer.receive(data);
    } catch (error) {
      this.crash(error);
    }
  }

  /** Counts messages against the rate. The burst lets a client that reconnects restore all its subscriptions. */
  spend(messages: number): boolean {
    const { maxMessagesPerSecond: rate, maxSubscriptions } = this.#all.limits;
    const now = performance.now();
    this.#spent = Math.max(0, this.#spent - (now - this.#spentAt) * rate / 1000) + messages;
    this.#spentAt = now;
    if (this.#spent > rate * BURST_SECONDS + maxSubscriptions) {
      const message = `The client sent more than ${rate} messages a second (sockets.maxMessagesPerSecond).`;
      this.refuse(CLOSE_CODES.busy, { code: "RATE_LIMITED", message, retryAfter: BURST_SECONDS * 1000 });
    }
    return this.#open;
  }

  /** A fault in serving one client must not end the process. */
  crash(error: unknown): void {
    report("A socket failed.", error);
    this.close(CLOSE_CODES.failed, INTERNAL_FAILURE);
  }

  refuse(code: number, failure: ClientFailure): void {
    if (this.#open) this.peer.closing?.(failure);
    this.close(code, failure.message);
  }

  /** Sends nothing more, not even what the peer has gathered. */
  close(code: number, reason: string): void {
    if (!this.#open) return;
    const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES));
    this.#transport.close(this.peer.closeCodes?.[code] ?? code, reason.slice(0, read));
    this.ended();
  }

  ended(): void {
    if (!this.#open) return;
    this.#open = false;
    clearTimeout(this.#deadline);
    clearInterval(this.#draining);
    this.#all.forget(this);
    this.peer.ended();
  }

  #checkDrained(): void {
    if (this.congested) return;
    clearInterval(this.#draining);
    this.#draining = undefined;
    this.peer.drained?.();
  }

  #watchExpiry(): void {
    // Deno fires no event for a client that left during the handshake, so only the first deadline would end it.
    if (this.#transport.isOpening) return;
    clearTimeout(this.#deadline);
    const left = this.lifeLeft;
    if (left === Infinity) return;
    if (left > 0) this.#deadline = setTimeout(() => this.#watchExpiry(), Math.min(left, MAX_TIMER_MS));
    else this.close(CLOSE_CODES.unauthenticated, "The credentials have expired.");
  }
}

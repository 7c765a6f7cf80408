import { isOutage } from "../database/outages.ts";
import { inNewTrace } from "../database/tracing.ts";
import { AccessDeniedError, LimitExceededError, NotFoundError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import { type ClientMessage, CLOSE_CODES } from "../protocol/sync.ts";
import type { Viewer } from "../query/access/access.ts";
import { jsonFor } from "../query/instances/to_json.ts";
import { type ClientFailure, clientFailure } from "../serving/client_failure.ts";
import { Refused } from "../serving/refusals.ts";
import { messagesIn, mistakeIn } from "./client_messages.ts";
import type { Connection, ResumablePeer } from "./connection.ts";
import { jsonOf } from "./events.ts";
import type { SessionHost } from "./host.ts";
import { Outbox } from "./outbox.ts";
import { socketEngines } from "./socket_engines.ts";
import {
  ChannelStream,
  feedStream,
  liveStream,
  type Sent,
  type Standing,
  type Stream,
  type StreamContext,
} from "./streams.ts";

export const RETRY_AFTER_MS = 5000;
/** How many of the largest frames may wait behind an `authenticate` or a rule. */
const MAX_WAITING_FRAMES = 8;

/** One client's conversation in `rex.v1`. Its messages take effect in the order in which they were sent. */
export class SyncSession implements ResumablePeer {
  readonly #host: SessionHost;
  readonly #connection: Connection;
  readonly #outbox: Outbox;
  readonly #context: StreamContext;
  readonly #streams = new Map<number, Stream>();
  readonly #heartbeat?: ReturnType<typeof setInterval>;
  #viewer?: Viewer;
  #inbox: Promise<void> = Promise.resolve();
  #waiting = 0;
  #calls = 0;
  #silentBeats = 0;

  constructor(host: SessionHost, connection: Connection) {
    this.#host = host;
    this.#connection = connection;
    this.#outbox = new Outbox(connection);
    this.#context = {
      host,
      outbox: this.#outbox,
      engineFor: socketEngines(host),
      fail: (id, error) => this.#fail(id, error),
    };
    if (!host.isStateless) this.#heartbeat = setInterval(() => this.#beat(), host.settings.limits.heartbeat);
  }

  receive(frame: string): void {
    this.#silentBeats = 0;
    const messages = messagesIn(frame);
    if (!messages) return this.#reject("A frame must be the JSON of a list of messages.");
    if (!this.#connection.spend(Math.max(messages.length - 1, 0))) return;
    if ((this.#waiting += frame.length) > MAX_WAITING_FRAMES * this.#host.settings.limits.maxMessageBytes) {
      const message = "Too many messages are waiting for a sign-in or a channel's rule to answer.";
      return this.#connection.refuse(CLOSE_CODES.busy, { code: "RATE_LIMITED", message, retryAfter: RETRY_AFTER_MS });
    }
    this.#inbox = this.#inbox.then(async () => {
      for (const message of messages) if (this.#connection.open) await this.#take(message);
      this.#waiting -= frame.length;
    }).catch((error) => this.#connection.crash(error));
  }

  event(json: string): void {
    this.#outbox.push(`{"type":"event","event":${json}}`);
  }

  drained(): void {
    this.#outbox.release();
  }

  closing(failure?: ClientFailure): void {
    if (failure) this.#outbox.add(JSON.stringify({ type: "error", ...failure }));
    else this.#outbox.release();
    this.#outbox.flush();
  }

  ended(): void {
    clearInterval(this.#heartbeat);
    for (const id of this.#streams.keys()) this.#stop(id);
  }

  standing(): Standing[] {
    return [...this.#streams.values()].map(({ request }) => request);
  }

  resume(requests: readonly unknown[]): void {
    const viewer = this.#viewer = this.#connection.viewer!;
    for (const request of requests as Standing[]) {
      try {
        if (request.type !== "join") this.#follow(viewer, request);
        else {
          const stream = new ChannelStream(this.#context, request, request.memberId);
          this.#streams.set(request.id, stream);
          stream.setState(request.state);
          stream.setViewer(viewer);
        }
      } catch (error) {
        this.#fail(request.id, error);
      }
    }
  }

  async settled(): Promise<void> {
    await this.#inbox;
    while (this.#outbox.flush());
  }

  async #take(given: unknown): Promise<void> {
    const mistake = mistakeIn(given);
    if (mistake) return this.#reject(mistake, (given as { id?: unknown } | null)?.id);
    const message = given as ClientMessage;
    // Whatever carries the frames has put them in order by now.
    if (message.type === "frame") return;
    if (message.type === "ping") return this.#host.isStateless ? this.#report() : this.#outbox.tell({ type: "pong" });
    if (message.type === "auth") return await this.#authenticate(message.token ?? undefined);
    const viewer = this.#connection.viewer;
    if (!viewer) return this.#reject("The first message must be auth, with or without a token.");
    const { id } = message;
    if (message.type === "stop") return this.#stop(id);
    const known = this.#streams.get(id);
    const rejoins = message.type === "join" && known instanceof ChannelStream && known.channel === message.channel;
    if (known && !rejoins) return this.#reject(`The id ${id} is in use. Give each request its own.`);
    try {
      if (message.type === "publish") return await this.#publish(viewer, message);
      if (!known) this.#checkRoom();
      if (message.type === "live" || message.type === "changes") this.#follow(viewer, message);
      else if (message.type === "join") await this.#join(viewer, message, rejoins ? known : undefined);
      else this.#host.finishBeforeClosing(this.#call(viewer, message));
    } catch (error) {
      this.#fail(id, error);
    }
  }

  #follow(viewer: Viewer, message: Sent<"live" | "changes">): void {
    const stream = message.type === "live"
      ? liveStream(this.#context, viewer, message)
      : feedStream(this.#context, viewer, message);
    this.#streams.set(message.id, stream);
  }

  async #authenticate(token: string | undefined): Promise<void> {
    const recheck = async (viewer: Viewer): Promise<void> => {
      const streams = [...this.#streams];
      await Promise.all(streams.map(([id, stream]) => stream.check?.(viewer).catch((error) => this.#fail(id, error))));
    };
    try {
      await this.#connection.authenticate(token, recheck);
    } catch (error) {
      if (error instanceof AccessDeniedError) {
        return this.#connection.refuse(CLOSE_CODES.unauthenticated, {
          code: "UNAUTHENTICATED",
          message: error.message,
        });
      }
      if (!(error instanceof Refused)) throw error;
      const { code, message } = error;
      return this.#connection.refuse(CLOSE_CODES.busy, { code, message, retryAfter: RETRY_AFTER_MS });
    }
    const left = this.#connection.lifeLeft;
    const expiresIn = left === Infinity ? undefined : Math.floor(left);
    const { settings: { limits: { heartbeat } }, isStateless: numbered } = this.#host;
    this.#outbox.tell({ type: "welcome", heartbeat, expiresIn, numbered });
    this.#followViewer();
  }

  #followViewer(): void {
    const { viewer } = this.#connection;
    if (!viewer || viewer === this.#viewer) return;
    this.#viewer = viewer;
    for (const stream of this.#streams.values()) stream.setViewer(viewer);
  }

  #checkRoom(): void {
    const { maxSubscriptions } = this.#host.settings.limits;
    if (this.#streams.size + this.#calls < maxSubscriptions) return;
    throw new LimitExceededError(
      `A socket may have ${maxSubscriptions} subscriptions and running calls (sockets.maxSubscriptions).`,
    );
  }

  async #join(viewer: Viewer, message: Sent<"join">, known: ChannelStream | undefined): Promise<void> {
    const stream = known ?? new ChannelStream(this.#context, message);
    stream.setState(message.state);
    await stream.check(viewer);
    if (!known) this.#outbox.tell({ type: "ready", id: message.id });
    if (!this.#connection.open) return;
    this.#streams.set(message.id, stream);
    stream.setViewer(viewer);
  }

  async #publish(viewer: Viewer, { id, channel, message = null }: Sent<"publish">): Promise<void> {
    await this.#host.settings.channels.check("publish", viewer, { channel, message });
    if (!this.#connection.open) return;
    this.#host.controls.publish(channel, message);
    this.#outbox.tell({ type: "result", id });
  }

  /** It has no `retryAfter`, since a handler that failed may have done part of its work. */
  async #call(viewer: Viewer, { id, name, payload }: Sent<"call">): Promise<void> {
    this.#calls++;
    try {
      const handler = this.#host.settings.handlers.get(name);
      if (!handler) throw new NotFoundError(`This server has no handler ${quoted(name)}.`);
      const value = await inNewTrace(
        `sync call ${name}`,
        {},
        async () => await handler(payload, { ...this.#host.controls, user: viewer.user }),
      );
      this.#outbox.push(jsonFor(viewer, () => jsonOf({ type: "result", id, value }, "The answer")));
    } catch (error) {
      this.#outbox.tell({ type: "error", id, ...clientFailure(error, `The handler ${quoted(name)}`) });
    } finally {
      this.#calls--;
    }
  }

  #stop(id: number): void {
    this.#streams.get(id)?.stop();
    this.#streams.delete(id);
    this.#outbox.forget(id);
  }

  #fail(id: number, error: unknown): void {
    this.#stop(id);
    const retryAfter = isOutage(error) ? RETRY_AFTER_MS : undefined;
    this.#outbox.tell({ type: "error", id, ...clientFailure(error, "A socket's request"), retryAfter });
  }

  /** A mistake that has an id ends only what that names. */
  #reject(message: string, id?: unknown): void {
    const failure = { code: "BAD_MESSAGE", message };
    if (!Number.isSafeInteger(id)) return this.#connection.refuse(CLOSE_CODES.badMessage, failure);
    this.#stop(id as number);
    this.#outbox.tell({ type: "error", id: id as number, ...failure });
  }

  /** Beats are counted and not timed, so that a server that was busy does not blame its clients. */
  #beat(): void {
    if (++this.#silentBeats > 2) {
      return this.#connection.close(CLOSE_CODES.silent, "The client gave no sign of life for two heartbeats.");
    }
    this.#followViewer();
    if (this.#viewer && !this.#outbox.congested) this.#report();
  }

  #report(): void {
    for (const stream of this.#streams.values()) stream.heartbeat?.();
    this.#outbox.tell({ type: "pong" });
  }
}

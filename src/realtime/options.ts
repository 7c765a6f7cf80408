/** The options that every server with sockets takes. */
import { type CaptureOptions, resolveCaptureOptions } from "../changes/options.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, quoted } from "../errors/hints.ts";
import type { AuthUser } from "../model/options.ts";
import { checkOrigins, type CorsOptions } from "../serving/cors.ts";
import { ChannelPolicy, type ChannelRules } from "./channel_rules.ts";
import type { EventEmitter } from "./events.ts";

/** What sockets may do. Times are in milliseconds. */
export interface SocketLimits {
  /** On this server, of every kind. The default is 10,000. */
  readonly maxSockets?: number;
  /** One frame from a client. The default is 1 MiB. */
  readonly maxMessageBytes?: number;
  /** From one client, on average. The default is 100. */
  readonly maxMessagesPerSecond?: number;
  /** One socket's live queries, feeds, channels and running calls. The default is 200. */
  readonly maxSubscriptions?: number;
  /** What cannot be paused and waits for one slow client. The default is 16 MiB. */
  readonly maxBufferedBytes?: number;
  /** The default is 15,000. */
  readonly heartbeat?: number;
  /** How long a new socket has to sign in, and a channel's rule to answer. The default is 10,000. */
  readonly authTimeout?: number;
}

/**
 * Who may open a socket, what it may do, and how changes are captured for it.
 * @internal
 */
export interface SocketOptions {
  readonly capture?: CaptureOptions;
  readonly sockets?: SocketLimits & {
    /** The other sites whose pages may connect. The default is `cors.origins`. */
    readonly origins?: CorsOptions["origins"];
  };
}

/**
 * Reaches the clients of every server. Inside a transaction, each call waits for the commit.
 * @internal
 */
export interface Broadcaster {
  /** Sends a message to a channel's subscribers. The channel's rules do not apply to it. */
  publish(channel: string, message: unknown): void;
  /** Closes the sockets of the user with this `id`. */
  revoke(userId: string | number | bigint): void;
}

/**
 * What a message handler gets besides the payload.
 * @internal
 */
export interface CallContext extends Broadcaster, EventEmitter {
  readonly user: AuthUser | null;
}

/** Answers a client's `call`. Anyone who is let in may call it, with any JSON. */
export type MessageHandler = (payload: unknown, context: CallContext) => unknown;

/** How `rex.v1` and bare sockets are served. */
export interface SyncOptions extends SocketOptions {
  /** Rules by name or pattern, such as `"room:*"`. */
  readonly channels?: Readonly<Record<string, ChannelRules>>;
  /** Answers to clients' own messages, by name. */
  readonly handlers?: Readonly<Record<string, MessageHandler>>;
}

export const SOCKET_OPTIONS: readonly string[] = ["sockets", "capture"];
export const SYNC_OPTIONS: readonly string[] = [...SOCKET_OPTIONS, "channels", "handlers"];

/** `SyncOptions`, checked and with the defaults filled in. */
export interface SyncSettings {
  readonly capture: Required<CaptureOptions>;
  readonly limits: Required<SocketLimits>;
  readonly sites?: Pick<CorsOptions, "origins" | "credentials">;
  readonly channels: ChannelPolicy;
  readonly handlers: ReadonlyMap<string, MessageHandler>;
}

const DEFAULT_LIMITS: Required<SocketLimits> = {
  maxSockets: 10_000,
  maxMessageBytes: 1 << 20,
  maxMessagesPerSecond: 100,
  maxSubscriptions: 200,
  maxBufferedBytes: 16 << 20,
  heartbeat: 15_000,
  authTimeout: 10_000,
};

/** Three heartbeats must fit in a timer. */
const MOST = 2 ** 29;

function handlersOf(handlers: unknown): Map<string, MessageHandler> {
  if (!isPlainObject(handlers)) throw new ConfigError("handlers must be an object of functions, by name.");
  for (const [name, handler] of Object.entries(handlers)) {
    if (typeof handler !== "function") {
      throw new ConfigError(`The handler ${quoted(name)} must be a function: (payload, { user }) => answer.`);
    }
  }
  return new Map(Object.entries(handlers as Record<string, MessageHandler>));
}

export function syncSettings(options: SyncOptions & { readonly cors?: CorsOptions | false }): SyncSettings {
  const { sockets = {}, channels = {}, handlers = {}, cors } = options;
  checkOptions("sockets", sockets, ["origins", ...Object.keys(DEFAULT_LIMITS)]);
  const { origins, ...given } = sockets;
  if (origins !== undefined) checkOrigins("sockets.origins", origins);
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of set) {
    if (!Number.isInteger(value) || value < 1 || value > MOST) {
      throw new ConfigError(`sockets.${name} must be a whole number from 1 to ${MOST}.`);
    }
  }
  const limits = { ...DEFAULT_LIMITS, ...Object.fromEntries(set) };
  return {
    capture: resolveCaptureOptions(options.capture),
    limits,
    sites: origins === undefined ? cors || undefined : { origins, credentials: origins !== "*" },
    channels: new ChannelPolicy(channels, limits.authTimeout),
    handlers: handlersOf(handlers),
  };
}

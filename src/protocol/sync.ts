/** The `rex.v1` protocol. Every frame, in either direction, is the JSON of a list of messages. */
import type { SyncEvent } from "./events.ts";
import type { WireQuery } from "./wire_query.ts";

export const SUBPROTOCOL = "rex.v1";

export type JsonRow = Readonly<Record<string, unknown>>;

/** A query with the relations to load along: `{ limit: 20, include: { author: true, comments: { limit: 3 } } }`. */
export interface LiveWireQuery extends WireQuery {
  readonly include?: Readonly<Record<string, boolean | LiveWireQuery>> | null;
}

/** Ends a frame that may overtake others, or come twice. Each side counts its own from 1. */
export interface FrameNumber {
  readonly type: "frame";
  readonly n: number;
}

/** The client picks each `id`, and never uses one twice on a socket. */
export type ClientMessage =
  /** The first message, and again whenever the token is refreshed. */
  | { readonly type: "auth"; readonly token?: string | null }
  | { readonly type: "live"; readonly id: number; readonly model: string; readonly query?: LiveWireQuery }
  | {
    readonly type: "changes";
    readonly id: number;
    readonly model: string;
    readonly where?: WireQuery["where"];
    readonly after?: string | null;
    /** The last `rights` that the feed gave. If they are others now, it starts with a reset. */
    readonly rights?: string | null;
  }
  /** With `state`, the client also shows in the channel's presence. Sent again with the same id, it changes that. */
  | { readonly type: "join"; readonly id: number; readonly channel: string; readonly state?: unknown }
  | { readonly type: "publish"; readonly id: number; readonly channel: string; readonly message: unknown }
  | { readonly type: "call"; readonly id: number; readonly name: string; readonly payload?: unknown }
  | { readonly type: "stop"; readonly id: number }
  | { readonly type: "ping" }
  | FrameNumber;

/** A `reset` has only its cursor: changes were missed, so what the reader holds must be read again. */
export interface WireChange {
  readonly op: "insert" | "update" | "delete" | "reset";
  readonly key?: JsonRow;
  readonly row?: JsonRow;
  readonly cursor: string;
}

/** A new list, in pieces. */
export type ListPatch = readonly (
  /** A run of the old list's items. */
  | readonly [start: number, count: number]
  /** An old item, with these properties set, and these of its lists patched. */
  | readonly [index: number, set: JsonRow, lists: Readonly<Record<string, ListPatch>>]
  /** A new item. */
  | JsonRow
)[];

/**
 * One client that is present in a channel.
 * @internal
 */
export interface Member {
  readonly id: string;
  /** The `id` of its user, which a client cannot forge. */
  readonly userId: unknown;
  readonly state: unknown;
}

export type ServerMessage =
  /** Answers each `auth`. A side that hears nothing for two heartbeats, in milliseconds, takes the other for gone. */
  | { readonly type: "welcome"; readonly heartbeat: number; readonly expiresIn?: number; readonly numbered?: boolean }
  /** The first result of a live query is a patch of the empty list. */
  | { readonly type: "rows"; readonly id: number; readonly patch: ListPatch; readonly cursor: string }
  /** Every commit after `cursor` will arrive. Also answers a `join`, without one. */
  | { readonly type: "ready"; readonly id: number; readonly cursor?: string; readonly rights?: string }
  /** `cursor` is where to resume, and may move on when there are no changes. */
  | {
    readonly type: "changes";
    readonly id: number;
    readonly changes: readonly WireChange[];
    readonly cursor: string;
    readonly rights?: string;
  }
  | { readonly type: "message"; readonly id: number; readonly message: unknown }
  | { readonly type: "presence"; readonly id: number; readonly members: readonly Member[] }
  /** Answers a `publish` or a `call`. */
  | { readonly type: "result"; readonly id: number; readonly value?: unknown }
  | { readonly type: "event"; readonly event: SyncEvent }
  /** Ends what `id` names. With `retryAfter`, in milliseconds, asking again may succeed. */
  | {
    readonly type: "error";
    readonly id?: number;
    readonly code: string;
    readonly message: string;
    readonly retryAfter?: number;
    /** What a handler's `ValidationError` found. */
    readonly issues?: readonly unknown[];
  }
  | { readonly type: "pong" }
  | FrameNumber
  /** A piece of the text of a frame that is too large to travel whole. It is alone in its own. */
  | {
    readonly type: "part";
    readonly of: string;
    readonly index: number;
    readonly count: number;
    readonly text: string;
  }
  /** Stands for a close frame, where that cannot carry a code. */
  | { readonly type: "close"; readonly code: number; readonly reason: string };

export const CLOSE_CODES = {
  stopping: 1001,
  failed: 1011,
  /** The client broke the protocol, and trying again would not help. */
  badMessage: 4400,
  /** The token was refused, has expired, or was revoked. */
  unauthenticated: 4401,
  tooSlow: 4008,
  silent: 4408,
  tooLarge: 4413,
  /** Too many messages or sockets, or credentials cannot be checked. An `error` before it says when to try again. */
  busy: 4429,
} as const;

/** What is stored of a socket between invocations. A change here is a new format of `rex_sockets`. */

export type Protocol = "rex" | "graphql" | "bare";

/** A frame of the client's, and when the gateway had it. */
export interface Arrival {
  readonly text: string;
  readonly at: number;
}

export interface LiveMemo {
  /** Stands for the query as the rules shaped it. */
  signature?: string;
  /** Of the rows that the client holds. */
  digests?: string[];
  isStale?: boolean;
}

export interface FeedMemo {
  rights?: string;
  /** Where it goes on from, while it is behind its socket. */
  after?: string;
  /** It is owed a reset. */
  isLost?: boolean;
}

export interface SeatMemo {
  /** Of the members that the client was told. */
  digest?: string;
  isStale?: boolean;
}

export interface SocketState {
  readonly protocol: Protocol;
  /** Where its `@connections` is. */
  readonly endpoint: string;
  readonly connectedAt: number;
  heardAt: number;
  /** Kept only while credentials may have to be checked again. */
  handshake?: { readonly url: string; readonly headers: [string, string][] };
  /** A user that is not plain data has no `packed`, and is looked up again by its token. */
  identity?: { readonly packed?: string; readonly token?: string; readonly expiresAt?: number };
  /** Changes whenever the client signs in. */
  signInId?: string;
  requests: unknown[];
  /** By the id of a subscription, or of a channel's member. */
  memos: [id: string, memo: LiveMemo | FeedMemo][];
  seats: [id: string, memo: SeatMemo][];
  /** The frames that have not had their turn. */
  waiting: Arrival[];
  /** Since when they have waited for one that was sent before them. */
  gapSince?: number;
  /** The last frame numbers of `rex.v1`. */
  read: number;
  written: number;
  /** The operations that were ended before they began, each with the time of that. */
  tombstones: [id: string, at: number][];
  /** It is to be closed once its outbox is posted. */
  isClosing?: boolean;
}

/** What tells whether a socket needs a visit. */
export interface SocketHead {
  readonly id: string;
  /** The cursor up to which the log has become frames, and that up to which those are posted. */
  readonly position: string;
  readonly delivered: string;
  readonly topics: readonly string[];
  /** It has work left, whatever the log holds. */
  readonly isDue: boolean;
  readonly expiresAt: number;
  readonly holder: string | null;
  readonly heldUntil: number;
}

export interface SocketRecord {
  readonly id: string;
  position: string;
  topics: readonly string[];
  isDue: boolean;
  expiresAt: number;
  /** By channel, the JSON of its members there, joined by commas. */
  members: [channel: string, members: string][];
  readonly state: SocketState;
  /** Saved before the first is posted, and `sent` says how many have been. */
  outbox: string[];
  sent: number;
}

/** What a socket listens for. */
export const TOPICS = {
  events: "events",
  table: (name: string): string => `table ${name}`,
  channel: (name: string): string => `channel ${name}`,
  user: (id: string): string => `user ${id}`,
} as const;

/** What the transports ask of the engine. Nothing here knows of sockets. */
import type { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import type { WireQuery } from "../../protocol/wire_query.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { Instance } from "../../query/instances/row_state.ts";

export interface LiveRequest {
  readonly query: WireQuery;
  readonly includes: readonly Include[];
}

/** `key` is its name in the row's JSON. GraphQL may include one relation under several. */
export interface Include extends LiveRequest {
  readonly key: string;
  readonly relation: Relation;
}

/** It never changes, and is shared by everyone who asked the same. `row` has every column, so it is not for clients. */
export interface LiveRow {
  /** Tells it from the other rows of its model. */
  readonly id: string | undefined;
  readonly row: Instance;
  /** In the order of the request's includes. A to-one relation has one row or none. */
  readonly included: readonly (readonly LiveRow[])[];
  /** What the viewer may read of it, with its includes. */
  readonly json: string;
}

export interface LiveSink {
  /** The whole result: first, and whenever it may have changed. `held` has the digests of one that another process sent. */
  rows(rows: readonly LiveRow[], cursor: string, held?: readonly string[]): void;
  /** Ends the subscription. An outage of the database does not: the engine waits for it. */
  fail(error: unknown): void;
}

export interface FeedChange {
  readonly op: "insert" | "update" | "delete" | "reset";
  /** With every column. Absent in a reset, and in a delete that may carry only its key. */
  readonly row?: Instance;
  readonly key?: Readonly<Record<string, unknown>>;
  readonly cursor: string;
  /** The whole `WireChange`, encoded once for all who see it alike. */
  readonly json: string;
}

export interface FeedSink {
  /** `isResumed`: another process has told the client so. */
  ready(cursor: string, isResumed?: boolean): void;
  changes(changes: readonly FeedChange[], cursor: string): void;
  /** While this holds, the feed is paused. It then catches up from the log. */
  congested(): boolean;
  fail(error: unknown): void;
}

export interface FeedRequest {
  readonly where?: WireQuery["where"];
  readonly after?: string | null;
  /** The feed's `rights` when it gave `after`. If they are others now, it starts with a reset. */
  readonly rights?: string | null;
}

export interface Subscription {
  stop(): void;
  /** For a refreshed token. If the rights differ, a live query gets new rows, and a feed a reset. */
  setViewer(viewer: Viewer): void;
  /** Where a feed would resume now. Sent with heartbeats, it keeps an idle feed's cursor from expiring. */
  readonly cursor?: string;
  /** Stands for which rows and columns a feed shows. */
  readonly rights?: string;
}

/** No sink is called before the method has returned. A request that is wrong goes to `fail`. */
export interface SyncEngine {
  live(viewer: Viewer, model: ModelMeta, request: LiveRequest, sink: LiveSink): Subscription;
  changes(viewer: Viewer, model: ModelMeta, request: FeedRequest, sink: FeedSink): Subscription;
}

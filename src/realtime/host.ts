import type { ModelMeta } from "../model/metadata.ts";
import type { Channels } from "./channels.ts";
import type { SyncEngine } from "./engine/contract.ts";
import type { EventEmitter } from "./events.ts";
import type { Broadcaster, SyncSettings } from "./options.ts";

/** What a session of any protocol needs of the place where it runs: a server, or one Lambda invocation. */
export interface SessionHost {
  readonly settings: SyncSettings;
  readonly models: readonly ModelMeta[];
  readonly channels: Pick<Channels, "join" | "leave">;
  /** What application code may do, as functions that need no `this`. */
  readonly controls: EventEmitter & Broadcaster;
  /** Nothing runs between a client's frames, and those may overtake each other. */
  readonly isStateless?: boolean;
  /** The engine for the subscription that the client knows by this id. Sessions reach it through `socketEngines`. */
  engineFor(id: string): SyncEngine;
  /** For a call, a query or a mutation. `work` must not reject. */
  finishBeforeClosing(work: Promise<void>): void;
}

/** Turns what the engine and the channels give into `rex.v1` messages. */
import { LimitExceededError, QueryError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { ClientMessage } from "../protocol/sync.ts";
import type { Viewer } from "../query/access/access.ts";
import type { Subscriber } from "./channels.ts";
import { isUserId } from "./connections.ts";
import type { FeedChange, LiveRow, Subscription, SyncEngine } from "./engine/contract.ts";
import { patchBetween, patchFromDigests } from "./engine/patches.ts";
import { liveRequestOf } from "./engine/requests.ts";
import type { SessionHost } from "./host.ts";
import type { Outbox } from "./outbox.ts";

export type Sent<Type> = Extract<ClientMessage, { type: Type }>;

export type Standing = Sent<"live" | "changes"> | Sent<"join"> & { readonly memberId?: string };

/** What a client's id stands for, until it is stopped or fails. */
export interface Stream {
  readonly request: Standing;
  stop(): void;
  setViewer(viewer: Viewer): void;
  /** Throws if this viewer may not go on. */
  check?(viewer: Viewer): Promise<void>;
  heartbeat?(): void;
}

export interface StreamContext {
  readonly host: SessionHost;
  readonly outbox: Outbox;
  engineFor(id: string): SyncEngine;
  fail(id: number, error: unknown): void;
}

/** Every member's state goes to every subscriber, whenever one changes. */
const MAX_STATE_LENGTH = 4096;

/** A class that was declared again under the same name replaces the earlier one. */
function servedModel({ models }: SessionHost, name: string): ModelMeta {
  const model = models.findLast((item) => item.name === name);
  if (!model) throw new QueryError(`This server serves no model ${quoted(name)}.`);
  if (model.options.sync === false) throw new QueryError(`${name} has \`sync: false\`, so it cannot be followed.`);
  return model;
}

export function liveStream(context: StreamContext, viewer: Viewer, message: Sent<"live">): Stream {
  const [{ host, outbox, engineFor, fail }, { id }] = [context, message];
  const model = servedModel(host, message.model);
  const request = liveRequestOf(model, message.query ?? {}, (other) => host.models.includes(other));
  let sent: readonly LiveRow[] | undefined;
  const query = engineFor(`${id}`).live(viewer, model, request, {
    rows(rows, cursor, held = []): void {
      outbox.replace(id, () => {
        const patch = sent ? patchBetween(sent, rows) : patchFromDigests(held, rows);
        sent = rows;
        return patch && `{"type":"rows","id":${id},"patch":${patch},"cursor":"${cursor}"}`;
      });
    },
    fail: (error) => fail(id, error),
  });
  return { request: message, stop: () => query.stop(), setViewer: (next) => query.setViewer(next) };
}

/** Many sockets get the same list. */
const joined = new WeakMap<readonly FeedChange[], string>();
const join = (changes: readonly FeedChange[]): string => changes.map(({ json }) => json).join(",");

export function feedStream(context: StreamContext, viewer: Viewer, message: Sent<"changes">): Stream {
  const [{ host, outbox, engineFor, fail }, { id, where, after, rights }] = [context, message];
  let told: string | undefined;
  let toldRights = rights;
  const send = (changes: string, cursor: string): void => {
    const news = feed.rights === toldRights ? "" : `,"rights":${JSON.stringify(feed.rights ?? null)}`;
    [told, toldRights] = [cursor, feed.rights];
    outbox.add(`{"type":"changes","id":${id},"changes":[${changes}],"cursor":"${cursor}"${news}}`);
  };
  const model = servedModel(host, message.model);
  const feed: Subscription = engineFor(`${id}`).changes(viewer, model, { where, after, rights }, {
    ready(cursor, isResumed): void {
      if (isResumed) return void ([told, toldRights] = ["", undefined]);
      told = cursor;
      // A client that resumes under other rights takes the new ones only with its reset.
      toldRights ??= feed.rights;
      outbox.tell({ type: "ready", id, cursor, rights: feed.rights });
    },
    changes: (changes, cursor) => send(joined.getOrInsertComputed(changes, join), cursor),
    congested: () => outbox.congested,
    fail: (error) => fail(id, error),
  });
  return {
    request: message,
    stop: () => feed.stop(),
    setViewer: (next) => feed.setViewer(next),
    heartbeat(): void {
      const { cursor } = feed;
      if (told !== undefined && cursor !== undefined && cursor !== told) send("", cursor);
    },
  };
}

/** It joins when it is first given a viewer, which `check` has passed. */
export class ChannelStream implements Stream, Subscriber {
  readonly channel: string;
  readonly memberId: string;
  readonly #context: StreamContext;
  readonly #id: number;
  #state: unknown;

  constructor(context: StreamContext, { id, channel }: Sent<"join">, memberId: string = crypto.randomUUID()) {
    this.#context = context;
    this.#id = id;
    this.channel = channel;
    this.memberId = memberId;
  }

  get request(): Standing {
    return { type: "join", id: this.#id, channel: this.channel, state: this.#state, memberId: this.memberId };
  }

  setState(state: unknown): void {
    if (JSON.stringify(state ?? null).length > MAX_STATE_LENGTH) {
      throw new LimitExceededError(`A presence state may be ${MAX_STATE_LENGTH} characters of JSON.`);
    }
    this.#state = state;
  }

  check(viewer: Viewer): Promise<void> {
    return this.#context.host.settings.channels.check("subscribe", viewer, {
      channel: this.channel,
      state: this.#state,
    });
  }

  setViewer({ user }: Viewer): void {
    const userId = !isUserId(user?.id) ? null : typeof user.id === "bigint" ? String(user.id) : user.id;
    const member = this.#state === undefined ? undefined : { id: this.memberId, userId, state: this.#state };
    this.#context.host.channels.join(this.channel, this, member && JSON.stringify(member));
  }

  stop(): void {
    this.#context.host.channels.leave(this.channel, this);
  }

  message(json: string): void {
    this.#context.outbox.push(`{"type":"message","id":${this.#id},"message":${json}}`);
  }

  presence(members: string): void {
    this.#context.outbox.replace(this.#id, () => `{"type":"presence","id":${this.#id},"members":[${members}]}`);
  }
}

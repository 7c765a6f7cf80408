/** Turns what the engine and the channels give into `rex.v1` messages. */
import { LimitExceededError, QueryError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { ClientMessage } from "../protocol/sync.ts";
import type { Viewer } from "../query/access/access.ts";
import type { Subscriber } from "./channels.ts";
import { isUserId } from "./connections.ts";
import type { FeedChange, LiveRow, Subscription } from "./engine/contract.ts";
import { MAX_RESULT_BYTES, sizeOf } from "./engine/live_rows.ts";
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
  /** What the socket's live results take up together. */
  readonly live: { bytes: number };
  fail(id: number, error: unknown): void;
}

/** Every member's state goes to every subscriber, whenever one changes. */
const MAX_STATE_LENGTH = 4096;

const MAX_LIVE_BYTES = 4 * MAX_RESULT_BYTES;

/** A class that was declared again under the same name replaces the earlier one. */
function servedModel({ models }: SessionHost, name: string): ModelMeta {
  const model = models.findLast((item) => item.name === name);
  if (!model) throw new QueryError(`This server serves no model ${quoted(name)}.`);
  if (model.options.sync === false) throw new QueryError(`${name} has \`sync: false\`, so it cannot be followed.`);
  return model;
}

export function liveStream({ host, outbox, live, fail }: StreamContext, viewer: Viewer, message: Sent<"live">): Stream {
  const { id } = message;
  const model = servedModel(host, message.model);
  const request = liveRequestOf(model, message.query ?? {}, (other) => host.models.includes(other));
  let sent: readonly LiveRow[] | undefined;
  let bytes = 0;
  const weigh = (size: number): void => void ([live.bytes, bytes] = [live.bytes + size - bytes, size]);
  const query = host.engineFor(`${id}`).live(viewer, model, request, {
    rows(rows, cursor, held = []): void {
      weigh(sizeOf(rows));
      if (live.bytes > MAX_LIVE_BYTES) {
        const text = `A socket's live results may have ${MAX_LIVE_BYTES >> 20} MiB in all. Stop some, or narrow them.`;
        return fail(id, new LimitExceededError(text));
      }
      outbox.replace(id, () => {
        const patch = sent ? patchBetween(sent, rows) : patchFromDigests(held, rows);
        sent = rows;
        return patch && `{"type":"rows","id":${id},"patch":${patch},"cursor":"${cursor}"}`;
      });
    },
    fail: (error) => fail(id, error),
  });
  return {
    request: message,
    stop(): void {
      weigh(0);
      query.stop();
    },
    setViewer: (next) => query.setViewer(next),
  };
}

/** Many sockets get the same list. */
const joined = new WeakMap<readonly FeedChange[], string>();
const join = (changes: readonly FeedChange[]): string => changes.map(({ json }) => json).join(",");

export function feedStream({ host, outbox, fail }: StreamContext, viewer: Viewer, message: Sent<"changes">): Stream {
  const { id, where, after, rights } = message;
  let told: string | undefined;
  let toldRights = rights;
  const send = (changes: string, cursor: string): void => {
    const news = feed.rights === toldRights ? "" : `,"rights":${JSON.stringify(feed.rights ?? null)}`;
    [told, toldRights] = [cursor, feed.rights];
    outbox.add(`{"type":"changes","id":${id},"changes":[${changes}],"cursor":"${cursor}"${news}}`);
  };
  const feed: Subscription = host.engineFor(`${id}`).changes(viewer, servedModel(host, message.model), {
    where,
    after,
    rights,
  }, {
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

import type { Member } from "../protocol/sync.ts";
import { askOnce } from "./calls.ts";
import type { ErrorHandler } from "./errors.ts";
import { reusing } from "./patches.ts";
import type { Session } from "./session.ts";
import { Emitter, type Readable, readable, Store, type Subscribe } from "./store.ts";
import { copied, OnDemand, reportEnd } from "./subscription.ts";

/** A client that is present in a channel. */
export interface Present<State = unknown> extends Member {
  /** What the member last shared. */
  readonly state: State;
}

/** Messages between clients. They are not stored, so a client misses those sent while it is offline. */
export interface Channel<Message = unknown, State = unknown> {
  /** Hears each message, until the function that it returns is called. */
  readonly subscribe: Subscribe<Message>;
  /** Resolves when the server has taken it. A failure also goes to the error handler, so awaiting is optional. */
  readonly publish: (message: Message) => Promise<void>;
  /** Resolves when the channel is joined. */
  readonly ready: Promise<void>;
  /** The clients that have entered. */
  readonly presence: Readable<readonly Present<State>[]>;
  /** Shows this client in `presence` until it leaves. Call it again to change the state. */
  readonly enter: (state: State) => void;
  /** Takes this member out of the channel's presence. */
  readonly leave: () => void;
}

export function openChannel(session: Session, channel: string, report: ErrorHandler): Channel {
  const messages = new Emitter<unknown>(report);
  const members = new Store<readonly Member[]>(report, []);
  let state: unknown;
  let release: (() => void) | undefined;
  const demand = new OnDemand(session, report, {
    message: (id) => ({ type: "join", id, channel, state }),
    receive(message) {
      if (message.type === "message") return () => messages.emit(message.message);
      if (message.type !== "presence") return;
      members.set(reusing(members.current, message.members));
      return () => members.notify();
    },
    stopped: () => void (members.known = false),
  });
  return {
    subscribe: demand.subscriber(messages),
    presence: readable(members, demand.subscriber(members)),
    get ready(): Promise<void> {
      return demand.ready();
    },
    publish(given): Promise<void> {
      const message = copied(given) ?? null;
      const published = askOnce(session, (id) => ({ type: "publish", id, channel, message })) as Promise<void>;
      published.catch((error) => reportEnd(session, error, report));
      return published;
    },
    enter(given): void {
      state = copied(given) ?? {};
      demand.send();
      release ??= demand.hold();
    },
    leave(): void {
      if (!release) return;
      state = undefined;
      if (!demand.error) demand.send();
      release();
      release = undefined;
    },
  };
}

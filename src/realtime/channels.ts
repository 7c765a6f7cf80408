import type { Cluster } from "./cluster.ts";
import { SharedPresence } from "./presence.ts";

export interface Subscriber {
  readonly memberId: string;
  message(json: string): void;
  /** The JSON of each member, joined by commas. */
  presence(members: string): void;
}

interface Channel {
  /** Each with its JSON as a member, if it shows in the presence, and the list that it had last. */
  readonly subscribers: Map<Subscriber, { member?: string; told?: string }>;
  members?: string;
}

/** A crowd that joins or moves at once costs one list for each subscriber. */
const PRESENCE_DELAY_MS = 25;

/** Who listens to which channel on this server. The rules have been applied by now. */
export class Channels {
  readonly presence: SharedPresence;
  readonly #channels = new Map<string, Channel>();
  readonly #changed = new Set<string>();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(cluster: Cluster, heartbeat: number) {
    this.presence = new SharedPresence(cluster, heartbeat, (name) => this.#touch(name));
  }

  /** Joining again changes the member. */
  join(name: string, subscriber: Subscriber, member: string | undefined): void {
    const { subscribers } = this.#channels.getOrInsertComputed(name, () => ({ subscribers: new Map() }));
    subscribers.getOrInsert(subscriber, {}).member = member;
    this.presence.start();
    this.#touch(name);
  }

  leave(name: string, subscriber: Subscriber): void {
    if (this.#channels.get(name)?.subscribers.delete(subscriber)) this.#touch(name);
  }

  deliver(name: string, json: string): void {
    for (const subscriber of this.#channels.get(name)?.subscribers.keys() ?? []) subscriber.message(json);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#channels.clear();
    this.presence.stop();
  }

  #touch(name: string): void {
    if (!this.#channels.has(name)) return;
    this.#changed.add(name);
    this.#timer ??= setTimeout(() => {
      const names = [...this.#changed];
      this.#changed.clear();
      this.#timer = undefined;
      for (const changed of names) this.#announce(changed);
    }, PRESENCE_DELAY_MS);
  }

  #announce(name: string): void {
    const channel = this.#channels.get(name);
    if (!channel) return;
    const { subscribers } = channel;
    this.presence.setOwn(name, [...subscribers.values()].flatMap(({ member }) => member ?? []).join(","));
    if (subscribers.size === 0) this.#channels.delete(name);
    const members = this.presence.membersOf(name);
    // Keeping the old text when it is equal makes each comparison below one of identity.
    if (members !== channel.members) channel.members = members;
    for (const [subscriber, seat] of subscribers) {
      if (seat.told !== channel.members) subscriber.presence(seat.told = channel.members);
    }
  }
}

/** The channels that one socket has joined. Their members are in the rows of the sockets. */
import type { Subscriber } from "../../realtime/channels.ts";
import { digestOf } from "../../realtime/engine/patches.ts";
import { type SeatMemo, type SocketRecord, type SocketState, TOPICS } from "./records.ts";
import type { Round } from "./round.ts";

interface Seat {
  readonly channel: string;
  readonly memo: SeatMemo;
  member?: string;
}

export class Seats {
  readonly #stored: ReadonlyMap<string, SeatMemo>;
  readonly #seats = new Map<Subscriber, Seat>();

  constructor(readonly socketId: string, memos: SocketState["seats"]) {
    this.#stored = new Map(memos);
  }

  get memos(): SocketState["seats"] {
    return [...this.#seats].map(([{ memberId }, { memo }]) => [memberId, memo]);
  }

  get topics(): string[] {
    return [...this.#seats.values()].map(({ channel }) => TOPICS.channel(channel));
  }

  get members(): SocketRecord["members"] {
    const present = [...this.#seats.values()].filter(({ member }) => member !== undefined);
    return [...Map.groupBy(present, ({ channel }) => channel)]
      .map(([channel, seats]) => [channel, seats.map(({ member }) => member).join()]);
  }

  join(channel: string, subscriber: Subscriber, member: string | undefined): void {
    const memo = this.#stored.get(subscriber.memberId) ?? { isStale: true };
    this.#seats.getOrInsert(subscriber, { channel, memo }).member = member;
  }

  leave(_: string, subscriber: Subscriber): void {
    this.#seats.delete(subscriber);
  }

  deliver(name: string, json: string): void {
    for (const [subscriber, { channel }] of this.#seats) if (channel === name) subscriber.message(json);
  }

  touch(name: string): void {
    for (const { channel, memo } of this.#seats.values()) if (channel === name) memo.isStale = true;
  }

  /** Tells of the members wherever they may have changed. */
  async announce(round: Round): Promise<void> {
    const stale = [...this.#seats].filter(([, { memo }]) => memo.isStale);
    if (stale.length === 0) return;
    const everyone = [...new Map(await round.members()).set(this.socketId, this.members)]
      .sort(([a], [b]) => a < b ? -1 : 1).flatMap(([, members]) => members);
    for (const [subscriber, { channel, memo }] of stale) {
      const members = everyone.filter(([name]) => name === channel).map(([, some]) => some).join();
      if (memo.digest !== digestOf(members)) subscriber.presence(members);
      Object.assign(memo, { digest: digestOf(members), isStale: false });
    }
  }
}

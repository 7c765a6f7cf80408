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

  /** A socket may join one channel many times. `mayRepeat` is asked before each further copy of what it is sent. */
  constructor(readonly socketId: string, memos: SocketState["seats"], readonly mayRepeat: (length: number) => boolean) {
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
    const seats = [...this.#seats].filter(([, { channel }]) => channel === name);
    for (const [i, [subscriber]] of seats.entries()) {
      if (i === 0 || this.mayRepeat(json.length)) subscriber.message(json);
    }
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
    for (const [channel, seats] of Map.groupBy(stale, ([, { channel }]) => channel)) {
      const members = everyone.filter(([name]) => name === channel).map(([, some]) => some).join();
      const digest = digestOf(members);
      for (const [i, [subscriber, { memo }]] of seats.entries()) {
        if (memo.digest !== digest && (i === 0 || this.mayRepeat(members.length))) subscriber.presence(members);
        Object.assign(memo, { digest, isStale: false });
      }
    }
  }
}

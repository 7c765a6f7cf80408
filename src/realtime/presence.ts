import type { Cluster } from "./cluster.ts";

/** Members are the JSON of each, joined by commas. */
export type PresenceNote =
  /** Asks every server for all its members. */
  | { readonly kind: "who" }
  /** Replaces the sender's members in these channels, or with `whole` in all. They hold for `ttl` milliseconds. */
  | {
    readonly kind: "members";
    readonly channels: readonly (readonly [channel: string, members: string])[];
    readonly whole: boolean;
    readonly ttl: number;
  };

interface Server {
  readonly channels: Map<string, string>;
  readonly expiry: ReturnType<typeof setTimeout>;
}

/** Who is in the channels on the other servers. A server that is alone, or has no members, writes nothing while idle. */
export class SharedPresence {
  readonly #cluster: Cluster;
  readonly #heartbeat: number;
  readonly #changed: (channel: string) => void;
  readonly #own = new Map<string, string>();
  readonly #servers = new Map<string, Server>();
  #interested = false;
  #beating?: ReturnType<typeof setInterval>;

  constructor(cluster: Cluster, heartbeat: number, changed: (channel: string) => void) {
    this.#cluster = cluster;
    this.#heartbeat = heartbeat;
    this.#changed = changed;
  }

  /** Until a client joins a channel here, the others' members are of no use. */
  start(): void {
    if (this.#interested) return;
    this.#interested = true;
    this.askAgain();
  }

  askAgain(): void {
    if (this.#interested) this.#cluster.send({ kind: "who" });
  }

  /** Every server lists them in the same order. */
  membersOf(channel: string): string {
    const lists = [...this.#servers].map(([id, { channels }]) => [id, channels.get(channel)]);
    return [...lists, [this.#cluster.id, this.#own.get(channel)]].filter(([, members]) => members)
      .sort(([a], [b]) => a! < b! ? -1 : 1).map(([, members]) => members).join(",");
  }

  setOwn(channel: string, members: string): void {
    if (members === (this.#own.get(channel) ?? "")) return;
    if (members) this.#own.set(channel, members);
    else this.#own.delete(channel);
    this.#tell([[channel, members]], false);
  }

  hear(from: string, note: PresenceNote): void {
    if (!this.#interested) return;
    this.#beating ??= setInterval(() => this.#own.size > 0 && this.#tell([], false), this.#heartbeat);
    if (note.kind === "who") return this.#tell([...this.#own], true);
    const known = this.#servers.get(from);
    // It may have been taken for dead, and its other members dropped.
    if (!known && !note.whole) this.askAgain();
    if (note.whole) this.#forget(from);
    clearTimeout(known?.expiry);
    const channels = this.#servers.get(from)?.channels ?? new Map<string, string>();
    this.#servers.set(from, { channels, expiry: setTimeout(() => this.#forget(from), note.ttl) });
    for (const [channel, members] of note.channels) {
      if (members) channels.set(channel, members);
      else channels.delete(channel);
      this.#changed(channel);
    }
  }

  stop(): void {
    this.#interested = false;
    clearInterval(this.#beating);
    for (const { expiry } of this.#servers.values()) clearTimeout(expiry);
    if (this.#own.size > 0) this.#tell([], true);
  }

  #tell(channels: [string, string][], whole: boolean): void {
    this.#cluster.send({ kind: "members", channels, whole, ttl: 3 * this.#heartbeat });
  }

  #forget(id: string): void {
    for (const channel of this.#servers.get(id)?.channels.keys() ?? []) this.#changed(channel);
    this.#servers.delete(id);
  }
}

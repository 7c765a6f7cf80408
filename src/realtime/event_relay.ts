/**
 * Hands emitted events to the clients of every server. A `to` is a function and cannot travel, so the other servers
 * answer such an event with their users, and the emitter replies with its verdicts.
 */
import { setTimeout as delay } from "node:timers/promises";
import { report } from "../errors/report.ts";
import type { AuthUser } from "../model/options.ts";
import type { Viewer } from "../query/access/access.ts";
import type { Cluster } from "./cluster.ts";
import type { Connection } from "./connection.ts";
import { type Connections, idOf } from "./connections.ts";
import { admits, type Emitted } from "./events.ts";
import { packUser, unpackUser } from "./packed_users.ts";

interface Travelling extends Omit<Emitted, "to"> {
  readonly asks: boolean;
}

/** For each event of a batch, the places in `users` of those whom its `to` admits. */
type Verdicts = readonly (readonly number[])[];

export type EventNote =
  | { readonly kind: "events"; readonly batch: string; readonly events: readonly Travelling[] }
  | { readonly kind: "users"; readonly batch: string; readonly users: readonly string[] }
  | { readonly kind: "verdicts"; readonly batch: string; readonly server: string; readonly verdicts: Verdicts };

/** How long a server waits for verdicts, and the emitter for questions. */
const PATIENCE_MS = 10_000;
/** How long after such an event a server that is stopping stays to answer. */
const LINGER_MS = 500;

export function isNamed({ users }: Pick<Emitted, "users">): (user: AuthUser | null) => boolean {
  const ids = users && new Set<string | undefined>(users);
  return (user) => ids?.has(idOf(user)) ?? true;
}

export class EventRelay {
  readonly #cluster: Cluster;
  readonly #connections: Connections;
  readonly #asked = new Map<string, { tests: Emitted["to"][]; timer: ReturnType<typeof setTimeout> }>();
  readonly #awaited = new Map<string, (verdicts: Verdicts) => void>();
  /** By server, the delivery that its next events must follow. */
  readonly #queues = new Map<string, Promise<void>>();
  readonly #packed = new WeakMap<Viewer, string | undefined>();
  #lastAsked = -Infinity;
  #warned = false;

  constructor(cluster: Cluster, connections: Connections) {
    this.#cluster = cluster;
    this.#connections = connections;
  }

  send(events: readonly Emitted[]): void {
    for (const event of events) {
      const named = isNamed(event);
      for (const { peer, viewer } of this.#listeners()) {
        if (named(viewer!.user) && admits(event.to, viewer!.user)) peer.event!(event.json);
      }
    }
    if (!this.#cluster.connected) return;
    const batch = crypto.randomUUID();
    if (events.some(({ to }) => to)) {
      const timer = setTimeout(() => this.#asked.delete(batch), PATIENCE_MS);
      this.#asked.set(batch, { tests: events.map(({ to }) => to), timer });
      this.#lastAsked = performance.now();
    }
    this.#cluster.send({ kind: "events", batch, events: events.map(({ to, ...rest }) => ({ ...rest, asks: !!to })) });
  }

  hear(from: string, note: EventNote): void {
    const { batch } = note;
    if (note.kind === "events") return this.#receive(from, batch, note.events);
    if (note.kind === "verdicts") {
      if (note.server === this.#cluster.id) this.#awaited.get(batch)?.(note.verdicts);
      return;
    }
    const tests = this.#asked.get(batch)?.tests;
    if (!tests) return;
    const users = note.users.map(unpackUser);
    const verdicts = tests.map((to) => to ? [...users.keys()].filter((i) => admits(to, users[i])) : []);
    this.#cluster.send({ kind: "verdicts", batch, server: from, verdicts });
  }

  async linger(): Promise<void> {
    const left = this.#lastAsked + LINGER_MS - performance.now();
    if (left > 0) await delay(left);
  }

  stop(): void {
    for (const { timer } of this.#asked.values()) clearTimeout(timer);
    for (const settle of this.#awaited.values()) settle([]);
  }

  #listeners(): Connection[] {
    return [...this.#connections].filter(({ peer, viewer }) => peer.event && viewer);
  }

  #receive(from: string, batch: string, events: readonly Travelling[]): void {
    const listeners = this.#listeners();
    const asks = events.some((event) => event.asks);
    const users = asks ? [...new Set(listeners.flatMap(({ viewer }) => this.#pack(viewer!) ?? []))] : [];
    const answer = users.length > 0 ? this.#ask(batch, users) : [];
    const done: Promise<void> = Promise.all([answer, this.#queues.get(from)]).then(([verdicts]) => {
      for (const [i, event] of events.entries()) {
        const named = isNamed(event);
        const admitted = new Set<string | undefined>(verdicts[i]?.map((place) => users[place]));
        // By who each is now: a verdict does not hold for the user of a token that was sent since.
        for (const { peer, viewer } of listeners) {
          if (named(viewer!.user) && (!event.asks || admitted.has(this.#pack(viewer!)))) peer.event!(event.json);
        }
      }
    }).catch((error) => report("Another server's events cannot be sent.", error)).finally(() => {
      if (this.#queues.get(from) === done) this.#queues.delete(from);
    });
    this.#queues.set(from, done);
  }

  #ask(batch: string, users: readonly string[]): Promise<Verdicts> {
    const { promise, resolve } = Promise.withResolvers<Verdicts>();
    const timer = setTimeout(() => {
      report("Another server did not say whom its event's `to` admits, so nobody here gets it.");
      resolve([]);
    }, PATIENCE_MS);
    this.#awaited.set(batch, resolve);
    this.#cluster.send({ kind: "users", batch, users });
    return promise.finally(() => {
      clearTimeout(timer);
      this.#awaited.delete(batch);
    });
  }

  #pack(viewer: Viewer): string | undefined {
    return this.#packed.getOrInsertComputed(viewer, () => {
      const packed = packUser(viewer.user);
      if (packed !== undefined) return packed;
      if (!this.#warned) {
        report(
          "A user that is not plain data gets no event that another server narrows with `to`. " +
            "Return a plain object from authenticate, or narrow with `users`.",
        );
      }
      this.#warned = true;
    });
  }
}

/** A stored socket, brought to life for one visit with the session that a server would give it. */
import type { Application } from "../../app/application.ts";
import { tablesOf } from "../../changes/captured_tables.ts";
import type { ChangeLog } from "../../changes/log.ts";
import { detached } from "../../database/ambient.ts";
import { AccessDeniedError } from "../../errors/errors.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { CLOSE_CODES } from "../../protocol/sync.ts";
import type { Viewer } from "../../query/access/access.ts";
import { BareClients } from "../../realtime/bare_clients.ts";
import type { Connection, ResumablePeer } from "../../realtime/connection.ts";
import { Connections, idOf } from "../../realtime/connections.ts";
import { isNamed } from "../../realtime/event_relay.ts";
import type { SessionHost } from "../../realtime/host.ts";
import type { Note } from "../../realtime/notes.ts";
import type { SyncSettings } from "../../realtime/options.ts";
import { SyncSession } from "../../realtime/session.ts";
import { withDeadline } from "../../serving/deadlines.ts";
import { nextFrame } from "./arrivals.ts";
import type { Capturing } from "./capturing.ts";
import { StoredEngine } from "./engine.ts";
import { expiryOf, forgetHandshake, identityOf, storedCredentials, storedViewer } from "./identities.ts";
import type { Outgoing } from "./outgoing.ts";
import type { Poster } from "./poster.ts";
import { type Protocol, type SocketRecord, TOPICS } from "./records.ts";
import type { Round } from "./round.ts";
import { Seats } from "./seats.ts";
import type { SocketStore } from "./store.ts";
import type { Surroundings } from "./subscriptions.ts";

/** What a process has for serving stored sockets. */
export interface Services {
  readonly app: Application;
  readonly settings: SyncSettings;
  readonly controls: SessionHost["controls"];
  readonly store: SocketStore;
  readonly capturing: Capturing;
  readonly poster: Poster;
}

/** What every socket of the protocol listens for, once it is signed in. */
export function baseTopics(protocol: Protocol, { user }: Viewer, { app, capturing }: Services): string[] {
  const id = idOf(user);
  const tables = protocol === "bare" ? app.models.flatMap(tablesOf) : [];
  return [
    ...id === undefined ? [] : [TOPICS.user(id)],
    ...protocol === "graphql" ? [] : [TOPICS.events],
    ...tables.map((table) => TOPICS.table(capturing.loggedName(table))),
  ];
}

export class Revived implements SessionHost {
  readonly isStateless = true;
  readonly settings: SyncSettings;
  readonly models: readonly ModelMeta[];
  readonly controls: SessionHost["controls"];
  readonly channels: Seats;
  /** The calls, queries and mutations that it has begun. */
  readonly unfinished: Promise<void>[] = [];
  readonly #services: Services;
  readonly #around: Surroundings;
  readonly #engine: StoredEngine;
  #connection?: Connection;
  #token?: string;
  /** What this round has sent again, for further joins of one channel. */
  #repeated = 0;

  constructor(
    services: Services,
    log: ChangeLog,
    readonly record: SocketRecord,
    readonly outgoing: Outgoing,
    isReview: boolean,
  ) {
    this.#services = services;
    ({ settings: this.settings, controls: this.controls, app: { models: this.models } } = services);
    const { state, position: cursor } = record;
    this.#around = { log, capturing: services.capturing, isReview, state, cursor, spent: 0 };
    this.#engine = new StoredEngine(this.#around, record.state.memos);
    this.channels = new Seats(record.id, record.state.seats, (length) => this.#mayRepeat(length));
    this.#token = record.state.identity?.token;
  }

  engineFor(id: string): ReturnType<SessionHost["engineFor"]> {
    return this.#engine.for(id);
  }

  finishBeforeClosing(work: Promise<void>): void {
    this.unfinished.push(work);
  }

  /** Goes one page further, and on a boundary takes the frames that wait. The record then has all that came of it. */
  async advance(round: Round, workDeadline: number): Promise<void> {
    const connection = this.#connection ?? await this.#revive();
    if (!connection.open) return;
    const page = await round.read(this.record.position);
    if (!page) return connection.missedEvents();
    const [peer, around] = [connection.peer as ResumablePeer, this.#around];
    if (page.notes.some((note) => note.kind === "revoke" && note.userId === idOf(connection.viewer?.user))) {
      return connection.close(CLOSE_CODES.unauthenticated, "The credentials were revoked.");
    }
    around.spent = this.#repeated = 0;
    await this.#engine.take(round, page);
    if (this.record.state.protocol === "bare") await round.forward({ page, connection });
    around.cursor = round.log.cursorOf(page.position);
    if (!page.more) await this.#engine.settle(round);
    for (const note of page.notes) this.#hear(note, connection);
    await peer.settled();
    if (!page.more) {
      for (let text; connection.open && (text = nextFrame(this.record.state, !!connection.viewer)) !== undefined;) {
        withDeadline(workDeadline, () => connection.receive(text));
        await peer.settled();
        this.record.state.requests = peer.standing();
      }
      await this.#engine.settle(round);
      await this.channels.announce(round);
      await peer.settled();
    }
    if (connection.open) this.#remember(connection, page.more);
  }

  /** Leaves no timer behind. */
  end(): void {
    this.#connection?.ended();
  }

  async #revive(): Promise<Connection> {
    const [{ state }, { app }] = [this.record, this.#services];
    const open = await this.#opener();
    const { handshake, check } = storedCredentials(state, app.gatekeeper);
    const credentials = {
      handshake,
      check: (token?: string) => {
        state.signInId = crypto.randomUUID();
        return check(this.#token = token);
      },
    };
    const connections = new Connections(this.settings.limits, () => false);
    const connection = this.#connection = connections.add(this.outgoing, credentials, open);
    this.outgoing.connection = connection;
    try {
      const viewer = await storedViewer(state, app.gatekeeper);
      if (viewer) connection.signIn(viewer);
    } catch (error) {
      if (!(error instanceof AccessDeniedError)) throw error;
      connection.close(CLOSE_CODES.unauthenticated, error.message);
    }
    const peer = connection.peer as ResumablePeer;
    if (connection.viewer) peer.resume(state.requests);
    await peer.settled();
    this.#engine.resumed();
    return connection;
  }

  async #opener(): Promise<(connection: Connection) => ResumablePeer> {
    switch (this.record.state.protocol) {
      case "rex":
        return (connection) => new SyncSession(this, connection);
      case "bare":
        return (connection) => ({
          ...new BareClients().open(connection),
          standing: () => [],
          resume: () => {},
          settled: () => Promise.resolve(),
        });
      case "graphql": {
        const [{ GraphQLSession }, executor] = await Promise.all([
          detached(() => import("../../graphql/subscriptions/session.ts")),
          this.#services.app.executor(),
        ]);
        return (connection) => new GraphQLSession(connection, this, executor);
      }
    }
  }

  /** All of a round's frames are held and saved before the first is posted. */
  #mayRepeat(length: number): boolean {
    const connection = this.#connection!;
    if ((this.#repeated += length) > this.settings.limits.maxBufferedBytes) connection.missedEvents();
    return connection.open;
  }

  #hear(note: Note, { peer, viewer }: Connection): void {
    if (!viewer) return;
    if (note.kind === "message") this.channels.deliver(note.channel, note.json);
    else if (note.kind === "seats") this.channels.touch(note.channel);
    else if (note.kind === "addressed" && note.sockets.includes(this.record.id)) peer.event?.(note.json);
    else if (note.kind === "events") {
      // A server's `to` can be asked only of that server, which stored sockets cannot wait for.
      for (const event of note.events) if (!event.asks && isNamed(event)(viewer.user)) peer.event?.(event.json);
    }
  }

  #remember({ peer, viewer }: Connection, hasMore: boolean): void {
    const { record, record: { state }, channels } = this;
    state.identity = viewer && identityOf(viewer.user, this.#token);
    forgetHandshake(state);
    [state.requests, state.memos, state.seats] = [
      (peer as ResumablePeer).standing(),
      this.#engine.memos,
      channels.memos,
    ];
    const base = viewer ? baseTopics(state.protocol, viewer, this.#services) : [];
    record.topics = [...new Set([...base, ...this.#engine.topics, ...channels.topics])];
    record.position = this.#around.cursor;
    record.members = channels.members;
    record.isDue = hasMore || this.#engine.isDue;
    record.expiresAt = expiryOf(state, this.settings).at;
  }
}

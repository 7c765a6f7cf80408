/** A visit holds some sockets, and in rounds turns the log into their frames, saves those, and posts them. */
import type { ChangeLog } from "../../changes/log.ts";
import { isOutage } from "../../database/outages.ts";
import { report } from "../../errors/report.ts";
import { CLOSE_CODES } from "../../protocol/sync.ts";
import { INTERNAL_FAILURE, Refused } from "../../serving/refusals.ts";
import { type Deadlines, until } from "../invocation.ts";
import { expiryOf, isOutlived } from "./identities.ts";
import { type Claimed, Lease } from "./lease.ts";
import { Outgoing } from "./outgoing.ts";
import type { Patience, Posted } from "./poster.ts";
import type { Arrival, SocketRecord } from "./records.ts";
import { Revived, type Services } from "./revived.ts";
import { Round } from "./round.ts";

const MAX_WAITING_LENGTH = 1 << 20;
/** A bare socket is owed changes from `$connect` on, which is a little before it can be posted to. */
const OPENING_MS = 1000;
/** For clocks that differ. */
const ANSWER_SLACK_MS = 1000;

export interface VisitOptions {
  /** A frame of the one socket. */
  readonly arrival?: Arrival;
  readonly isReview?: boolean;
}

export interface Visited {
  /** Those that it held, each with whether it has had all that was committed when the visit began. */
  readonly sockets: ReadonlyMap<string, boolean>;
  /** Whether it wrote something to the log that other sockets must hear. */
  readonly hasNews: boolean;
}

function changedSeats(before: SocketRecord["members"], after: SocketRecord["members"]): string[] {
  const [was, is] = [new Map(before), new Map(after)];
  return [...was.keys(), ...is.keys()].filter((channel) => was.get(channel) !== is.get(channel));
}

export class Visit {
  readonly #services: Services;
  readonly #log: ChangeLog;
  readonly #deadlines: Deadlines;
  readonly #lease: Lease;
  readonly #outcomes = new Map<string, boolean>();
  /** Those that are stored as owed an answer, so that they are closed if this process dies. */
  readonly #answering = new Set<Revived>();
  #hasNews = false;

  constructor(services: Services, log: ChangeLog, deadlines: Deadlines) {
    this.#services = services;
    this.#log = log;
    this.#deadlines = deadlines;
    this.#lease = new Lease(log.adapter, deadlines.end);
  }

  /** Passes over those that another invocation holds. */
  async run(ids: readonly string[], { arrival, isReview = false }: VisitOptions = {}): Promise<Visited> {
    const claimed = await this.#lease.claim(ids, arrival !== undefined);
    const sockets = claimed.map((item) => this.#prepare(item, arrival, isReview));
    try {
      try {
        if (sockets.length > 0) await this.#serve(sockets, arrival !== undefined);
      } catch (error) {
        await this.#lease.release(false).catch(() => {});
        throw error;
      }
      await this.#lease.release(true);
      await Promise.all(
        sockets.filter(({ unfinished }) => unfinished.length > 0).map((socket) => this.#answer(socket)),
      );
    } finally {
      for (const socket of sockets) socket.end();
    }
    return { sockets: this.#outcomes, hasNews: this.#hasNews };
  }

  #prepare({ record, isDoubtful }: Claimed, arrival: Arrival | undefined, isReview: boolean): Revived {
    const { state } = record;
    const outgoing = new Outgoing(state);
    if (arrival) [state.heardAt, state.waiting] = [Date.now(), [...state.waiting, arrival]];
    const expiry = expiryOf(state, this.#services.settings);
    if (isDoubtful || state.isClosing) outgoing.close(CLOSE_CODES.failed, "The socket's session has ended.");
    else if (expiry.at <= Date.now()) outgoing.close(expiry.code, expiry.reason);
    else if (state.waiting.reduce((length, { text }) => length + text.length, 0) > MAX_WAITING_LENGTH) {
      outgoing.close(CLOSE_CODES.busy, "Too many frames are waiting for their turn.");
    }
    record.expiresAt = expiry.at;
    this.#outcomes.set(record.id, false);
    return new Revived(this.#services, this.#log, record, outgoing, isReview);
  }

  async #serve(sockets: readonly Revived[], hasArrival: boolean): Promise<void> {
    const { store, app, capturing } = this.#services;
    const now = await this.#log.position();
    // What an earlier visit left goes first. A socket that takes none gets no more, which bounds its outbox.
    const owed = sockets.filter(({ record, outgoing }) => record.outbox.length > 0 && !outgoing.isClosed);
    if (hasArrival && owed.length > 0) await this.#lease.save(owed.map(({ record }) => record));
    const freed = new Set(await this.#post(owed, 1));
    let open = sockets.filter((socket) => !owed.includes(socket) || freed.has(socket));
    while (open.length > 0) {
      const round = new Round(this.#log, now, store, app.models, capturing);
      const seats = await Promise.allSettled(open.map((socket) => this.#advance(socket, round)));
      for (const outcome of seats) if (outcome.status === "rejected") throw outcome.reason;
      const changed = seats.flatMap((outcome) => outcome.status === "fulfilled" ? outcome.value : []);
      for (const socket of open) if (socket.unfinished.length > 0) await this.#noteAnswer(socket, true);
      const held = await this.#lease.save(open.map(({ record }) => record), changed);
      this.#hasNews ||= changed.length > 0;
      for (const { record: { id } } of open) if (!held.has(id)) this.#outcomes.set(id, true);
      open = await this.#post(open.filter(({ record }) => held.has(record.id)), Infinity);
      for (const { record } of open) this.#outcomes.set(record.id, !record.isDue);
      open = open.filter(({ record }) => record.isDue && Date.now() < this.#deadlines.end);
    }
  }

  async #noteAnswer(socket: Revived, isOwed: boolean): Promise<void> {
    if (isOwed && this.#answering.has(socket)) return;
    this.#answering.add(socket);
    await this.#services.store.noteAnswer(socket.record.id, this.#deadlines.end + ANSWER_SLACK_MS, isOwed);
  }

  /** Gives the channels whose members it has changed. */
  async #advance(socket: Revived, round: Round): Promise<string[]> {
    const { record, outgoing } = socket;
    const { members } = record;
    try {
      if (!outgoing.isClosed) await socket.advance(round, this.#deadlines.work);
    } catch (error) {
      if (isOutage(error) || error instanceof Refused) throw error;
      // It would come back at every visit, and hold up the others.
      report("A socket failed.", error);
      outgoing.close(CLOSE_CODES.failed, INTERNAL_FAILURE);
    }
    [record.outbox, record.sent] = [outgoing.take(true), 0];
    if (outgoing.isClosed) {
      Object.assign(record, { members: [], topics: [], isDue: true });
      Object.assign(record.state, { isClosing: true, waiting: [], handshake: undefined, identity: undefined });
    }
    return changedSeats(members, record.members);
  }

  /** Gives those whose outbox is empty now, and that go on. */
  async #post(sockets: readonly Revived[], attempts: number): Promise<Revived[]> {
    const hadFrames = new Set(sockets.filter(({ record }) => record.outbox.length > 0));
    const outcomes = await Promise.allSettled(sockets.map(({ record }) => this.#drain(record, attempts)));
    const open = sockets.filter((_, i) => outcomes[i].status === "fulfilled" && outcomes[i].value);
    await this.#lease.notePosted(open.filter((socket) => hadFrames.has(socket)).map(({ record }) => record));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    return open;
  }

  /** `attempts` is for the first frame. */
  async #drain(record: SocketRecord, attempts: number): Promise<boolean> {
    const { id, outbox, state: { endpoint, protocol, connectedAt, isClosing } } = record;
    const { poster, store } = this.#services;
    const patience: Patience = {
      end: this.#deadlines.end,
      mayTry: (attempt) => attempt < attempts && this.#lease.allowsPost,
      opensBy: protocol === "bare" ? connectedAt + OPENING_MS : 0,
    };
    // Its API may have been deleted, and would then never answer 410.
    let posted: Posted = isOutlived(record.state) ? "gone" : "sent";
    while (posted === "sent" && record.sent < outbox.length) {
      if ((posted = await poster.send({ endpoint, id }, outbox[record.sent], patience)) !== "sent") break;
      attempts = Infinity;
      // Only `rex.v1` can tell a frame that comes twice.
      if (++record.sent < outbox.length && protocol !== "rex") await this.#lease.noteProgress(record);
    }
    if (posted !== "gone" && (isClosing || posted === "refused")) {
      posted = await poster.send({ endpoint, id }, undefined, patience) === "stuck" ? "stuck" : "gone";
    }
    if (posted === "gone") {
      this.#hasNews = await store.remove(id) || this.#hasNews;
      this.#outcomes.set(id, true);
    } else if (posted === "stuck") await this.#lease.noteProgress(record);
    else [record.outbox, record.sent] = [[], 0];
    return posted === "sent";
  }

  /** Calls, queries and mutations end outside the lease, so that a slow one holds up no delivery. */
  async #answer(socket: Revived): Promise<void> {
    const { record: { id, state: { endpoint } }, outgoing, unfinished } = socket;
    const { work, end } = this.#deadlines;
    const patience: Patience = { end };
    const { poster } = this.#services;
    let isWhole = true;
    let posting = Promise.resolve();
    const postAnswers = async (): Promise<void> => {
      await outgoing.flush();
      for (const frame of outgoing.take(false)) {
        isWhole &&= await poster.send({ endpoint, id }, frame, patience) === "sent";
      }
    };
    const answered = Promise.all(unfinished.map((one) => one.then(() => posting = posting.then(postAnswers))));
    // A client that would wait for ever is closed, so that it knows.
    if (await until((work + end) / 2, answered) && isWhole) await this.#noteAnswer(socket, false);
    else await poster.send({ endpoint, id }, undefined, patience);
    this.#hasNews = true;
  }
}

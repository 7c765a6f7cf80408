/** Live queries and feeds that keep nothing but a memo between invocations. */
import { assertHasFeed } from "../../changes/views.ts";
import type { ChangeLog } from "../../changes/log.ts";
import { isOutage } from "../../database/outages.ts";
import { LimitExceededError } from "../../errors/errors.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Viewer } from "../../query/access/access.ts";
import type {
  FeedChange,
  FeedRequest,
  FeedSink,
  LiveRequest,
  LiveSink,
  Subscription,
} from "../../realtime/engine/contract.ts";
import { feedChange, OWED } from "../../realtime/engine/feed_changes.ts";
import { readAlone } from "../../realtime/engine/feed_reading.ts";
import { sizeOf } from "../../realtime/engine/live_rows.ts";
import { digestOf } from "../../realtime/engine/patches.ts";
import { Selection } from "../../realtime/engine/selection.ts";
import { nameUser } from "../../realtime/engine/signatures.ts";
import { isHit } from "../../realtime/engine/watch_index.ts";
import { shortHash } from "../../sql/table.ts";
import type { Capturing } from "./capturing.ts";
import type { FeedMemo, LiveMemo, SocketState } from "./records.ts";
import { type Page, type Round, ROUND_BYTES } from "./round.ts";

/** What the subscriptions of one socket share. */
export interface Surroundings {
  readonly log: ChangeLog;
  readonly capturing: Capturing;
  /** Whether to read again what depends on the time. */
  readonly isReview: boolean;
  readonly state: Pick<SocketState, "signInId">;
  /** The socket's position. */
  cursor: string;
  spent: number;
  /** Once set, nothing of this visit may be saved. */
  outage?: unknown;
}

export abstract class StoredSubscription implements Subscription {
  /** The logged names of the tables that it depends on, and of those besides its own rows. */
  tables: readonly string[] = [];
  protected others: readonly string[] = [];
  protected selection?: Selection;
  isStopped = false;
  /** Never rejects. */
  prepared: Promise<void> = Promise.resolve();

  constructor(
    readonly around: Surroundings,
    readonly model: ModelMeta,
    readonly request: LiveRequest,
    readonly sink: { fail(error: unknown): void },
  ) {}

  abstract readonly memo: LiveMemo | FeedMemo;

  /** Whether it needs another round. */
  abstract get isDue(): boolean;

  /** Takes the page that follows the socket's position. */
  abstract take(round: Round, page: Page): void | Promise<void>;

  /** The socket is on a boundary. */
  abstract settle(round: Round): Promise<void>;

  protected abstract adopt(selection: Selection): void;

  stop(): void {
    this.isStopped = true;
  }

  setViewer(viewer: Viewer): void {
    const { capturing, log, state: { signInId } } = this.around;
    this.prepared = this.prepared.then(async () => {
      await capturing.ensure([this.model]);
      if (viewer.user && signInId) nameUser(viewer.user, signInId);
      const selection = new Selection(this.model, this.request, viewer, log.adapter.dialect);
      const others = selection.others().map(({ table }) => table);
      await capturing.ensure(others);
      this.others = others.map((table) => capturing.loggedName(table));
      this.tables = [capturing.loggedName(this.model), ...this.others];
      if (!this.isStopped) this.adopt(this.selection = selection);
    }).catch((error) => {
      if (isOutage(error)) this.around.outage = error;
      this.fail(error);
    });
  }

  fail(error: unknown): void {
    if (this.isStopped) return;
    this.stop();
    this.sink.fail(error);
  }
}

export class StoredLiveQuery extends StoredSubscription {
  declare readonly sink: LiveSink;

  constructor(around: Surroundings, model: ModelMeta, request: LiveRequest, sink: LiveSink, readonly memo: LiveMemo) {
    super(around, model, request, sink);
  }

  get isDue(): boolean {
    return this.memo.isStale === true;
  }

  protected adopt({ signature, isVolatile }: Selection): void {
    this.model.requireKey("follow");
    const { memo } = this;
    if (memo.signature !== digestOf(signature) || (isVolatile && this.around.isReview)) memo.isStale = true;
    memo.signature = digestOf(signature);
  }

  /** The rows are not at hand, so any change of an included table counts. */
  take(_: Round, { changes }: Page): void {
    const { others, tables: [own], selection, around: { capturing } } = this;
    this.memo.isStale ||= changes.some((change) =>
      others.includes(change.entry.table) || change.entry.table === own && isHit(selection!.own, change, capturing)
    );
  }

  async settle(round: Round): Promise<void> {
    const { memo, around } = this;
    if (!memo.isStale || around.spent > ROUND_BYTES) return;
    const outcome = await round.load(this.selection!, around);
    if (!outcome) return;
    if ("error" in outcome) return this.fail(outcome.error);
    const [rows, held] = [outcome.value, memo.digests];
    if (this.isStopped || around.spent > ROUND_BYTES) return;
    if (sizeOf(rows) > ROUND_BYTES) {
      const most = `${ROUND_BYTES >> 20} MiB`;
      const message = `On Lambda a live result may have ${most}. Narrow the query, or give it a limit.`;
      return this.fail(new LimitExceededError(message));
    }
    memo.isStale = false;
    memo.digests = rows.map(({ json }) => digestOf(json));
    if (held?.join() === memo.digests.join()) return;
    around.spent += sizeOf(rows);
    this.sink.rows(rows, around.log.cursorOf(outcome.snapshot), held);
  }
}

export class StoredFeed extends StoredSubscription {
  declare readonly sink: FeedSink;
  readonly memo: FeedMemo;
  readonly #isResumed: boolean;
  #isReady = false;

  constructor(around: Surroundings, model: ModelMeta, request: FeedRequest, sink: FeedSink, memo?: FeedMemo) {
    super(around, model, { query: { where: request.where }, includes: [] }, sink);
    const after = request.after ?? undefined;
    this.#isResumed = memo !== undefined;
    this.memo = memo ?? { after, rights: after === undefined ? undefined : request.rights ?? undefined };
  }

  get isDue(): boolean {
    return this.memo.isLost === true || this.memo.after !== undefined;
  }

  get cursor(): string | undefined {
    return this.#isReady && !this.isDue ? this.around.cursor : undefined;
  }

  /** New ones count only from the reset that they bring. */
  get rights(): string | undefined {
    return this.memo.rights;
  }

  protected adopt({ signature }: Selection): void {
    assertHasFeed(this.model);
    const { memo } = this;
    memo.rights ??= shortHash(signature);
    if (memo.rights !== shortHash(signature) || memo.after?.endsWith(OWED)) memo.isLost = true;
    if (!this.#isReady) this.sink.ready(memo.after ?? this.around.cursor, this.#isResumed);
    this.#isReady = true;
  }

  async take(round: Round, page: Page): Promise<void> {
    const from = this.around.cursor;
    if (!this.isDue && !await this.#send(round, page)) this.memo.after = from;
  }

  async settle(round: Round): Promise<void> {
    const { memo, around } = this;
    if (!memo.isLost && memo.after !== undefined && around.spent <= ROUND_BYTES) {
      const page = await round.read(memo.after, around.log.positionOf(around.cursor)!);
      if (!page) memo.isLost = true;
      else if (await this.#send(round, page)) memo.after = page.more ? around.log.cursorOf(page.position) : undefined;
    }
    if (!memo.isLost || this.isStopped) return;
    Object.assign(memo, { isLost: false, after: undefined, rights: shortHash(this.selection!.signature) });
    this.sink.changes([feedChange(this.selection!, "reset", around.cursor)], around.cursor);
  }

  /** Gives false if the page has to wait. */
  async #send(round: Round, page: Page): Promise<boolean> {
    const { around } = this;
    const reading = readAlone(this.selection!, page.changes, around.capturing);
    if (!reading) return this.memo.isLost = true;
    if (reading.questions.length > 0) await round.ask(reading.questions);
    if (around.spent > ROUND_BYTES) return false;
    const changes: FeedChange[] = reading.changes("");
    around.spent += changes.reduce((bytes, { json }) => bytes + json.length, 0);
    if (changes.length > 0 && !this.isStopped) this.sink.changes(changes, around.log.cursorOf(page.position));
    return true;
  }
}

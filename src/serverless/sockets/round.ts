/** The reads that the sockets of one visit share, while each goes one page further. */
import { breathe, type ChangeLog, type LogPage } from "../../changes/log.ts";
import { ConnectionError } from "../../errors/errors.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { BareClients } from "../../realtime/bare_clients.ts";
import type { Connection } from "../../realtime/connection.ts";
import type { LiveRow } from "../../realtime/engine/contract.ts";
import { Loading, sizeOf } from "../../realtime/engine/live_rows.ts";
import { LoggedChange } from "../../realtime/engine/logged_change.ts";
import { askDatabase, type Question } from "../../realtime/engine/questions.ts";
import type { Selection } from "../../realtime/engine/selection.ts";
import { type Outcome, readEach } from "../../realtime/engine/snapshots.ts";
import { batchIn, type Note } from "../../realtime/notes.ts";
import type { Capturing } from "./capturing.ts";
import { type SocketRecord, TOPICS } from "./records.ts";
import type { SocketStore } from "./store.ts";

/** The most that a live result may take, and what a socket is sent in a round before the rest waits for the next. */
export const ROUND_BYTES = 4 << 20;

export interface Page extends LogPage {
  readonly changes: readonly LoggedChange[];
  readonly notes: readonly Note[];
}

/** Undefined if the log cannot go on from that cursor. */
export async function readPage(log: ChangeLog, cursor: string, until: string): Promise<Page | undefined> {
  const from = log.positionOf(cursor);
  const page = from === undefined ? undefined : await log.read(from, until);
  return page && {
    ...page,
    changes: page.entries.filter(({ op }) => op !== "message").map((entry) => new LoggedChange(entry, log)),
    notes: page.entries.flatMap(({ op, newRow }) => op === "message" ? batchIn(newRow ?? "")?.notes ?? [] : []),
  };
}

export function topicsIn({ changes, notes }: Page): string[] {
  const topicOf = (note: Note): string | never[] =>
    note.kind === "revoke"
      ? TOPICS.user(note.userId)
      : note.kind === "message" || note.kind === "seats"
      ? TOPICS.channel(note.channel)
      : note.kind === "events" || note.kind === "addressed"
      ? TOPICS.events
      : [];
  return [...changes.map(({ entry }) => TOPICS.table(entry.table)), ...notes.flatMap(topicOf)];
}

/** Runs once for all who ask in the same turn of the event loop. */
function gathering<Item, Result>(run: (items: Item[]) => Promise<Result>): (item: Item) => Promise<Result> {
  let open: { items: Item[]; done: Promise<Result> } | undefined;
  return (item) => {
    const items: Item[] = [];
    open ??= { items, done: breathe().then(() => (open = undefined, run(items))) };
    open.items.push(item);
    return open.done;
  };
}

export class Round {
  readonly #pages = new Map<string, Promise<Page | undefined>>();
  #members?: Promise<Map<string, SocketRecord["members"]>>;

  /** `until` is a boundary. */
  constructor(
    readonly log: ChangeLog,
    readonly until: string,
    readonly store: SocketStore,
    readonly models: readonly ModelMeta[],
    readonly capturing: Capturing,
  ) {}

  read(cursor: string, until: string = this.until): Promise<Page | undefined> {
    return this.#pages.getOrInsertComputed(`${cursor} ${until}`, async () => {
      const page = await readPage(this.log, cursor, until);
      if (page) await this.capturing.renew(page.entries, this.models);
      return page;
    });
  }

  /** By socket. */
  members(): Promise<Map<string, SocketRecord["members"]>> {
    return this.#members ??= this.store.members();
  }

  readonly ask: (questions: readonly Question[]) => Promise<void> = gathering((lists) =>
    askDatabase(this.log.adapter, lists.flat())
  );

  readonly forward: (reader: { page: Page; connection: Connection }) => Promise<void> = gathering(async (readers) => {
    for (const [page, some] of Map.groupBy(readers, ({ page }) => page)) {
      const clients = new BareClients();
      for (const { connection } of some) clients.open(connection);
      await clients.forward(page.entries, this.models, this.log, this.capturing);
    }
  });

  /** Undefined if it has to wait, since enough has been read for this socket. Throws only in an outage. */
  async load(selection: Selection, socket: object): Promise<Outcome<readonly LiveRow[]> | undefined> {
    const { outcomes, canWait } = await this.#load({ selection, socket });
    const outcome = outcomes.get(selection.signature);
    if (!outcome && !canWait(selection.signature)) throw new ConnectionError("A live query could not be read.");
    return outcome;
  }

  readonly #load = gathering(async (requests: { selection: Selection; socket: object }[]) => {
    const alike = Map.groupBy(requests, ({ selection }) => selection.signature);
    const bytes = new Map(requests.map(({ socket }) => [socket, 0]));
    const canWait = (signature: string): boolean =>
      alike.get(signature)!.every(({ socket }) => bytes.get(socket)! > ROUND_BYTES);
    const outcomes = await readEach(this.log, [...alike.keys()], async (signature, tx, signal) => {
      const sharing = alike.get(signature)!;
      const rows = await new Loading(tx, signal).load(sharing[0].selection.root);
      const size = sizeOf(rows);
      for (const { socket } of sharing) bytes.set(socket, bytes.get(socket)! + size);
      return rows;
    }, canWait);
    return { outcomes, canWait };
  });
}

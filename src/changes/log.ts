import type { Adapter } from "../database/adapter.ts";
import { appendEntry, captureOf, readLogState } from "../database/capture_log.ts";
import type { LogEntry, LogPage, LogStore } from "../sql/capture.ts";
import type { TableName } from "../sql/tree.ts";

export type { LogEntry, LogPage };

const PAGE = { rows: 500, bytes: 1 << 20 };
const HALFWAY = "h";
const LONGEST_CURSOR = 65_536;

/** Lets sockets have their turn. In Deno, `setImmediate` would let only timers. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

/** One epoch of a database's change log. It keeps no place of its own, so any number of readers can share it. */
export class ChangeLog {
  readonly #store: LogStore;

  constructor(readonly adapter: Adapter, readonly epoch: string) {
    this.#store = captureOf(adapter).log;
  }

  /** The boundary after everything that has committed. */
  position(): Promise<string> {
    return this.#store.position(this.adapter.rows);
  }

  /** Undefined if entries after it were pruned, or this log has never been there. `until` is a boundary. */
  async read(after: string, until?: string, rows: number = PAGE.rows): Promise<LogPage | undefined> {
    const again = after.endsWith(HALFWAY);
    const request = { after: again ? after.slice(0, -1) : after, again, until, ...PAGE, rows };
    const page = await this.#store.read(this.adapter.rows, request);
    // The horizon moves before anything is deleted, so a look at it afterwards shows whether the page is whole.
    const state = page && await readLogState(this.adapter);
    if (!page || state?.epoch !== this.epoch || !this.#store.hasPassed(request, state.horizon)) return undefined;
    const entries = page.entries.map((entry): LogEntry => ({
      ...entry,
      halfway: entry.position + HALFWAY,
      half: again && entry.position === request.after,
    }));
    return { ...page, entries };
  }

  /** As the first statement of a read-only, repeatable-read transaction, gives the position of what that sees. */
  snapshot(tx: Adapter): Promise<string> {
    return this.#store.snapshot(tx.rows);
  }

  covers(snapshot: string, entry: LogEntry): boolean {
    return this.#store.covers(snapshot, entry);
  }

  /** Whether the first of two boundaries has all that the second has before it. */
  reaches(boundary: string, other: string): boolean {
    return this.#store.hasPassed({ after: boundary, again: false }, other);
  }

  cursorOf(position: string): string {
    return `${this.epoch}.${position}`;
  }

  /** Undefined for junk, or for a cursor of another epoch. */
  positionOf(cursor: string): string | undefined {
    if (typeof cursor !== "string" || cursor.length > LONGEST_CURSOR) return undefined;
    const [, epoch, position, half] = /^(\w+)\.([\d_-]+)(h?)~?$/.exec(cursor) ?? [];
    return epoch === this.epoch && this.#store.isPosition(position) ? position + half : undefined;
  }

  /** Adds an entry for every server that reads this log, this one too. */
  async publish(message: string): Promise<void> {
    await appendEntry(this.adapter, "", "message", message);
    this.adapter.database.wrote();
  }

  nameOf(table: TableName): string {
    return captureOf(this.adapter).loggedName(table);
  }
}

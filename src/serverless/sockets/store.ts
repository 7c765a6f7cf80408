/** The table `rex_sockets`. */
import type { Adapter } from "../../database/adapter.ts";
import { appendEntry, captureOf } from "../../database/capture_log.ts";
import { ensureOwnTable, hasOwnTable } from "../../database/own_tables.ts";
import { changeSchema } from "../../database/schema_lock.ts";
import type { Note, NoteBatch } from "../../realtime/notes.ts";
import { allOf, column, compare, inList, isNull, keyword, negate, value } from "../../sql/expressions.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import type { Expr, RowLock } from "../../sql/tree.ts";
import type { SocketHead, SocketRecord, SocketState } from "./records.ts";

const TABLE = { name: OWN_TABLES.sockets };
const LOCK_TIMEOUT = 5000;

export type Cells = Readonly<Record<string, string | number | null | Expr>>;

export function byIds(ids: readonly string[]): Expr {
  return ids.length === 1 ? is("id", ids[0]) : inList(column("id"), ids, { type: "varchar", length: 128 });
}

export function is(name: string, wanted: string | number): Expr {
  return compare(column(name), "=", value(wanted));
}

function cell(given: Cells[string]): Expr {
  return typeof given === "object" && given !== null ? given : value(given);
}

export function cellsOf({ position, topics, isDue, expiresAt, members, state, outbox, sent }: SocketRecord): Cells {
  return {
    position,
    topics: JSON.stringify(topics),
    due: Number(isDue || outbox.length > 0),
    expires_at: Math.ceil(expiresAt),
    members: members.length > 0 ? JSON.stringify(members) : null,
    state: JSON.stringify(state),
    // JSON has no line break of its own.
    outbox: outbox.join("\n"),
    sent,
  };
}

export async function writeNotes(adapter: Adapter, notes: readonly Note[]): Promise<void> {
  const batch: NoteBatch = { from: crypto.randomUUID(), serial: 1, notes };
  if (notes.length > 0) await appendEntry(adapter, "", "message", JSON.stringify(batch));
}

/** Says that the members of these channels have changed. */
export function seatNotes(channels: Iterable<string>): Note[] {
  return [...new Set(channels)].map((channel) => ({ kind: "seats", channel }));
}

export function select(adapter: Adapter, names: readonly string[], where?: Expr, lock?: RowLock): Promise<unknown[][]> {
  const columns = names.map((name) => ({ expr: column(name) }));
  return adapter.rows({ kind: "select", columns, source: { from: TABLE }, where, lock }) as Promise<unknown[][]>;
}

export async function update(adapter: Adapter, where: Expr, cells: Cells): Promise<number> {
  const set = Object.entries(cells).map(([name, given]) => ({ column: name, value: cell(given) }));
  return (await adapter.run({ kind: "update", table: TABLE, set, where })).rowCount;
}

/** Locks no gaps, and sees what others commit meanwhile. */
export function briefly<T>(adapter: Adapter, work: (tx: Adapter) => Promise<T>): Promise<T> {
  return adapter.transaction(work, { isolation: "read committed", retries: 3 });
}

/** The times by which the invocations that owe a socket an answer will have ended. */
export function timesIn(answers: unknown): number[] {
  return JSON.parse(answers as string) ?? [];
}

export const FREE_ROWS: RowLock = { mode: "update", wait: "SKIP LOCKED" };

export class SocketStore {
  #exists = false;

  constructor(readonly adapter: Adapter) {}

  async exists(): Promise<boolean> {
    return this.#exists ||= await hasOwnTable(this.adapter, "sockets");
  }

  /** It may have been dropped. */
  doubt(): void {
    this.#exists = false;
  }

  async create(): Promise<void> {
    if (await this.exists()) return;
    const [text, time, small] = [{ type: "text" }, { type: "bigint" }, { type: "integer" }] as const;
    await changeSchema(this.adapter, (locked) =>
      ensureOwnTable(locked, "sockets", async () => {
        if (await locked.schema.hasTable(TABLE)) return;
        await locked.schema.createTable(TABLE, {
          columns: {
            id: { type: "varchar", length: 128 },
            position: text,
            delivered: text,
            topics: text,
            due: small,
            expires_at: time,
            holder: { type: "varchar", length: 36, nullable: true },
            held_until: time,
            taking: small,
            answers: { ...text, nullable: true },
            members: { ...text, nullable: true },
            state: text,
            outbox: text,
            sent: small,
          },
          primaryKey: ["id"],
        });
        await captureOf(locked).seal?.(locked.rows, TABLE);
      }), LOCK_TIMEOUT);
  }

  async count(): Promise<number> {
    const where = compare(column("expires_at"), ">", value(Date.now()));
    const columns = [{ expr: keyword("COUNT(*)") }];
    return Number((await this.adapter.rows({ kind: "select", columns, source: { from: TABLE }, where }))[0][0]);
  }

  /** The gateway may invoke twice for one connection. */
  async add(record: SocketRecord): Promise<void> {
    const cells: Cells = { id: record.id, ...cellsOf(record), delivered: record.position, held_until: 0, taking: 0 };
    const [columns, rows] = [Object.keys(cells), [Object.values(cells).map(cell)]];
    await this.adapter.run({ kind: "insert", table: TABLE, columns, rows, conflict: { columns: ["id"], set: [] } });
  }

  /** Gives whether it was present in a channel. */
  remove(id: string): Promise<boolean> {
    return briefly(this.adapter, async (tx) => {
      const [[members = null] = []] = await select(tx, ["members"], byIds([id]), { mode: "update" });
      await tx.run({ kind: "delete", table: TABLE, where: byIds([id]) });
      const seats: SocketRecord["members"] = JSON.parse(members as string) ?? [];
      await writeNotes(tx, seatNotes(seats.map(([channel]) => channel)));
      return seats.length > 0;
    });
  }

  /** Says that an answer is due by that time, or no longer is. It needs no lease, since answers are posted with none. */
  noteAnswer(id: string, time: number, isOwed: boolean): Promise<void> {
    return briefly(this.adapter, async (tx) => {
      const [[answers = null] = []] = await select(tx, ["answers"], byIds([id]), { mode: "update" });
      const times = timesIn(answers);
      if (isOwed) times.push(time);
      else if (times.includes(time)) times.splice(times.indexOf(time), 1);
      await update(tx, byIds([id]), { answers: JSON.stringify(times) });
    });
  }

  async heads(ids?: readonly string[]): Promise<SocketHead[]> {
    const names = ["id", "position", "delivered", "topics", "due", "expires_at", "holder", "held_until"];
    const rows = await select(this.adapter, names, ids && byIds(ids));
    return rows.map(([id, position, delivered, topics, due, expiresAt, holder, heldUntil]) =>
      ({
        id,
        position,
        delivered,
        topics: JSON.parse(topics as string),
        isDue: Number(due) > 0,
        expiresAt: Number(expiresAt),
        holder,
        heldUntil: Number(heldUntil),
      }) as SocketHead
    );
  }

  /** Moves sockets past changes that are nothing to them, unless someone has visited them since they were listed. */
  skip(ids: readonly string[], from: string, to: string): Promise<void> {
    return briefly(this.adapter, async (tx) => {
      const untouched = allOf([byIds(ids), is("position", from), is("due", 0), isNull(column("holder"))]);
      const free = (await select(tx, ["id"], untouched, FREE_ROWS)).map(([id]) => id as string);
      if (free.length > 0) await update(tx, byIds(free), { position: to, delivered: to });
    });
  }

  async members(): Promise<Map<string, SocketRecord["members"]>> {
    const rows = await select(this.adapter, ["id", "members"], negate(isNull(column("members"))));
    return new Map(rows.map(([id, members]) => [id as string, JSON.parse(members as string)]));
  }

  async states(): Promise<[id: string, state: SocketState][]> {
    const rows = await select(this.adapter, ["id", "state"]);
    return rows.map(([id, state]) => [id as string, JSON.parse(state as string)]);
  }
}

/**
 * Log ids are taken at insert but appear at commit, so "id > last" would miss rows. A position is therefore a
 * snapshot, and a batch is what a later snapshot sees and that one does not, in the order of its ids.
 */
import type { LogRequest } from "../../sql/capture.ts";

/** It sees the transactions below `next` that are not `open`. Written `next_open_open`. */
export interface Snapshot {
  readonly next: number;
  readonly open: readonly number[];
}

/** Midway through a batch it is written `from-to-id-last`: the entry that was read, and the batch's last. */
export interface Position {
  readonly from: Snapshot;
  readonly batch?: { readonly to: Snapshot; readonly id: number; readonly last: number };
}

const SNAPSHOT = String.raw`\d{1,15}(_\d{1,15}){0,2000}`;
const POSITION = new RegExp(String.raw`^${SNAPSHOT}(-${SNAPSHOT}-\d{1,15}-\d{1,15})?$`);

export function isPosition(text: string): boolean {
  return POSITION.test(text);
}

export function parseSnapshot(text: string): Snapshot {
  const [next, ...open] = text.split("-", 1)[0].split("_").map(Number);
  return { next, open };
}

export function parse(text: string): Position {
  const [from, to, id, last] = text.split("-");
  return { from: parseSnapshot(from), batch: to ? { to: parseSnapshot(to), id: +id, last: +last } : undefined };
}

export function format({ next, open }: Snapshot): string {
  return [next, ...open].join("_");
}

export function sees({ next, open }: Snapshot, transaction: number): boolean {
  return transaction < next && !open.includes(transaction);
}

export function includes(a: Snapshot, b: Snapshot): boolean {
  return a.next >= b.next && !a.open.some((transaction) => sees(b, transaction));
}

export function union(a: Snapshot, b: Snapshot): Snapshot {
  const [older, newer] = a.next > b.next ? [b, a] : [a, b];
  return { next: newer.next, open: newer.open.filter((transaction) => !sees(older, transaction)) };
}

/** A horizon is written `snapshot-id`, with the greatest id of the entries that it took away. */
function lastIdOf(horizon: string): number {
  return Number(horizon.split("-")[1] ?? 0);
}

export function later(a: string, b: string): string {
  return `${format(union(parseSnapshot(a), parseSnapshot(b)))}-${Math.max(lastIdOf(a), lastIdOf(b))}`;
}

/** Midway, the start of a reader's batch may have been pruned behind it. */
export function hasPassed({ after, again }: Pick<LogRequest, "after" | "again">, horizon: string): boolean {
  const [[from, to, id], gone] = [after.split("-"), parseSnapshot(horizon)];
  if (includes(parseSnapshot(from), gone)) return true;
  return id !== undefined && includes(parseSnapshot(to), gone) && Number(id) - Number(again) >= lastIdOf(horizon);
}

/** Keeps an instance in step with its row: its writes take turns, and a rollback takes back what they did to it. */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter } from "../../database/adapter.ts";
import { TimeoutError } from "../../errors/errors.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import { type Instance, modelOf, type RowState, Stateful, stateOf, type Turn } from "./row_state.ts";

interface Writing {
  readonly rows: ReadonlySet<Instance>;
  /** The rows, and the new rows that will be saved with them. */
  readonly claimed: ReadonlySet<Instance>;
  readonly outer?: Writing;
  /** No statement is left that would save a change made to the rows from now on. */
  saved?: boolean;
  done?: boolean;
}

const writing = new AsyncLocalStorage<Writing>();

function isAmong(part: "rows" | "claimed", row: Instance): boolean {
  for (let current = writing.getStore(); current; current = current.outer) {
    if (!current.done && current[part].has(row)) return true;
  }
  return false;
}

/** Whether the running code is part of this instance's own write: a hook, or the save of a related row. */
export function isBeingWritten(row: Instance): boolean {
  return isAmong("rows", row);
}

/** Whether a change that is made to this instance now will go with a save that is under way. */
export function isAboutToBeSaved(row: Instance): boolean {
  for (let current = writing.getStore(); current; current = current.outer) {
    if (!current.done && !current.saved && current.rows.has(row)) return true;
  }
  return false;
}

/** Notes that the running write will save no further change to its rows. */
export function closeToChanges(): void {
  writing.getStore()!.saved = true;
}

/** Runs a hook that comes after its row's turn as a part of that write. */
export function asPartOfWrite<T>(row: Instance, work: () => Promise<T>): Promise<T> {
  const current: Writing = { rows: new Set([row]), claimed: new Set(), outer: writing.getStore(), saved: true };
  return writing.run(current, work).finally(() => current.done = true);
}

function withNewRelatives(rows: readonly Instance[]): Set<Instance> {
  const found = new Set(rows);
  const addIfNew = (related: unknown): void => {
    if (related instanceof Stateful && !stateOf(related).snapshot) found.add(related as unknown as Instance);
  };
  for (const row of found) {
    for (const { property } of modelOf(row).relationList) {
      const value = row[property];
      if (Array.isArray(value)) value.forEach(addIfNew);
      else if (!(value instanceof LazyRelation)) addIfNew(value);
    }
  }
  return found;
}

async function waitFor({ done }: Turn, { database: { acquireTimeout } }: Adapter): Promise<void> {
  const { promise: late, reject } = Promise.withResolvers<never>();
  const message = `Cannot write this instance: another write of it has not finished within ${acquireTimeout} ms, ` +
    `and may be waiting for this one. Save a new row before several transactions use it.`;
  const timer = setTimeout(() => reject(new TimeoutError(message)), acquireTimeout);
  await Promise.race([done, late]).finally(() => clearTimeout(timer));
}

/**
 * Two saves of a new instance at once would otherwise both insert it. Every turn that a write needs is taken before
 * its transaction begins, so that it holds no connection and no lock while it waits.
 */
export async function inTurn<T>(rows: readonly Instance[], adapter: Adapter, work: () => Promise<T>): Promise<T> {
  const { session } = adapter;
  const claimed = withNewRelatives(rows);
  const outer = writing.getStore();
  const wanted: RowState[] = [];
  for (const row of claimed) if (!outer || !isAmong("claimed", row)) wanted.push(stateOf(row));
  // A transaction may hold just the lock that the other write wants, so it leaves a stored row to the database.
  const blocks = ({ turn, snapshot }: RowState): boolean =>
    !!turn && (!session || turn.session === session || !snapshot);
  for (let busy; (busy = wanted.find(blocks));) await waitFor(busy.turn!, adapter);
  const states = wanted.filter((state) => !state.turn);
  const { promise: done, resolve } = Promise.withResolvers<void>();
  const turn = { done, session };
  for (const state of states) state.turn = turn;
  const current: Writing = {
    rows: claimed.size === rows.length ? claimed : new Set(rows),
    claimed,
    outer,
  };
  try {
    return await writing.run(current, work);
  } finally {
    current.done = true;
    for (const state of states) state.turn = undefined;
    resolve();
  }
}

/** After a rollback, an instance that still looked saved would make the next `save` write nothing. */
export function restoreOnRollback(row: Instance, adapter: Adapter): void {
  if (!adapter.inTransaction) return;
  const state = stateOf(row);
  const { fields, relations } = modelOf(row);
  const values = [...fields, ...relations.values()].map(({ property }) => [property, row[property]] as const);
  const { snapshot, linked, deleted, context } = state;
  const before = { snapshot: snapshot?.slice(), linked: linked && new Map(linked), deleted, context };
  adapter.session!.onRollback(() => {
    Object.assign(state, before);
    for (const [property, value] of values) row[property] = value;
  });
}

/** From now on the instance belongs to this database, and reads its own writes. */
export function adopt(row: Instance, { portable: adapter }: Adapter): void {
  const state = stateOf(row);
  if (state.context.adapter !== adapter || !state.context.primary) {
    state.context = { ...state.context, adapter, primary: true };
  }
}

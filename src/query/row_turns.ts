/** Keeps an instance in step with its row: its writes take turns, and a rollback takes back what they did to it. */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter } from "../database/adapter.ts";
import { type Instance, modelOf, stateOf } from "./row_state.ts";

interface Writing {
  readonly rows: ReadonlySet<Instance>;
  readonly outer?: Writing;
  done?: boolean;
}

const writing = new AsyncLocalStorage<Writing>();

/** Whether the running code is part of this instance's own write: a hook, or the save of a related row. */
export function isBeingWritten(row: Instance): boolean {
  for (let current = writing.getStore(); current; current = current.outer) {
    if (!current.done && current.rows.has(row)) return true;
  }
  return false;
}

/** Two saves of a new instance at once would otherwise both insert it. */
export async function inTurn<T>(rows: readonly Instance[], work: () => Promise<T>): Promise<T> {
  const states = rows.filter((row) => !isBeingWritten(row)).map(stateOf);
  for (let busy; (busy = states.find((state) => state.saving));) await busy.saving;
  const { promise, resolve } = Promise.withResolvers<void>();
  for (const state of states) state.saving = promise;
  const current: Writing = { rows: new Set(rows), outer: writing.getStore() };
  try {
    return await writing.run(current, work);
  } finally {
    current.done = true;
    for (const state of states) state.saving = undefined;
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
export function adopt(row: Instance, adapter: Adapter): void {
  const state = stateOf(row);
  if (state.context.adapter !== adapter || !state.context.primary) {
    state.context = { ...state.context, adapter, primary: true };
  }
}

/** The instances that custom resolvers return may come from anywhere, so they are held to the caller's read rules. */
import { LazyRelation } from "../../model/lazy_relation.ts";
import { areReadable } from "../../query/access/in_scope.ts";
import { type Instance, modelOf, Stateful, stateOf } from "../../query/instances/row_state.ts";
import { jsonFor } from "../../query/instances/to_json.ts";
import { type Run, sizeOf } from "./run.ts";

async function isReadable(run: Run, row: Instance): Promise<boolean> {
  const [model, { context }] = [modelOf(row), stateOf(row)];
  const adapter = context.adapter?.lasting ?? run.adapter;
  return await run.batched([model, adapter.database], row, async (rows) => {
    await run.pause();
    return await areReadable(model, rows, adapter, run.viewer);
  });
}

const UNREADABLE: unique symbol = Symbol("unreadable");

async function vetted(run: Run, given: unknown): Promise<unknown> {
  const value = await given;
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Stateful && !await isReadable(run, value as unknown as Instance)) return UNREADABLE;
  if (value instanceof Stateful || !(Symbol.iterator in value)) {
    run.spend(1);
    return value;
  }
  const items = await Promise.all(Array.from(value as Iterable<unknown>, (item) => vetted(run, item)));
  return items.filter((item) => item !== UNREADABLE);
}

/** A row that may not be read is left out of a list, and is otherwise null. */
export async function vetRows(run: Run, given: unknown): Promise<unknown> {
  const value = await vetted(run, given);
  return value === UNREADABLE ? null : value;
}

/** Counts a plain value against the size of the answer. */
export function counted(run: Run, given: unknown): unknown {
  if (given instanceof Promise) return given.then((value) => counted(run, value));
  if (typeof given === "string" || Array.isArray(given)) run.spend(0, sizeOf(given));
  return given;
}

function instancesIn(value: unknown, found: Set<Instance>, seen: Set<unknown>): Set<Instance> {
  const isOpaque = typeof value !== "object" || value === null || ArrayBuffer.isView(value) ||
    value instanceof LazyRelation;
  if (isOpaque || seen.has(value)) return found;
  seen.add(value);
  if (value instanceof Stateful) found.add(value as unknown as Instance);
  for (const item of Object.values(value)) instancesIn(item, found, seen);
  return found;
}

/** Inside a scalar such as JSON, instances pass no model's type, so they are turned into what the user may see. */
export async function vetJson(run: Run, given: unknown): Promise<unknown> {
  const value = await given;
  const rows = [...instancesIn(value, new Set(), new Set())];
  if (rows.length === 0) return value;
  const readable = await Promise.all(rows.map((row) => isReadable(run, row)));
  const unreadable = new Set<unknown>(rows.filter((_, i) => !readable[i]));
  function leaveOut(this: Instance, key: string, json: unknown): unknown {
    if (unreadable.has(this[key])) return null;
    return Array.isArray(json) ? json.filter((item) => !unreadable.has(item)) : json;
  }
  return JSON.parse(jsonFor(run.viewer, () => JSON.stringify(value, leaveOut), unreadable));
}

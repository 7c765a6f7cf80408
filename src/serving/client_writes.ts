/** The steps of a client's write. They go through instances, so that validation, hooks and rules all apply. */
import { NotFoundError } from "../errors/errors.ts";
import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { assertMayAdd } from "../query/access/access.ts";
import { assign, build, valuesFromJson } from "../query/instances/assign.ts";
import { BaseModel } from "../query/base_model.ts";
import { unload } from "../query/reading/hydrate.ts";
import { areReadable } from "../query/access/in_scope.ts";
import { keyCondition } from "../query/filters/keys.ts";
import { type BoundSpec, loadRows } from "../query/reading/loading.ts";
import { lookupKey } from "../query/access/matching.ts";
import { type Instance, modelOf } from "../query/instances/row_state.ts";
import { createAll } from "../query/writing/saving.ts";
import { keyTextOf } from "../query/instances/snapshots.ts";
import { WriteGuard } from "../query/access/write_guard.ts";
import { addDecimals, formatDecimal, parseDecimal } from "../sql/decimal.ts";
import type { Allowance } from "./allowance.ts";

/** How many keys one statement looks up. */
const BATCH = 200;

/** A model, with the name that its clients know. */
interface Named {
  readonly model: ModelMeta;
  readonly name: string;
}

/** What is to be added to a field. */
export type Amount = [field: Field, amount: unknown, sign: 1 | -1];

/** The user's rows, holding only what the user may read. */
export function concealed(run: Allowance, { model }: Named): BoundSpec {
  const spec = run.query(model);
  return { ...spec, context: { ...spec.context, revealed: false } };
}

/** One that the user may not read is as missing as one that does not exist. */
export async function rowsByKey(
  run: Allowance,
  served: Named,
  keys: readonly Instance[],
  lock = false,
): Promise<Instance[]> {
  const { model } = served;
  run.write(keys.length);
  const conditions = keys.map((key) => keyCondition(model, key));
  const found = new Map<string | undefined, Instance>();
  for (let i = 0; i < keys.length; i += BATCH) {
    const operands = conditions.slice(i, i + BATCH).filter((item) => item !== undefined);
    await run.pause();
    const spec: BoundSpec = {
      ...concealed(run, served),
      conditions: [{ kind: "or", operands }],
      lock: lock ? { mode: "update" } : undefined,
    };
    for (const row of await loadRows(spec)) found.set(keyTextOf(row, model.key), row);
  }
  return keys.map((key) => {
    // A lone key may be spelled in another way that its collation takes for the same.
    const row = keys.length === 1
      ? found.values().next().value
      : found.get(lookupKey(model.key, valuesFromJson(model, key, model.key)));
    if (row) return row;
    throw new NotFoundError(`There is no ${served.name} with this key.`);
  });
}

/** Nothing is written yet. A user who may create nothing is told so before `values` reads the input. */
export function newRows(run: Allowance, served: Named, count: number, values: () => Instance[]): Instance[] {
  const { model, context } = concealed(run, served);
  run.write(count);
  WriteGuard.assertAny(model, "create", run.viewer);
  return values().map((item) => build(model, item, context));
}

/** Together, unless the class has a `save` of its own, which that would pass by. */
export async function saveNewRows(run: Allowance, model: ModelMeta, rows: readonly Instance[]): Promise<void> {
  if (model.Class.prototype.save === BaseModel.prototype.save) return await createAll(model, rows, run.adapter, {});
  for (const row of rows) {
    await run.pause();
    await (row as unknown as BaseModel).save();
  }
}

function sum(stored: unknown, amount: unknown, sign: 1 | -1): unknown {
  if (typeof amount === "number") return Number(stored ?? 0) + sign * amount;
  if (typeof amount === "bigint") return BigInt(stored as bigint ?? 0) + BigInt(sign) * amount;
  const { units, scale } = parseDecimal(amount as string)!;
  return formatDecimal(addDecimals(parseDecimal(`${stored ?? 0}`)!, { units: BigInt(sign) * units, scale }));
}

/** `row` is locked, so adding to its values here is as atomic as in SQL, and validators and hooks see the result. */
export function change(run: Allowance, row: Instance, amounts: readonly Amount[], values: Instance): void {
  const sums = amounts.map(([field, amount, sign]) => {
    assertMayAdd(modelOf(row), field, run.viewer);
    return [field.property, sum(row[field.property], amount, sign)];
  });
  assign(row, { ...values, ...Object.fromEntries(sums) });
}

/** Whether the user may read each written row. What hooks loaded into them is dropped, as no rule held for that. */
export async function readBack(run: Allowance, model: ModelMeta, rows: readonly Instance[]): Promise<boolean[]> {
  const readable = await areReadable(model, rows, run.adapter, run.viewer);
  for (const row of rows) for (const relation of model.relations.values()) unload(row, relation);
  return readable;
}

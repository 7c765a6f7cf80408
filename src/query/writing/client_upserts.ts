/**
 * A user's upsert. One native statement could not hold each branch to its own rule, and would reach rows that the user
 * cannot see. So this updates the visible row, or creates one, and tries again if another writer got there first.
 */
import { QueryError, UniqueViolationError, ValidationError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { tableOf } from "../../model/tables.ts";
import { isExpression } from "../../sql/sql.ts";
import type { BaseModel } from "../base_model.ts";
import { parseFilter } from "../filters/conditions.ts";
import { Operator } from "../filters/operators.ts";
import { assertValues, assign, build } from "../instances/assign.ts";
import { linkParents } from "../instances/parents.ts";
import type { Instance } from "../instances/row_state.ts";
import { type BoundSpec, loadRows } from "../reading/loading.ts";
import { narrowed, specOf } from "../spec.ts";
import type { UpsertOptions } from "./upserts.ts";

type Context = BoundSpec["context"];

/** On MySQL, writers that lost the race to insert can deadlock as they go on to lock the winner's row. */
export const UPSERT_RETRIES = 3;

/** The sets of fields that no two rows share. */
export function uniqueSets(model: ModelMeta): (readonly Field[])[] {
  const indexed = tableOf(model).indexes.filter((index) => index.unique)
    .map(({ columns }) => columns.map((name) => model.fields.find(({ column }) => column.name === name)!));
  return [...model.key.length > 0 ? [model.key] : [], ...indexed];
}

/** Locks the visible row that has these values. Runs in a transaction. */
export async function findBy(
  model: ModelMeta,
  on: readonly Field[],
  values: Instance,
  context: Context,
): Promise<Instance | undefined> {
  const refuse = (problem: string): Error =>
    new QueryError(
      `Cannot upsert ${model.name} on ${on.map(({ property }) => `"${property}"`).join(", ")}: ${problem}.`,
    );
  if (!uniqueSets(model).some((set) => set.length === on.length && set.every((field) => on.includes(field)))) {
    throw refuse("that is neither its key nor one of its unique indexes");
  }
  if (on.some(({ property }) => (values[property] ?? null) === null)) return undefined;
  const filter = parseFilter(model, Object.fromEntries(on.map(({ property }) => [property, values[property]])));
  const found = await loadRows({ ...narrowed(specOf(model, context), filter), lock: { mode: "update" } });
  if (found.length > 1) throw refuse("several rows have these values");
  return found[0];
}

export async function updateOrCreate<T>(
  { adapter }: Context,
  find: () => Promise<Instance | undefined>,
  update: (row: Instance) => Promise<T>,
  create: () => Promise<T>,
): Promise<T> {
  const stored = await find();
  if (stored) return await update(stored);
  try {
    return await adapter.transaction(create);
  } catch (error) {
    const rival = (error instanceof UniqueViolationError || error instanceof ValidationError) && await find();
    if (rival) return await update(rival);
    throw error;
  }
}

function changesOf(
  values: Instance,
  on: readonly Field[],
  model: ModelMeta,
  { update }: UpsertOptions<Instance>,
): Instance {
  if (update && !Array.isArray(update)) {
    if (!Object.values(update).some((given) => given instanceof Operator || isExpression(given))) {
      return update as Instance;
    }
    throw new QueryError("A user's upsert takes only plain values in update. Use where(…).update(…) for expressions.");
  }
  const names: readonly string[] = update ?? Object.keys(values).filter((name) => {
    const field = model.findField(name);
    return !field || !(field.isKey || on.includes(field));
  });
  return Object.fromEntries(names.map((name) => [name, values[name]]));
}

export function upsertAsUser(
  model: ModelMeta,
  given: readonly Instance[],
  on: readonly Field[],
  context: Context,
  options: UpsertOptions<Instance>,
): Promise<Instance[]> {
  const saved = async (row: Instance): Promise<Instance> => {
    await (row as unknown as BaseModel).save({ adapter: context.adapter, validate: options.validate });
    return row;
  };
  return context.adapter.transaction(async () => {
    const rows: Instance[] = [];
    for (const values of given) {
      assertValues(model, values);
      // A relation among the values may be what gives a field of `on`.
      const draft = build(model, values, { adapter: context.adapter });
      linkParents(draft);
      const update = (row: Instance): Promise<Instance> => {
        assign(row, changesOf(values, on, model, options));
        return saved(row);
      };
      rows.push(
        await updateOrCreate(
          context,
          () => findBy(model, on, draft, context),
          update,
          () => saved(build(model, values, context)),
        ),
      );
    }
    return rows;
  }, { retries: UPSERT_RETRIES });
}

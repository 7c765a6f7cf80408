import type { Cells } from "../../database/insert_rows.ts";
import { QueryError, ValidationError } from "../../errors/errors.ts";
import { checkOptions } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { tableOf } from "../../model/tables.ts";
import { allOf, NEVER, spelled, value } from "../../sql/expressions.ts";
import type { Assignment, Conflict, Expr } from "../../sql/tree.ts";
import { assertWritable } from "../access/access.ts";
import { build, fillInitialValues } from "../instances/assign.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { inTurn } from "../instances/row_turns.ts";
import { freeze } from "../instances/snapshots.ts";
import { type Context, settled } from "../spec.ts";
import type { FieldName, Updates } from "../types.ts";
import { expressionFor, fieldEquals, stamped, tryCell } from "./cells.ts";
import { upsertAsUser } from "./client_upserts.ts";
import { insertInstances } from "./row_writes.ts";
import { writeInstances, type WriteOptions } from "./saving.ts";

/**
 * How an upsert finds a stored row, and what it does to it.
 * @internal
 */
export interface UpsertOptions<T> extends WriteOptions {
  /** The fields of a unique index. The default is the primary key. */
  readonly on?: readonly FieldName<T>[];
  /** The fields to overwrite, or new values and expressions for them. The default is all that were given. */
  readonly update?: readonly FieldName<T>[] | Updates<T>;
}

function overwrite({ column: { name } }: Field): Assignment {
  return { column: name, value: spelled(({ spelling }) => spelling.incoming(name)) };
}

function explicitUpdate(model: ModelMeta, update: object): Assignment[] {
  const action = `Cannot update ${model.name}'s`;
  if (Array.isArray(update)) return update.map((name) => overwrite(model.field(name, action)));
  return Object.entries(update).filter(([, given]) => given !== undefined).map(([name, given]) => {
    const field = model.field(name, action);
    const cell = expressionFor(model, field, given, true) ?? tryCell(field, given);
    if ("path" in cell) throw new ValidationError(model.name, [cell]);
    return { column: field.column.name, value: cell };
  });
}

/** The condition of the partial unique index on just these fields, unless a whole one covers them. */
function indexCondition(model: ModelMeta, columns: readonly string[]): Expr | undefined {
  const matching = tableOf(model).indexes.filter((index) =>
    index.unique && index.columns.length === columns.length && index.columns.every((name) => columns.includes(name))
  );
  return matching.every((index) => index.where) ? matching[0]?.where : undefined;
}

export async function upsertAll(
  model: ModelMeta,
  given: readonly Instance[],
  unsettled: Context,
  options: UpsertOptions<Instance>,
  many: boolean,
): Promise<Instance[]> {
  checkOptions("upsert", options, ["on", "update", "validate"], QueryError);
  assertWritable(model, "upsert");
  const context = settled(unsettled);
  if (options.on !== undefined && !(Array.isArray(options.on) && options.on.length > 0)) {
    throw new QueryError(`upsert needs the fields of a unique index: { on: ["email"] }.`);
  }
  const on = options.on?.map((name) => model.field(name, `Cannot upsert ${model.name} on`)) ??
    model.requireKey("upsert");
  if (context.viewer) return await upsertAsUser(model, given, on, context, options);
  const columns = on.map((field) => field.column.name);
  const where = indexCondition(model, columns);
  const explicit = options.update && explicitUpdate(model, options.update);
  const rows = Array.from(given, (values) => build(model, values, context));
  if (rows.length === 0) return rows;
  const { version } = model.roles;
  if (version && given.some((values) => values[version.property] !== undefined)) {
    throw new QueryError(
      `An upsert cannot check ${model.name}.${version.property}. Leave it out, or load the row and save it.`,
    );
  }
  // On a row that is surely new, a null or an empty list says nothing. Here it clears what is stored.
  for (const property of model.relations.keys()) {
    rows.forEach((row, i) => {
      if (given[i][property] !== undefined) (stateOf(row).linked ??= new Map()).set(property, { value: undefined });
    });
  }

  // A field's initializer or default function is for new rows, and must not overwrite a stored value.
  const blank = new model.Class() as Instance;
  const untouched = rows.map((row, i) => {
    // What a setter among the values put there was supplied.
    const isPreset = ({ property, initial }: Field): boolean =>
      given[i][property] === undefined && (row[property] === undefined ? !!initial : blank[property] !== undefined);
    const preset = model.fields.filter(isPreset);
    fillInitialValues(row);
    return new Map(preset.map((field) => [field, freeze(row[field.property], field.column)]));
  });
  const conflict = (cells: Cells, i: number): Conflict => {
    const supplied = (field: Field): boolean =>
      cells.has(field.column.name) && !field.isKey && !on.includes(field) && field.role !== "version" &&
      untouched[i].get(field) !== freeze(rows[i][field.property], field.column);
    const set = explicit ?? model.fields.filter(supplied).map(overwrite);
    // A row that stayed soft-deleted would look as if the upsert had been lost.
    const { deletedAt } = model.roles;
    const revives = deletedAt && !set.some((item) => item.column === deletedAt.column.name);
    const all = [...set.length > 0 ? stamped(model, set) : [overwrite(on[0])]];
    return { columns, where, set: revives ? [...all, { column: deletedAt.column.name, value: value(null) }] : all };
  };
  const storedAs = (row: Instance): Expr =>
    allOf(
      on.map((field) =>
        (row[field.property] ?? null) === null ? NEVER : fieldEquals(model, field, row[field.property])
      ),
    );
  for (const row of rows) stateOf(row).upserts = storedAs;
  await inTurn(rows, context.adapter, () =>
    writeInstances(model, rows, context.adapter, {
      operation: "upsert",
      many,
      validate: options.validate,
      run: (adapter) => insertInstances(model, rows, adapter, conflict),
    }));
  return rows;
}

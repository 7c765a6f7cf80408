/** The statements that write instances, and what they bring back into them. */
import type { Adapter } from "../../database/adapter.ts";
import { type Cells, type InsertPlan, insertRows } from "../../database/insert_rows.ts";
import type { DriverResult } from "../../database/driver.ts";
import { DatabaseError, NotFoundError, StaleRecordError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { HookEvent } from "../../model/hook_types.ts";
import { runWrite } from "../../database/returning.ts";
import { allOf } from "../../sql/expressions.ts";
import { fromBase } from "../../sql/forms.ts";
import type { Conflict, Expr } from "../../sql/tree.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { dirtyFields, freeze, storedValue } from "../instances/snapshots.ts";
import { type Additions, narrowedWhere, throughMiddleware } from "../middleware.ts";
import { absorb, readersOf, setLinked, unload } from "../reading/hydrate.ts";
import { builderOf } from "../reading/row_builder.ts";
import { selectList } from "../reading/select_lists.ts";
import { cellsOf, fieldEquals, rowKeyOf, storedRow, withFirstStamps } from "./cells.ts";

/** Sends the write of an instance through the middleware, as that of the instance's user. */
export function sendWrite<Result extends { readonly rowCount: number }>(
  row: Instance,
  operation: HookEvent["operation"],
  adapter: Adapter,
  send: (additions: Additions) => Promise<Result>,
): Promise<Result> {
  return throughMiddleware({ model: modelOf(row), operation, adapter, viewer: stateOf(row).context.viewer }, send);
}

export async function insertInstances(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  conflict?: (cells: Cells, position: number) => Conflict,
): Promise<void> {
  const now = new Date();
  const cells = rows.map((row) => withFirstStamps(model, cellsOf(model, row, dirtyFields(row)), now));
  const positions = conflict && new Map(cells.map((item, i) => [item as Cells, i]));
  // Without a key, a database that lacks RETURNING could not find the rows again.
  const readsBack = model.key.length > 0 || conflict || adapter.dialect.supports.returning.includes("insert");
  const plan: InsertPlan = {
    table: model.table,
    rows: cells,
    conflict: conflict && ((row) => conflict(row, positions!.get(row)!)),
    returning: readsBack ? selectList(model.fields) : undefined,
  };
  const { stored } = await sendWrite(rows[0], conflict ? "upsert" : "create", adapter, async ({ signal }) => {
    const results = await insertRows(adapter, plan, { key: rowKeyOf(model), signal });
    return {
      stored: results.length === 1 ? results[0].rows : results.flatMap((result) => result.rows),
      rowCount: rows.length,
    };
  });
  if (readsBack && stored.length !== rows.length) {
    throw new DatabaseError(
      `Cannot insert ${model.name}: its table took ${stored.length} of ${rows.length} rows. ` +
        `A trigger or a rule dropped the rest.`,
    );
  }
  const { fill } = builderOf(adapter.dialect, model);
  rows.forEach((row, i) => {
    const state = stateOf(row);
    if (readsBack) fill(row, stored[i]);
    else state.snapshot = model.fields.map(({ property, column }) => freeze(row[property], column));
    if (model.relations.size > 0) state.cohort = rows;
    for (const relation of model.relationList) {
      const value = row[relation.property];
      const isEmpty = value === null || (Array.isArray(value) && value.length === 0);
      if (relation.link === "own") {
        if (conflict || !state.linked?.has(relation.property)) unload(row, relation);
      } else if (conflict && state.linked?.has(relation.property)) continue;
      else if (value === undefined || (isEmpty && conflict)) unload(row, relation);
      // A new row truly has no children, whereas an upsert may have met a stored one that does.
      else if (isEmpty) setLinked(row, relation, value);
    }
  });
}

export function missingRow(model: ModelMeta, action: string): NotFoundError {
  return new NotFoundError(
    `Cannot ${action} this ${model.name}: its row does not exist. It was deleted, or never saved.`,
  );
}

/** The condition for a write to an instance's row, which holds only while no one else has written it. */
export function unchangedRow(row: Instance, action: string): Expr {
  const model = modelOf(row);
  const { version } = model.roles;
  const expected = version && fieldEquals(model, version, row[version.property] ?? storedValue(row, version));
  return allOf([storedRow(model, row, action), expected]);
}

export function staleRow(model: ModelMeta, action: string): StaleRecordError {
  return new StaleRecordError(
    `Cannot ${action} this ${model.name}: someone else changed or deleted it. Reload it and try again.`,
  );
}

/** Writes these fields of an instance, with its time and its version. */
export async function updateInstance(
  row: Instance,
  fields: readonly Field[],
  adapter: Adapter,
  action: string,
): Promise<void> {
  const model = modelOf(row);
  const { updatedAt, version } = model.roles;
  const values = { ...row };
  if (updatedAt && !fields.includes(updatedAt)) values[updatedAt.property] = new Date();
  if (version) values[version.property] = Number(row[version.property] ?? storedValue(row, version)) + 1;
  const written = [...new Set([...fields, ...updatedAt ? [updatedAt] : [], ...version ? [version] : []])];
  const cells = cellsOf(model, values, written);
  // Taken now: what is changed in place while the statement runs is still to be saved.
  const saved = written.map((field) => {
    const value = fromBase(cells.get(field.column.name)!.value, field.column);
    return { field, given: row[field.property], value, frozen: freeze(value, field.column) };
  });
  const computed = model.fields.filter((field) => field.column.computed);
  const where = unchangedRow(row, action);
  const send = (added: Additions): Promise<DriverResult> =>
    runWrite(adapter, {
      kind: "update",
      table: model.table,
      set: Array.from(cells, ([column, value]) => ({ column, value })),
      where: narrowedWhere(model, where, added),
      returning: computed.length > 0 ? selectList(computed) : undefined,
    }, { key: rowKeyOf(model), signal: added.signal });
  const { rows, rowCount } = await sendWrite(row, action === "delete" ? "delete" : "update", adapter, send);
  if (rowCount === 0) throw version ? staleRow(model, action) : missingRow(model, action);
  for (const { field, given, value, frozen } of saved) {
    stateOf(row).snapshot![field.index] = frozen;
    if (row[field.property] === given) row[field.property] = value;
  }
  if (computed.length > 0) absorb(row, computed, rows[0], readersOf(adapter.dialect, model));
}

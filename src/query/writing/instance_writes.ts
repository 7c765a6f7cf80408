/** What an instance can do to its row besides saving. */
import type { Adapter } from "../../database/adapter.ts";
import { runWrite } from "../../database/returning.ts";
import { ModelError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Changes, HookEvent } from "../../model/hook_types.ts";
import { allOf } from "../../sql/expressions.ts";
import { assertMayAdd, assertWritable, ruleFor, type Viewer } from "../access/access.ts";
import { clientOf, revealing } from "../access/concealing.ts";
import { storedValues } from "../access/in_scope.ts";
import { Scope } from "../access/scope.ts";
import { WriteGuard } from "../access/write_guard.ts";
import type { Operator } from "../filters/operators.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { adopt, closeToChanges, inTurn, restoreOnRollback } from "../instances/row_turns.ts";
import { dirtyFields, storedValue } from "../instances/snapshots.ts";
import { narrowedWhere, throughMiddleware } from "../middleware.ts";
import { absorb, readersOf, unload } from "../reading/hydrate.ts";
import { selectList } from "../reading/select_lists.ts";
import { expressionFor, rowKeyOf, stamped, storedRow } from "./cells.ts";
import { hooksOf } from "./global_hooks.ts";
import { announce, hasWriteHooks, runHooks } from "./hooks.ts";
import { missingRow, sendWrite, staleRow, unchangedRow, updateInstance } from "./row_writes.ts";

/** The rules that each kind of write falls under. Only whoever could have deleted a row may bring it back. */
const RULES = {
  "delete": ["delete"],
  "restore": ["delete", "update"],
  "touch": ["update"],
  "add to": ["update"],
  "reload": [],
} as const;

/** Runs a write to a stored row, in the row's turn. */
function writing(
  row: Instance,
  adapter: Adapter,
  action: keyof typeof RULES,
  work: (model: ModelMeta, adapter: Adapter, viewer: Viewer | undefined) => Promise<void>,
): Promise<void> {
  const viewer = clientOf(row);
  return inTurn([row], adapter, async () => {
    closeToChanges();
    const model = modelOf(row);
    if (action !== "reload") assertWritable(model, action);
    if (!stateOf(row).snapshot) throw missingRow(model, action);
    if (action === "delete" && stateOf(row).deleted) return;
    const guards = viewer ? RULES[action].map((rule) => new WriteGuard(model, rule, viewer)) : [];
    const run = async (target: Adapter): Promise<void> => {
      restoreOnRollback(row, target);
      adopt(row, target);
      for (const guard of guards) await guard.before(target, [row]);
      await revealing([row], viewer, async () => {
        await work(model, target, viewer);
        if (action !== "delete") await guards.at(-1)?.after(target, [storedValues(model, row)]);
      });
    };
    const isFollowed = action !== "reload" && action !== "delete" && hooksOf(model).has("afterWrite");
    await (isFollowed || guards.some((guard) => guard.needsTransaction) ? adapter.transaction(run) : run(adapter));
  });
}

export function requireRole(model: ModelMeta, role: "deletedAt" | "updatedAt", action: string): Field {
  const field = model.roles[role];
  if (field) return field;
  throw new ModelError(
    `Cannot ${action} ${model.name}: it has no @${role === "deletedAt" ? "DeletedAt" : "UpdatedAt"} field.`,
  );
}

/** Writes one field and those in `also`, and leaves the instance's other changes unsaved. */
async function stamp(
  row: Instance,
  field: Field,
  to: Date | null,
  adapter: Adapter,
  action: string,
  also: readonly Field[] = [],
): Promise<Changes> {
  const [before, from] = [row[field.property], storedValue(row, field)];
  row[field.property] = to;
  try {
    await updateInstance(row, [field, ...also], adapter, action);
  } catch (error) {
    row[field.property] = before;
    throw error;
  }
  return { [field.property]: { from, to } };
}

/** Gives 0 if the row was gone already. */
async function deleteRow(row: Instance, adapter: Adapter): Promise<number> {
  const [model, where] = [modelOf(row), unchangedRow(row, "delete")];
  let isNarrowed = false;
  const { rowCount } = await sendWrite(row, "delete", adapter, (added) => {
    isNarrowed = added.conditions.length > 0;
    const statement = { kind: "delete", table: model.table, where: narrowedWhere(model, where, added) } as const;
    return adapter.run(statement, { signal: added.signal });
  });
  if (rowCount === 0 && model.roles.version) throw staleRow(model, "delete");
  // The row may still be there, out of the middleware's reach.
  if (rowCount === 0 && isNarrowed) throw missingRow(model, "delete");
  return rowCount;
}

export function deleteInstance(row: Instance, adapter: Adapter, force: boolean): Promise<void> {
  return writing(row, adapter, "delete", async (model, adapter) => {
    const { deletedAt } = model.roles;
    const soft = deletedAt && !force;
    if (soft && storedValue(row, deletedAt) !== null) return;
    const lifeCycle = async (target: Adapter): Promise<void> => {
      const event: HookEvent = { operation: "delete", changes: {}, adapter: target };
      restoreOnRollback(row, target);
      const unsaved = soft ? dirtyFields(row) : [];
      await runHooks(row, "beforeDelete", () => event);
      const byHooks = soft ? dirtyFields(row).filter((field) => !unsaved.includes(field)) : [];
      if (soft) await stamp(row, deletedAt, new Date(), target, "delete", byHooks);
      else {
        const rowCount = await deleteRow(row, target);
        stateOf(row).deleted = true;
        // Whoever deleted it first has run the hooks.
        if (rowCount === 0) return;
      }
      await runHooks(row, "afterDelete", () => event);
      await announce(row, target, event);
    };
    await (hasWriteHooks(model) ? adapter.transaction(lifeCycle) : lifeCycle(adapter));
  });
}

/** `restore` clears the time of deletion, and `touch` sets the time of the last write. */
export function restamp(row: Instance, adapter: Adapter, action: "restore" | "touch"): Promise<void> {
  return writing(row, adapter, action, async (model, adapter) => {
    const field = requireRole(model, action === "restore" ? "deletedAt" : "updatedAt", action);
    const changes = await stamp(row, field, action === "restore" ? null : new Date(), adapter, action);
    await announce(row, adapter, { operation: "update", changes });
  });
}

export function addTo(row: Instance, adapter: Adapter, property: string, amount: Operator): Promise<void> {
  return writing(row, adapter, "add to", async (model, adapter, viewer) => {
    const field = model.field(property, `Cannot add to ${model.name}'s`);
    assertMayAdd(model, field, viewer);
    const { version } = model.roles;
    const from = storedValue(row, field);
    const read = model.fields.filter((item) => item === field || item.role === "updatedAt" || item.column.computed);
    const { rows } = await sendWrite(row, "update", adapter, (added) =>
      runWrite(adapter, {
        kind: "update",
        table: model.table,
        set: stamped(model, [{ column: field.column.name, value: expressionFor(model, field, amount)! }]),
        where: narrowedWhere(model, storedRow(model, row, "add to"), added),
        returning: selectList(read),
      }, { key: rowKeyOf(model), signal: added.signal }));
    if (rows.length === 0) throw missingRow(model, "add to");
    absorb(row, read, rows[0], readersOf(adapter.dialect, model));
    // Counted here and not read back, so that an instance that was stale still is.
    if (version && version !== field) {
      row[version.property] = stateOf(row).snapshot![version.index] = Number(storedValue(row, version)) + 1;
    }
    await announce(row, adapter, { operation: "update", changes: { [property]: { from, to: row[property] } } });
  });
}

export function reload(row: Instance, adapter: Adapter): Promise<void> {
  return writing(row, adapter, "reload", async (model, adapter, viewer) => {
    const readable = Scope.root(model, viewer).allowed(ruleFor(model, "read", viewer));
    const where = allOf([storedRow(model, row, "reload"), readable]);
    const { rows } = await throughMiddleware({ model, operation: "read", adapter, viewer }, (added) =>
      adapter.run({
        kind: "select",
        columns: selectList(model.fields),
        source: { from: model.table },
        where: narrowedWhere(model, where, added),
      }, { signal: added.signal }));
    if (rows.length === 0) throw missingRow(model, "reload");
    absorb(row, model.fields, rows[0], readersOf(adapter.dialect, model));
    for (const relation of model.relations.values()) unload(row, relation);
  });
}

/** The life cycle of a save: related rows, validation, hooks and the write, in one transaction where it takes several. */
import type { Adapter } from "../../database/adapter.ts";
import { QueryError } from "../../errors/errors.ts";
import type { HookName } from "../../model/declarations.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Changes, HookEvent } from "../../model/hook_types.ts";
import type { Field } from "../../model/fields.ts";
import { assertWritable, isForbidden, type Viewer } from "../access/access.ts";
import { clientOf, conceal, reveal, revealing } from "../access/concealing.ts";
import { WriteGuard } from "../access/write_guard.ts";
import type { BaseModel } from "../base_model.ts";
import { fillInitialValues } from "../instances/assign.ts";
import { isStored, linkParents } from "../instances/parents.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import {
  adopt,
  closeToChanges,
  inTurn,
  isAboutToBeSaved,
  isBeingWritten,
  restoreOnRollback,
} from "../instances/row_turns.ts";
import { changesOf, dirtyFields } from "../instances/snapshots.ts";
import { blame, checkAlone, Review } from "../validation/review.ts";
import { assignedChildren, saveChildren } from "./children.ts";
import { hooksOf } from "./global_hooks.ts";
import { announce, hasWriteHooks, runHooks } from "./hooks.ts";
import { insertInstances, missingRow, updateInstance } from "./row_writes.ts";

/**
 * Options for a write.
 * @internal
 */
export interface WriteOptions {
  /** `false` skips the rules and the validation hooks. A value must still fit its column. */
  readonly validate?: boolean;
}

/** How some instances of one model are written. */
export interface Write extends WriteOptions {
  readonly operation: Exclude<HookEvent["operation"], "delete">;
  /** Issues are then numbered by row. */
  readonly many?: boolean;
  /** The user whose rules hold. */
  readonly viewer?: Viewer;
  /** `given` are the fields that such a user set in the first row. */
  run(adapter: Adapter, given: readonly Field[]): Promise<void>;
}

const OWN_HOOKS: Record<Write["operation"], [HookName[], HookName[]]> = {
  create: [["beforeCreate"], ["afterCreate"]],
  update: [["beforeUpdate"], ["afterUpdate"]],
  upsert: [[], []],
};

/** Saves a row on behalf of another, through its own `save`, which may be overridden, and under the other's user. */
export async function saveRelated(
  row: Instance,
  adapter: Adapter,
  viewer?: Viewer,
  linkedBy?: readonly Field[],
): Promise<void> {
  if (isBeingWritten(row)) return;
  const state = stateOf(row);
  const own = state.snapshot ? state.context.viewer : viewer;
  const isLent = viewer !== undefined && viewer !== state.context.viewer;
  if (isLent) {
    restoreOnRollback(row, adapter);
    state.context = { ...state.context, viewer, revealed: state.snapshot !== undefined };
  }
  state.linkedBy = linkedBy;
  try {
    await (row as unknown as BaseModel).save(adapter);
  } catch (error) {
    throw blame(error, row);
  } finally {
    state.linkedBy = undefined;
    if (isLent && own !== viewer) {
      state.context = { ...state.context, viewer: own, revealed: false };
      reveal(row);
      conceal([row], modelOf(row), own);
    }
  }
}

/** As `saveRelated`, for a row whose link has changed. If its own save has gone by, as in an after hook, it saves again. */
export async function saveLink(
  row: Instance,
  fields: readonly Field[],
  adapter: Adapter,
  viewer: Viewer | undefined,
  linkedBy?: readonly Field[],
): Promise<void> {
  if (!isBeingWritten(row)) return await saveRelated(row, adapter, viewer, linkedBy);
  const changed = dirtyFields(row).filter((field) => fields.includes(field));
  if (changed.length === 0 || isAboutToBeSaved(row)) return;
  // A save inside the row's own write counts as server code's, so the user's rules are applied here.
  const guard = viewer && new WriteGuard(modelOf(row), "update", viewer);
  guard?.assertMayWrite(changed);
  await guard?.before(adapter, [row]);
  await (row as unknown as BaseModel).save(adapter);
  await guard?.after(adapter, [row]);
}

async function saveParents(row: Instance, adapter: Adapter, viewer: Viewer | undefined): Promise<void> {
  for (const { property } of linkParents(row)) await saveRelated(row[property] as Instance, adapter, viewer);
  const [circular] = linkParents(row);
  if (!circular) return;
  throw new QueryError(
    `${circular.model.name}.${circular.property} is a new row that needs this new row's key in turn. ` +
      `Save one of them first, and link it afterwards.`,
  );
}

function begin(row: Instance, adapter: Adapter, { operation }: Write): void {
  restoreOnRollback(row, adapter);
  adopt(row, adapter);
  if (operation !== "update") fillInitialValues(row);
}

async function lifeCycle(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  write: Write,
  review: Review,
  guard?: WriteGuard,
  given: readonly Field[] = [],
): Promise<void> {
  const { operation, viewer } = write;
  const hooks = hooksOf(model);
  const written = new Map<Instance, Changes>();
  const runAll = async (names: HookName[]): Promise<void> => {
    for (const row of names.some((name) => hooks.has(name)) ? rows : []) {
      const event = (): HookEvent => ({ operation, adapter, changes: written.get(row) ?? changesOf(row) });
      for (const name of names) await runHooks(row, name, event);
    }
  };
  const saveAllParents = async (): Promise<void> => {
    for (const row of rows) if (linkParents(row).length > 0) await saveParents(row, adapter, viewer);
  };

  for (const row of rows) begin(row, adapter, write);
  await saveAllParents();
  if (write.validate !== false) {
    await runAll(["beforeValidate"]);
    if (hooks.has("beforeValidate")) await saveAllParents();
    await review.check(adapter);
    await runAll(["afterValidate"]);
  }
  await runAll(["beforeSave", ...OWN_HOOKS[operation][0]]);
  if (hooks.size > 0) {
    await saveAllParents();
    for (const row of rows) written.set(row, changesOf(row));
  }
  const children = rows.map(assignedChildren);
  await write.run(adapter, given);
  closeToChanges();
  for (const [i, row] of rows.entries()) {
    if (children[i].length > 0) await saveChildren(row, children[i], operation === "create", adapter, viewer);
  }
  await guard?.after(adapter, rows);
  await runAll([...OWN_HOOKS[operation][1], "afterSave"]);
  for (const [row, changes] of written) {
    if (operation !== "update" || Object.keys(changes).length > 0) await announce(row, adapter, { operation, changes });
  }
}

/** `lifeCycle` for server code's rows that have no hooks and nothing nested, where most of its steps do nothing. */
function writeAlone(model: ModelMeta, rows: readonly Instance[], adapter: Adapter, write: Write): Promise<void> {
  for (const row of rows) begin(row, adapter, write);
  const checking = write.validate === false ? undefined : checkAlone(model, rows, adapter, write);
  return checking ? checking.then(() => write.run(adapter, [])) : write.run(adapter, []);
}

export function writeInstances(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  write: Write,
): Promise<void> {
  assertWritable(model, write.operation);
  const takesSeveral = hasWriteHooks(model) ||
    rows.some((row) => linkParents(row).length > 0 || assignedChildren(row).length > 0);
  if (!takesSeveral && !write.viewer && hooksOf(model).size === 0) return writeAlone(model, rows, adapter, write);
  const run = async (target: Adapter, guard?: WriteGuard, given?: readonly Field[]): Promise<void> => {
    const review = new Review(model, rows, write);
    try {
      await lifeCycle(model, rows, target, write, review, guard, given);
    } catch (error) {
      throw await review.completed(error, target);
    }
  };
  if (write.viewer) {
    return writeAsUser(
      new WriteGuard(model, write.operation as "create", write.viewer),
      rows,
      adapter,
      takesSeveral,
      run,
    );
  }
  // Nested in another transaction this is a savepoint, so a caller that catches the error keeps no half of it.
  return takesSeveral ? adapter.transaction(run) : run(adapter);
}

async function writeAsUser(
  guard: WriteGuard,
  rows: readonly Instance[],
  adapter: Adapter,
  takesSeveral: boolean,
  run: (adapter: Adapter, guard: WriteGuard, given: readonly Field[]) => Promise<void>,
): Promise<void> {
  const given = rows.map((row) => guard.givenFields(row));
  guard.assertMayWrite([...new Set(given.flat())]);
  let attempted: Instance[] = [];
  const guarded = async (target: Adapter): Promise<void> => {
    for (const row of rows) restoreOnRollback(row, target);
    await guard.before(target, rows);
    await revealing(rows, guard.viewer, async () => {
      const unchecked = (row: Instance, i: number): Field[] =>
        given[i].filter((field) => !stateOf(row).linkedBy?.includes(field));
      await guard.references(target, rows.map((row, i) => [row, unchecked(row, i)]));
      await run(target, guard, given[0]).catch((error) => {
        attempted = rows.map((row) => ({ ...row }));
        throw error;
      });
    });
  };
  try {
    await (takesSeveral || guard.needsTransaction ? adapter.transaction(guarded) : guarded(adapter));
  } catch (error) {
    if (guard.isClash(error)) await guard.assertWouldPass(adapter, attempted);
    throw error;
  }
}

export function save(row: Instance, adapter: Adapter, { validate }: WriteOptions): Promise<void> {
  const [model, viewer] = [modelOf(row), clientOf(row)];
  return inTurn([row], adapter, () => {
    if (stateOf(row).deleted) throw missingRow(model, "save");
    const operation = isStored(row) ? "update" : "create";
    const run = (target: Adapter, given: readonly Field[]): Promise<void> => {
      if (operation === "create") return insertInstances(model, [row], target);
      // A write that was skipped would tell a user who cannot read a value that they had guessed it.
      const dirty = [...new Set([...dirtyFields(row), ...given.filter((field) => isForbidden(field, viewer))])];
      return dirty.length > 0 ? updateInstance(row, dirty, target, "save") : Promise.resolve();
    };
    return writeInstances(model, [row], adapter, { operation, validate, viewer, run });
  });
}

export async function createAll(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  { validate }: WriteOptions,
): Promise<void> {
  if (rows.length === 0) return;
  const viewer = clientOf(rows[0]);
  const run = (target: Adapter): Promise<void> => insertInstances(model, rows, target);
  await inTurn(
    rows,
    adapter,
    () => writeInstances(model, rows, adapter, { operation: "create", many: true, validate, viewer, run }),
  );
}

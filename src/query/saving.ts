/** The life cycle of a save: related rows, validation, hooks and the write, in one transaction where it takes several. */
import type { Adapter } from "../database/adapter.ts";
import { QueryError } from "../errors/errors.ts";
import type { HookName } from "../model/declarations.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Changes, HookEvent } from "../model/options.ts";
import { assertAccess, assertWritable } from "./access.ts";
import { fillInitialValues } from "./assign.ts";
import { assignedChildren, saveChildren } from "./children.ts";
import { announce, hasWriteHooks, runHooks } from "./hooks.ts";
import { isStored, linkParents } from "./parents.ts";
import { blame, Review } from "./review.ts";
import { type Instance, modelOf, stateOf } from "./row_state.ts";
import { adopt, inTurn, isBeingWritten, restoreOnRollback } from "./row_turns.ts";
import { insertInstances, missingRow, updateInstance } from "./row_writes.ts";
import { changesOf, dirtyFields } from "./snapshots.ts";

/** Options for a write. */
export interface WriteOptions {
  /** `false` skips the rules and the validation hooks. A value must still fit its column. */
  readonly validate?: boolean;
}

/** How some instances of one model are written. */
export interface Write extends WriteOptions {
  readonly operation: Exclude<HookEvent["operation"], "delete">;
  /** Issues are then numbered by row. */
  readonly many?: boolean;
  run(adapter: Adapter): Promise<void>;
}

const OWN_HOOKS: Record<Write["operation"], [HookName[], HookName[]]> = {
  create: [["beforeCreate"], ["afterCreate"]],
  update: [["beforeUpdate"], ["afterUpdate"]],
  upsert: [[], []],
};

/** Saves a row on behalf of another, through its own `save`, which may be overridden. */
export async function saveRelated(row: Instance, adapter: Adapter): Promise<void> {
  if (isBeingWritten(row)) return;
  try {
    await (row as unknown as { save(adapter: Adapter): Promise<void> }).save(adapter);
  } catch (error) {
    throw blame(error, row);
  }
}

async function saveParents(row: Instance, adapter: Adapter): Promise<void> {
  for (const { property } of linkParents(row)) await saveRelated(row[property] as Instance, adapter);
  const [circular] = linkParents(row);
  if (!circular) return;
  throw new QueryError(
    `${circular.model.name}.${circular.property} is a new row that needs this new row's key in turn. ` +
      `Save one of them first, and link it afterwards.`,
  );
}

async function lifeCycle(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  write: Write,
  review: Review,
): Promise<void> {
  const { operation } = write;
  const written = new Map<Instance, Changes>();
  const runAll = async (names: HookName[]): Promise<void> => {
    for (const row of names.some((name) => model.hooks(name)) ? rows : []) {
      const event = (): HookEvent => ({ operation, adapter, changes: written.get(row) ?? changesOf(row) });
      for (const name of names) await runHooks(row, name, event);
    }
  };
  const saveAllParents = async (): Promise<void> => {
    for (const row of rows) if (linkParents(row).length > 0) await saveParents(row, adapter);
  };

  for (const row of rows) {
    restoreOnRollback(row, adapter);
    adopt(row, adapter);
    if (operation !== "update") fillInitialValues(row);
  }
  await saveAllParents();
  if (write.validate !== false) {
    await runAll(["beforeValidate"]);
    if (model.hooks("beforeValidate")) await saveAllParents();
    await review.check(adapter);
    await runAll(["afterValidate"]);
  }
  await runAll(["beforeSave", ...OWN_HOOKS[operation][0]]);
  if (model.hookNames.length > 0) {
    await saveAllParents();
    for (const row of rows) written.set(row, changesOf(row));
  }
  const children = rows.map(assignedChildren);
  await write.run(adapter);
  for (const [i, row] of rows.entries()) {
    if (children[i].length > 0) await saveChildren(row, children[i], operation === "create", adapter);
  }
  await runAll([...OWN_HOOKS[operation][1], "afterSave"]);
  for (const [row, changes] of written) {
    if (operation !== "update" || Object.keys(changes).length > 0) await announce(row, adapter, { operation, changes });
  }
}

export function writeInstances(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  write: Write,
): Promise<void> {
  assertAccess(model, stateOf(rows[0]).context.viewer);
  assertWritable(model, write.operation);
  const takesSeveral = hasWriteHooks(model) ||
    rows.some((row) => linkParents(row).length > 0 || assignedChildren(row).length > 0);
  const run = async (target: Adapter): Promise<void> => {
    const review = new Review(model, rows, write);
    try {
      await lifeCycle(model, rows, target, write, review);
    } catch (error) {
      throw await review.completed(error, target);
    }
  };
  // Nested in another transaction this is a savepoint, so a caller that catches the error keeps no half of it.
  return takesSeveral ? adapter.transaction(run) : run(adapter);
}

export function save(row: Instance, adapter: Adapter, { validate }: WriteOptions): Promise<void> {
  const model = modelOf(row);
  return inTurn([row], adapter, () => {
    if (stateOf(row).deleted) throw missingRow(model, "save");
    const operation = isStored(row) ? "update" : "create";
    const run = async (target: Adapter): Promise<void> => {
      if (operation === "create") return await insertInstances(model, [row], target);
      const dirty = dirtyFields(row);
      if (dirty.length > 0) await updateInstance(row, dirty, target, "save");
    };
    return writeInstances(model, [row], adapter, { operation, validate, run });
  });
}

export async function createAll(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  { validate }: WriteOptions,
): Promise<void> {
  if (rows.length === 0) return;
  const run = (target: Adapter): Promise<void> => insertInstances(model, rows, target);
  await inTurn(
    rows,
    adapter,
    () => writeInstances(model, rows, adapter, { operation: "create", many: true, validate, run }),
  );
}

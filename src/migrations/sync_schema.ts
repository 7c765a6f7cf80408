import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { keepingCapture } from "../database/keep_capture.ts";
import { changeSchema, limitingLockWaits } from "../database/schema_lock.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, kindOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { declaredModels } from "../model/declarations.ts";
import { metasOf, type ModelMeta } from "../model/metadata.ts";
import type { ModelClass } from "../query/types.ts";
import { compare } from "./diff/compare.ts";
import { countCommittedFirst, type Plan } from "./diff/plan.ts";
import { assertCarriable } from "./diff/verdict.ts";
import { MigrationAdapter } from "./migration_adapter.ts";
import type { Call } from "./migration_file.ts";

/** Options for `syncSchema`. */
export interface SyncSchemaOptions {
  /** Lets it drop the columns that the models no longer have, and narrow types. */
  readonly allowDataLoss?: boolean;
}

export interface Push {
  readonly whole: boolean;
  /** How the user allows a loss, unless they have. */
  readonly consent?: string;
  log?(line: string): void;
}

async function callBuilder({ schema }: DatabaseAdapter, { method, args }: Call): Promise<void> {
  await Reflect.apply(schema[method as keyof typeof schema], schema, args);
}

/** Brings the database in line with the models, with no migration file. Gives the plan that it carried out. */
export async function pushModels(
  adapter: Adapter,
  models: readonly ModelMeta[],
  { whole, consent, log }: Push,
): Promise<Plan> {
  const warn = (text: string): void => log ? log(`Warning: ${text}`) : report(text);
  const round = async (locked: Adapter): Promise<{ plan: Plan; isDone: boolean }> => {
    const plan = await compare(locked, models, { whole });
    assertCarriable({ ...plan, obstacles: [...plan.obstacles, ...plan.misfits] }, "Nothing was changed.", consent);
    const committed = countCommittedFirst(plan.steps);
    const steps = plan.steps.slice(0, committed || undefined);
    const calls = [...steps.map((step) => step.up), ...committed ? [] : plan.adoptions];
    const apply = async (): Promise<void> => {
      const builder = new MigrationAdapter(locked, await keepingCapture(locked), { owning: true, warn });
      for (const [i, call] of calls.entries()) {
        if (steps[i]) log?.(`  ${steps[i].text}`);
        await callBuilder(builder, call);
      }
    };
    if (calls.length > 0) await limitingLockWaits(locked, apply);
    return { plan, isDone: committed === 0 };
  };
  const { plan, isDone } = await changeSchema(adapter, round);
  if (!isDone) await pushModels(adapter, models, { whole, consent, log });
  return plan;
}

/**
 * Creates and alters tables until they are what these models say. It throws before it changes anything if that could
 * lose data, and never drops a table, since the list may be only some of the models.
 */
export async function syncSchema(
  adapter: DatabaseAdapter,
  models?: readonly ModelClass[],
  options: SyncSchemaOptions = {},
): Promise<void> {
  if (models !== undefined && !Array.isArray(models)) {
    throw new ConfigError(`syncSchema takes a list of models, not ${kindOf(models)}.`);
  }
  checkOptions("syncSchema", options, ["allowDataLoss"]);
  const consent = options.allowDataLoss === true ? undefined : "{ allowDataLoss: true }";
  await pushModels(chooseAdapter(adapter), metasOf(models ?? declaredModels), { whole: false, consent });
}

/** The hooks that plugins put on every model. */
import type { Row } from "../../database/contract.ts";
import { ConfigError } from "../../errors/errors.ts";
import { checkOptions, kindOf } from "../../errors/hints.ts";
import type { HookName, HookRecord } from "../../model/declarations.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { infoOf, type ModelInfo } from "../../model/model_info.ts";
import type { HookEvent } from "../../model/hook_types.ts";
import type { BaseModel } from "../base_model.ts";

/**
 * `afterWrite` runs for every write that `afterCommit` does, but inside its transaction.
 * @internal
 */
export type GlobalHookName = HookName | "afterWrite";

/** The second argument of a hook for all models. */
export interface GlobalHookEvent extends HookEvent {
  /** The model whose rows these are. */
  readonly model: ModelInfo;
}

/** What `ORM.addHooks` takes: the hooks by name, each of which may be async. */
export type GlobalHooks =
  & { readonly [Name in GlobalHookName]?: (row: BaseModel & Row, event: GlobalHookEvent) => unknown }
  & {
    /** Chooses the models. It is asked once for each, and the others' writes pay nothing. */
    readonly appliesTo?: (model: ModelInfo) => boolean;
  };

export interface RunnableHook extends Pick<HookRecord, "if" | "call"> {
  /** Names it in an error. */
  readonly label: string;
}

const NAMES = [
  ...["Validate", "Save", "Create", "Update", "Delete"].flatMap((step) => [`before${step}`, `after${step}`]),
  "afterWrite",
  "afterCommit",
] as GlobalHookName[];

const added = new Set<{ readonly hooks: GlobalHooks; readonly source: string }>();
let byModel = new WeakMap<ModelMeta, ReadonlyMap<GlobalHookName, readonly RunnableHook[]>>();

export function addGlobalHooks(hooks: GlobalHooks, source: string): () => void {
  const known = [...NAMES, "appliesTo"] as const;
  checkOptions("ORM.addHooks", hooks, known);
  const given = known.filter((name) => hooks[name] !== undefined);
  for (const name of given) {
    if (typeof hooks[name] === "function") continue;
    throw new ConfigError(`In ORM.addHooks, "${name}" must be a function, not ${kindOf(hooks[name])}.`);
  }
  if (!NAMES.some((name) => hooks[name])) {
    throw new ConfigError("ORM.addHooks needs a hook: ORM.addHooks({ afterSave(row, event) {} }).");
  }
  const entry = { hooks, source };
  added.add(entry);
  byModel = new WeakMap();
  return () => {
    added.delete(entry);
    byModel = new WeakMap();
  };
}

function collect(model: ModelMeta): Map<GlobalHookName, RunnableHook[]> {
  const all = new Map<GlobalHookName, RunnableHook[]>(model.hookNames.map((name) => [
    name,
    model.hooks(name)!.map((hook) => ({ if: hook.if, call: hook.call, label: `${model.name}.${hook.property}` })),
  ]));
  for (const { hooks, source } of added) {
    if (hooks.appliesTo && !hooks.appliesTo(infoOf(model))) continue;
    for (const name of NAMES.filter((name) => hooks[name])) {
      all.getOrInsert(name, []).push({
        label: `The ${name} hook of ${source}`,
        call: (row, event) => hooks[name]!(row as BaseModel & Row, { ...event, model: infoOf(model) }),
      });
    }
  }
  return all;
}

/** A model's own hooks, and after them those for all models, in the order in which they were added. */
export function hooksOf(model: ModelMeta): ReadonlyMap<GlobalHookName, readonly RunnableHook[]> {
  return byModel.get(model) ?? byModel.getOrInsert(model, collect(model));
}

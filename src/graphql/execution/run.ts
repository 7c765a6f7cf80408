/** One execution of an operation: who asks, what has been loaded for them, and how much more they may have. */
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { refusal } from "../../query/access/access.ts";
import { forbiddenFields } from "../../query/access/concealing.ts";
import { afterPromises, Allowance } from "../../serving/allowance.ts";
import type { Resolver, SchemaConfig } from "../config.ts";
import type { FieldNode, GraphQLResolveInfo } from "../library.ts";
import { executionOf, type GivenContext, guarded, SIGNAL, viewerOf } from "../resolving.ts";
import type { Load } from "./loading.ts";

interface Batch {
  readonly items: unknown[];
  readonly answers: Promise<readonly unknown[]>;
}

export class Run extends Allowance<SchemaConfig> {
  /** By a relation field's first node, the loads that have been made for it. */
  readonly loads = new Map<FieldNode, Load[]>();
  readonly #forbidden = new Map<ModelMeta, Field[]>();
  readonly #withheld = new Map<FieldNode, Set<unknown>>();
  readonly #batches = new Map<unknown, Map<unknown, Batch>>();

  constructor(given: GivenContext, info: GraphQLResolveInfo, config: SchemaConfig) {
    const primary = info.operation.operation !== "query";
    super({ viewer: viewerOf(given), adapter: given?.adapter, signal: given?.[SIGNAL], primary }, config);
  }

  keep(load: Load): void {
    this.loads.getOrInsert(load.plan.nodes[0], []).push(load);
  }

  forbidden(model: ModelMeta): readonly Field[] {
    return this.#forbidden.get(model) ?? this.#forbidden.getOrInsert(model, forbiddenFields(model, this.viewer));
  }

  /** A field that the user may not read is null in every row, with one error for them all. */
  withhold(model: ModelMeta, property: string, { fieldNodes: [node], path }: GraphQLResolveInfo): null {
    // Root fields finish in any order, so each has its own error for a fragment that they share.
    while (path.prev) path = path.prev;
    const roots = this.#withheld.getOrInsertComputed(node, () => new Set());
    if (roots.has(path.key)) return null;
    roots.add(path.key);
    throw refusal("read", model, property);
  }

  /** Gathers the items that one level of the answer asks about, and answers for all of them at once. */
  async batched<Item, Answer>(
    [topic, place]: readonly [unknown, unknown],
    item: Item,
    answer: (items: Item[]) => Promise<readonly Answer[]>,
  ): Promise<Answer> {
    const open = this.#batches.getOrInsertComputed(topic, () => new Map());
    const { items, answers } = open.getOrInsertComputed(place, () => {
      const items: Item[] = [];
      const answers = afterPromises().then(() => {
        open.delete(place);
        return answer(items);
      });
      return { items, answers };
    });
    const position = items.push(item) - 1;
    return (await answers)[position] as Answer;
  }
}

const runs = new WeakMap<object, Run>();

export function runOf(context: GivenContext, info: GraphQLResolveInfo, config: SchemaConfig): Run {
  const execution = executionOf(info);
  let run = runs.get(execution);
  if (!run) runs.set(execution, run = new Run(context, info, config));
  return run;
}

/** The resolver of a generated field that sends statements. */
export function resolving<Parent, Arguments = Parameters<Resolver>[1]>(
  config: SchemaConfig,
  resolve: (run: Run, args: Arguments, info: GraphQLResolveInfo, parent: Parent) => unknown,
): Resolver {
  return guarded((parent, args, context, info) => resolve(runOf(context, info, config), args, info, parent));
}

/** About how many bytes a value adds to the answer. */
export function sizeOf(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null) return 0;
  if (value instanceof Uint8Array) return value.length * 4 / 3;
  if (value instanceof Date) return 18;
  return Object.entries(value).reduce((size, [key, item]) => size + key.length + 8 + sizeOf(item), 0);
}

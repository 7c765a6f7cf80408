/** One execution of an operation: who asks, what has been loaded for them, and how much more they may have. */
import { nextTick } from "node:process";
import type { Adapter } from "../../database/adapter.ts";
import { chooseAdapter } from "../../database/choose_adapter.ts";
import { AbortError, LimitExceededError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { refusal, type Viewer } from "../../query/access.ts";
import { forbiddenFields } from "../../query/concealing.ts";
import type { BoundSpec, RowBudget } from "../../query/loading.ts";
import { specOf } from "../../query/spec.ts";
import type { Resolver, SchemaConfig } from "../config.ts";
import type { FieldNode, GraphQLResolveInfo } from "../library.ts";
import { type GivenContext, guarded, SIGNAL, viewerOf } from "../resolving.ts";
import type { Load } from "./loading.ts";

/** How long statements that hold the thread may follow each other before other requests get a turn. */
const SLICE_MS = 10;

interface Batch {
  readonly items: unknown[];
  readonly answers: Promise<readonly unknown[]>;
}

/** Comes after every promise that is already on its way, and before any I/O. */
function afterPromises(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => nextTick(resolve)));
}

export class Run implements RowBudget {
  readonly viewer: Viewer;
  readonly signal?: AbortSignal;
  /** By a relation field's first node, the loads that have been made for it. */
  readonly loads = new Map<FieldNode, Load[]>();
  readonly #given: GivenContext;
  /** A replica may lag behind the write or the change that is being answered. */
  readonly #primary: boolean;
  readonly #forbidden = new Map<ModelMeta, Field[]>();
  readonly #withheld = new Map<FieldNode, Set<unknown>>();
  readonly #batches = new Map<unknown, Map<unknown, Batch>>();
  #rows = 0;
  #bytes = 0;
  #written = 0;
  #rested = performance.now();
  #turn?: Promise<void>;

  constructor(given: GivenContext, info: GraphQLResolveInfo, readonly config: SchemaConfig) {
    this.viewer = viewerOf(given);
    this.signal = given?.[SIGNAL];
    this.#given = given;
    this.#primary = info.operation.operation !== "query";
  }

  get adapter(): Adapter {
    return chooseAdapter(this.#given?.adapter);
  }

  get left(): number {
    return Math.max(this.config.maxRows - this.#rows, 0);
  }

  /** Every row of a model that this user can see. */
  query(model: ModelMeta, adapter = this.adapter): BoundSpec {
    const context = { adapter, viewer: this.viewer, primary: this.#primary, revealed: true };
    return { ...specOf(model), context, signal: this.signal };
  }

  /** The size of a list that was given this argument. */
  limit(name: string, given: number | null | undefined): number {
    const { defaultLimit, maxLimit } = this.config;
    if ((given ?? 0) > maxLimit) {
      throw new LimitExceededError(`${name} is at most ${maxLimit}. Read the rest in pages.`);
    }
    return given ?? defaultLimit;
  }

  exceeded(): LimitExceededError {
    this.#rows = Infinity;
    return new LimitExceededError(
      `The answer would have more than ${this.config.maxRows} rows. Lower the limit of its lists.`,
    );
  }

  spend(rows: number, bytes = 0): void {
    if ((this.#rows += rows) > this.config.maxRows) throw this.exceeded();
    if ((this.#bytes += bytes) <= this.config.maxResultBytes) return;
    throw new LimitExceededError(
      `The answer would be over ${this.config.maxResultBytes} bytes. Select fewer rows or fields.`,
    );
  }

  /** Counts rows that are written one by one. */
  write(rows: number): void {
    if ((this.#written += rows) <= this.config.maxLimit) return;
    throw new LimitExceededError(
      `An operation may write at most ${this.config.maxLimit} rows one by one. Split it up.`,
    );
  }

  /** Comes before each statement. Where one holds the thread, this is when others are served and time-outs fire. */
  async pause(): Promise<void> {
    this.spend(0);
    if (!this.adapter.dialect.supports.cancelling) await (this.#turn = this.#turnAfter(this.#turn));
    if (this.signal?.aborted) throw new AbortError(this.signal);
  }

  forbidden(model: ModelMeta): readonly Field[] {
    return this.#forbidden.getOrInsertComputed(model, () => forbiddenFields(model, this.viewer));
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

  /** Sibling fields go on one at a time, each after the statement of the one before. */
  async #turnAfter(earlier: Promise<void> | undefined): Promise<void> {
    if (earlier) await earlier.then(afterPromises);
    if (performance.now() - this.#rested <= SLICE_MS) return;
    // In Deno, setImmediate would let timers run but not sockets.
    await new Promise((resolve) => setTimeout(resolve, 1));
    this.#rested = performance.now();
  }
}

const runs = new WeakMap<object, Run>();

/** On any server, each execution has its own variables. A subscription's events share those, but not their root path. */
function executionOf({ operation, variableValues, path }: GraphQLResolveInfo): object {
  if (operation.operation !== "subscription") return variableValues;
  while (path.prev) path = path.prev;
  return path;
}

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

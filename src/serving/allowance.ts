/** One client's request: who asks, and how much more they may read and write. */
import { nextTick } from "node:process";
import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ReadMeter } from "../database/read_meter.ts";
import { AbortError, LimitExceededError } from "../errors/errors.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Viewer } from "../query/access/access.ts";
import type { BoundSpec } from "../query/reading/loading.ts";
import type { RowBudget } from "../query/reading/related_loading.ts";
import { specOf } from "../query/spec.ts";

/** How long statements that hold the thread may follow each other before other requests get a turn. */
const SLICE_MS = 10;

export interface RowLimits {
  readonly defaultLimit: number;
  readonly maxLimit: number;
  readonly maxRows: number;
  readonly maxResultBytes: number;
}

interface Asking {
  readonly viewer: Viewer;
  readonly adapter?: DatabaseAdapter;
  readonly signal?: AbortSignal;
  /** A replica may lag behind the write or the change that is being answered. */
  readonly primary: boolean;
}

/** Comes after every promise that is already on its way, and before any I/O. */
export function afterPromises(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => nextTick(resolve)));
}

export class Allowance<Config extends RowLimits = RowLimits> implements RowBudget {
  readonly viewer: Viewer;
  readonly signal?: AbortSignal;
  readonly #asking: Asking;
  readonly #meter: ReadMeter;
  #rows = 0;
  #bytes = 0;
  #written = 0;
  #rested = performance.now();
  #turn?: Promise<void>;

  constructor(asking: Asking, readonly config: Config) {
    this.viewer = asking.viewer;
    this.signal = asking.signal;
    this.#asking = asking;
    this.#meter = ReadMeter.forAnswer(config.maxResultBytes);
  }

  get adapter(): Adapter {
    return chooseAdapter(this.#asking.adapter);
  }

  get left(): number {
    return Math.max(this.config.maxRows - this.#rows, 0);
  }

  /** Every row of a model that this user can see. */
  query(model: ModelMeta, adapter = this.adapter): BoundSpec {
    const context = { adapter, viewer: this.viewer, primary: this.#asking.primary, revealed: true };
    return { ...specOf(model), context, signal: this.signal, meter: this.#meter };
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
    if (this.#meter.isSpent) throw this.#meter.exceeded();
    if (this.signal?.aborted) throw new AbortError(this.signal);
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

/** Makes sure of the change log and its triggers, with no timer: once in a process, and again for each relay. */
import { ensureLog } from "../../changes/capture.ts";
import { assertWatchable, exactColumnsOf, keepCaptured, RECHECK_MS, tablesOf } from "../../changes/captured_tables.ts";
import { ChangeLog } from "../../changes/log.ts";
import type { Adapter } from "../../database/adapter.ts";
import { captureOf, readLogState } from "../../database/capture_log.ts";
import { isOutage } from "../../database/outages.ts";
import { Sequence } from "../../database/sequence.ts";
import { messageOf } from "../../errors/hints.ts";
import { report } from "../../errors/report.ts";
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import type { Tables } from "../../realtime/engine/watch_index.ts";

export class Capturing implements Tables {
  readonly #captured = new Map<TableMeta, { readonly exact: ReadonlySet<string>; readonly readAt: number }>();
  #hasLog = false;
  #hasModels = false;
  /** An installation takes a connection and polls for a lock, and the pool is small. */
  readonly #turns = new Sequence();

  constructor(readonly adapter: Adapter, readonly install: boolean) {}

  loggedName({ table }: TableMeta): string {
    return captureOf(this.adapter).loggedName(table);
  }

  exactColumns(table: TableMeta): ReadonlySet<string> {
    return this.#recentExact(table) ?? new Set();
  }

  /** Has everything checked again. */
  doubt(): void {
    this.#captured.clear();
    this.#hasLog = this.#hasModels = false;
  }

  async log(): Promise<ChangeLog> {
    const state = this.#hasLog ? await readLogState(this.adapter) : undefined;
    const epoch = state?.epoch ?? await this.#turns.run(() => ensureLog(this.adapter, this.install));
    this.#hasLog = true;
    return new ChangeLog(this.adapter, epoch);
  }

  /** Throws if one cannot be captured. */
  async ensure(tables: readonly TableMeta[]): Promise<void> {
    tables.forEach(assertWatchable);
    for (const table of tables.filter((item) => !this.#recentExact(item))) {
      await this.#turns.run(async () => {
        if (this.#recentExact(table)) return;
        const done = this.#captured.has(table) ? "nothing" : await keepCaptured(this.adapter, table, this.install);
        if (done !== "nothing") report(`Capture of ${table.name} was ${done}.`);
        this.#captured.set(table, { readAt: Date.now(), exact: await exactColumnsOf(this.adapter, table) });
      });
    }
  }

  /** A model that cannot be captured yet is reported, and blocks nothing. */
  async ensureModels(models: readonly ModelMeta[]): Promise<void> {
    if (this.#hasModels) return;
    let isWhole = true;
    for (const table of new Set(models.flatMap(tablesOf))) {
      await this.ensure([table]).catch((error) => {
        if (isOutage(error)) throw error;
        isWhole = false;
        report(`Cannot watch ${table.name} yet. ${messageOf(error)}`);
      });
    }
    this.#hasModels = isWhole;
  }

  /** A warm function may never run a relay, and so outlive a column's collation. */
  #recentExact(table: TableMeta): ReadonlySet<string> | undefined {
    const known = this.#captured.get(table);
    return known && Date.now() - known.readAt < RECHECK_MS ? known.exact : undefined;
  }
}

/** Makes sure of the change log and its triggers, with no timer: once in a process, and again for each relay. */
import { ensureLog } from "../../changes/capture.ts";
import {
  assertWatchable,
  exactColumnsOf,
  keepCaptured,
  MENDED,
  RECHECK_MS,
  tablesOf,
} from "../../changes/captured_tables.ts";
import { ChangeLog } from "../../changes/log.ts";
import type { Adapter } from "../../database/adapter.ts";
import { captureOf, readLogState } from "../../database/capture_log.ts";
import { isOutage } from "../../database/outages.ts";
import { Sequence } from "../../database/sequence.ts";
import { messageOf } from "../../errors/hints.ts";
import { report } from "../../errors/report.ts";
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import type { Tables } from "../../realtime/engine/watch_index.ts";
import type { LogEntry } from "../../sql/capture.ts";
import { tableLabel } from "../../sql/table.ts";

export class Capturing implements Tables {
  readonly #captured = new Set<TableMeta>();
  readonly #exact = new Map<TableMeta, { readonly columns: ReadonlySet<string>; readonly readAt: number }>();
  #hasLog = false;
  #hasModels = false;
  /** An installation takes a connection and polls for a lock, and the pool is small. */
  readonly #turns = new Sequence();

  constructor(readonly adapter: Adapter, readonly install: boolean) {}

  loggedName({ table }: TableMeta): string {
    return captureOf(this.adapter).loggedName(table);
  }

  exactColumns(table: TableMeta): ReadonlySet<string> {
    return this.#exact.get(table)?.columns ?? new Set();
  }

  /** Renews `exactColumns` for the tables in a page. A warm function may never run a relay, and outlive a collation. */
  async renew(entries: readonly LogEntry[], models: readonly ModelMeta[]): Promise<void> {
    const changed = new Set(entries.map(({ table }) => table));
    for (const table of new Set([...models, ...this.#exact.keys()])) {
      if (changed.has(this.loggedName(table))) await this.#turns.run(() => this.#readExact(table));
    }
  }

  /** Has everything checked again. */
  doubt(): void {
    this.#captured.clear();
    this.#exact.clear();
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
    for (const table of tables.filter((item) => !this.#captured.has(item))) {
      await this.#turns.run(async () => {
        if (this.#captured.has(table)) return;
        const done = await keepCaptured(this.adapter, table, this.install);
        if (done !== "nothing") report(MENDED[done](tableLabel(table.table)));
        await this.#readExact(table);
        this.#captured.add(table);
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

  async #readExact(table: TableMeta): Promise<void> {
    const now = Date.now();
    if (now - (this.#exact.get(table)?.readAt ?? 0) < RECHECK_MS) return;
    this.#exact.set(table, { columns: await exactColumnsOf(this.adapter, table), readAt: now });
  }
}

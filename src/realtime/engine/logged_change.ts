import type { ChangeLog } from "../../changes/log.ts";
import { loggedRows, type RowPair } from "../../changes/logged_rows.ts";
import type { TableMeta } from "../../model/metadata.ts";
import type { LogEntry } from "../../sql/capture.ts";

/** An entry of the log. Its rows are decoded once, and only if someone looks at them. */
export class LoggedChange {
  readonly #rows = new Map<TableMeta, RowPair>();
  readonly #made = new Map<TableMeta, Map<string, unknown>>();

  constructor(readonly entry: LogEntry, readonly log: ChangeLog) {}

  /** Any row of the table may have changed. */
  get isSweeping(): boolean {
    return this.entry.op === "truncate" || this.entry.op === "reset";
  }

  rows(table: TableMeta): RowPair {
    return this.#rows.get(table) ?? this.#rows.getOrInsert(table, loggedRows(table, this.entry, this.log.adapter));
  }

  /** Makes something of this change once, for all who see it alike. */
  once<T>(table: TableMeta, view: string, make: () => T): T {
    return this.#made.getOrInsertComputed(table, () => new Map()).getOrInsertComputed(view, make) as T;
  }
}

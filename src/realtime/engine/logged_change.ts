import type { ChangeLog } from "../../changes/log.ts";
import { loggedRow } from "../../changes/row_changes.ts";
import type { TableMeta } from "../../model/metadata.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import type { LogEntry } from "../../sql/dialect.ts";

/** An entry of the log. Its rows are decoded once, and only if someone looks at them. */
export class LoggedChange {
  readonly #rows = new Map<TableMeta, readonly [Instance | undefined, Instance | undefined]>();
  readonly #made = new Map<TableMeta, Map<string, unknown>>();

  constructor(readonly entry: LogEntry, readonly log: ChangeLog) {}

  /** Any row of the table may have changed. */
  get isSweeping(): boolean {
    return this.entry.op === "truncate" || this.entry.op === "reset";
  }

  rows(table: TableMeta): readonly [before: Instance | undefined, after: Instance | undefined] {
    const known = this.#rows.get(table);
    if (known) return known;
    const [{ oldRow, newRow }, { adapter }] = [this.entry, this.log];
    return this.#rows.getOrInsert(table, [loggedRow(table, oldRow, adapter), loggedRow(table, newRow, adapter)]);
  }

  /** Makes something of this change once, for all who see it alike. */
  once<T>(table: TableMeta, view: string, make: () => T): T {
    return this.#made.getOrInsertComputed(table, () => new Map()).getOrInsertComputed(view, make) as T;
  }
}

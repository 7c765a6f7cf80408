/** What every database's change capture has in common. */
import type { LogRequest, StoredEntry } from "../sql/capture.ts";
import { identifier } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { Expr } from "../sql/tree.ts";
import type { ValueType } from "../sql/value_type.ts";

export const LOG: Expr = identifier(OWN_TABLES.changes);

/** Counted for each entry beside its rows: the other columns, and the indexes. */
export const ENTRY_BYTES = 100;
/** How many entries are measured by one statement. */
export const MEASURED_ROWS = 2000;

export function logEntry([table, op, oldRow, newRow]: readonly unknown[], position: string): StoredEntry {
  return { table, op, oldRow, newRow, position } as StoredEntry;
}

/** How many entries of these sizes make a page. */
export function pageLength(sizes: readonly unknown[], { bytes }: LogRequest): number {
  let total = 0;
  return sizes.findIndex((size) => (total += Number(size)) >= bytes) + 1 || sizes.length;
}

export function isExactNumber({ type }: ValueType): boolean {
  return type === "bigint" || type === "decimal";
}

/** Parses JSON with each number as its text, where `JSON.parse` would round a long one. */
export function parseKeepingDigits(json: string): Record<string, unknown> {
  return JSON.parse(
    json,
    (_, value, context?: { source: string }) => typeof value === "number" ? context!.source : value,
  );
}

/** A column that the logged row lacks is `undefined`, so that it is never taken for NULL. */
export function ownValue(row: Record<string, unknown>, name: string): unknown {
  return Object.hasOwn(row, name) ? row[name] : undefined;
}

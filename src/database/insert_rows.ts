/** Splits any number of rows into INSERTs that a database will take. */
import type { Dialect } from "../sql/dialect.ts";
import type { Conflict, Expr, Selection, TableName } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";
import type { DriverResult } from "./driver.ts";
import { runWrite, type ValuesInsert, type WriteOptions } from "./returning.ts";

/** A row's values by column name. */
export type Cells = ReadonlyMap<string, Expr>;

export interface InsertPlan {
  readonly table: TableName;
  readonly rows: readonly Cells[];
  /** What to do about a clash, for rows like this one. */
  readonly conflict?: (row: Cells) => Conflict;
  readonly returning?: readonly Selection[];
}

/** Few enough that the text is usually one that a driver keeps prepared. */
const MAX_ROWS = 500;
/** Well under MariaDB's default packet size, even at three bytes a character. */
const MAX_CHARACTERS = 2_000_000;

function weight(row: Cells): number {
  let total = 0;
  for (const cell of row.values()) {
    const value = cell.kind === "value" ? cell.value : null;
    if (typeof value === "string" || value instanceof Uint8Array) total += value.length;
    else if (typeof value === "object" && value !== null && !(value instanceof Date)) {
      total += fingerprint(value).length;
    }
  }
  return total;
}

function fingerprint(value: unknown): string {
  return JSON.stringify(value, (_, item) => typeof item === "bigint" ? String(item) : item);
}

function hasJust(row: Cells, columns: ReadonlySet<string>): boolean {
  for (const name of columns) if (!row.has(name)) return false;
  return row.size === columns.size;
}

function* batches({ rows, conflict }: InsertPlan, { supports }: Dialect): Generator<[Cells[], columns: string[]]> {
  let batch: Cells[] = [];
  let [columns, clashes, characters, shape] = [new Set<string>(), new Set<string>(), 0, ""];
  for (const row of rows) {
    const action = conflict?.(row);
    // Rows share a statement when it can leave out a value, and would treat a clash of each alike.
    const ownShape = !action && (supports.defaultKeyword || (batch.length > 0 && hasJust(row, columns)))
      ? shape
      : fingerprint([[...row.keys()].sort(), action?.set.map((item) => item.column).sort()]);
    const clash = action &&
      fingerprint(
        action.columns.map((name) => row.get(name)).map((cell) => cell?.kind === "value" ? cell.value : null),
      );
    const size = weight(row);
    const full = batch.length >= MAX_ROWS || characters + size > MAX_CHARACTERS ||
      (batch.length + 1) * (columns.size + row.size) > supports.maxParameters;
    // One statement may not write a row twice.
    if (batch.length > 0 && (full || ownShape !== shape || columns.size === 0 || (clash && clashes.has(clash)))) {
      yield [batch, [...columns]];
      [batch, columns, clashes, characters] = [[], new Set(), new Set(), 0];
    }
    batch.push(row);
    for (const name of row.keys()) columns.add(name);
    if (clash) clashes.add(clash);
    characters += size;
    shape = ownShape;
  }
  if (batch.length > 0) yield [batch, [...columns]];
}

export function insertStatements(plan: InsertPlan, dialect: Dialect): ValuesInsert[] {
  const { table, returning, rows: [first] } = plan;
  if (plan.rows.length === 1) {
    const [columns, rows] = [[...first.keys()], [[...first.values()]]];
    return [{ kind: "insert", table, columns, rows, conflict: plan.conflict?.(first), returning }];
  }
  return Array.from(batches(plan, dialect), ([batch, columns]) => {
    const rows = batch.map((row) => columns.map((name) => row.get(name)));
    return { kind: "insert", table, columns, rows, conflict: plan.conflict?.(batch[0]), returning };
  });
}

/** Inserts all of the rows or none. What it returns is in their order. */
export async function insertRows(
  adapter: Adapter,
  plan: InsertPlan,
  options: WriteOptions = {},
): Promise<DriverResult[]> {
  const statements = insertStatements(plan, adapter.dialect);
  if (statements.length === 1) return [await runWrite(adapter, statements[0], options)];
  if (statements.length === 0) return [];
  return await adapter.transaction(async (tx) => {
    const results = [];
    for (const statement of statements) results.push(await runWrite(tx, statement, options));
    return results;
  });
}

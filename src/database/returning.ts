/** Gives back the rows that a write touched, by RETURNING or, where there is none, by reading them in its transaction. */
import { QueryError, UniqueViolationError } from "../errors/errors.ts";
import { allOf, anyOf, column, compare, encoded, keyword, list, spell } from "../sql/expressions.ts";
import { tableLabel } from "../sql/table.ts";
import type { Delete, Expr, Insert, Select, Selection, TableName, Update } from "../sql/tree.ts";
import type { Adapter, RunOptions } from "./adapter.ts";
import type { DriverResult } from "./driver.ts";

/** How to find a row again. */
export interface RowKey {
  readonly columns: readonly string[];
  /** The one column that the database numbers. */
  readonly identity?: string;
}

export interface WriteOptions extends RunOptions {
  /** Without it, the database is asked when there is need. */
  readonly key?: RowKey;
}

export type ValuesInsert = Insert & { readonly rows: readonly (readonly (Expr | undefined)[])[] };

const REREAD_SIZE = 200;

async function keyOf(adapter: Adapter, table: TableName, { key }: WriteOptions): Promise<RowKey> {
  const [found] = key ? [] : await adapter.dialect.introspect(adapter.rows, table);
  key ??= { columns: found?.primaryKey ?? [], identity: found?.columns.find((item) => item.identity)?.name };
  return key.columns.length > 0 ? key : cannotFind(adapter, table, "it has no primary key");
}

function cannotFind(adapter: Adapter, table: TableName, reason: string): never {
  throw new QueryError(
    `${adapter.dialect.name} has no RETURNING for this write, and Rex cannot read the rows of ${tableLabel(table)} ` +
      `back: ${reason}.`,
  );
}

function matching(columns: readonly string[], values: readonly Expr[]): Expr {
  return allOf(columns.map((name, i) => compare(column(name), "=", values[i])));
}

/** A locking read sees the newest row, where a plain one might see the transaction's older snapshot. */
function locked(table: TableName, columns: readonly Selection[], where: Expr | undefined): Select {
  return { kind: "select", columns, source: { from: table }, where, lock: { mode: "update" } };
}

async function reread(
  adapter: Adapter,
  { table, returning }: Insert | Update,
  conditions: readonly Expr[],
  options: WriteOptions,
): Promise<DriverResult> {
  const results: DriverResult[] = [];
  for (let i = 0; i < conditions.length; i += REREAD_SIZE) {
    const some = conditions.slice(i, i + REREAD_SIZE);
    const position = spell`CASE ${list(some.map((item, n) => spell`WHEN ${item} THEN ${keyword(`${n}`)}`), " ")} END`;
    const orderBy = some.length > 1 ? [{ expr: position, descending: false, nullable: false }] : undefined;
    results.push(await adapter.run({ ...locked(table, returning!, anyOf(some)), orderBy }, options));
  }
  const rows = results.flatMap((result) => result.rows);
  return { rows, rowCount: rows.length, columns: results[0]?.columns };
}

async function insertThenRead(tx: Adapter, insert: ValuesInsert, options: WriteOptions): Promise<DriverResult> {
  const { table, conflict } = insert;
  const lookUp = (row: readonly (Expr | undefined)[], columns: readonly string[]): Expr | undefined => {
    const values = columns.map((name) => row[insert.columns.indexOf(name)]);
    const known = values.every((item) => item?.kind === "value" && item.value !== null);
    return known ? matching(columns, values as Expr[]) : undefined;
  };
  const byConflict = insert.rows.map((row) => conflict && lookUp(row, conflict.columns));
  const key = byConflict.includes(undefined) ? await keyOf(tx, table, options) : { columns: [] };
  const known = insert.rows.map((row, i) =>
    byConflict[i] ? allOf([byConflict[i], conflict!.where]) : lookUp(row, key.columns)
  );
  const plain = { ...insert, returning: undefined };
  if (!known.includes(undefined)) await tx.run(plain, options);
  else {
    // The ids of a many-row INSERT cannot be inferred from the first, so each row goes alone.
    for (const [i, row] of insert.rows.entries()) {
      const single = { ...plain, rows: [row], conflict: byConflict[i] && conflict };
      const { insertId } = await tx.run(single, options);
      if (!known[i] && !key.identity) cannotFind(tx, table, "give each row its key, as a value");
      known[i] ??= matching([key.identity!], [encoded(insertId)]);
    }
  }
  const result = await reread(tx, insert, known as Expr[], options);
  if (result.rowCount === known.length) return result;
  if (!conflict) cannotFind(tx, table, "the database stored another key than the one given");
  throw new UniqueViolationError(
    `The upsert into ${tableLabel(table)} clashed on another unique key than (${conflict.columns.join(", ")}).`,
    { table: table.name },
  );
}

async function updateThenRead(tx: Adapter, update: Update, options: WriteOptions): Promise<DriverResult> {
  const { table, where } = update;
  const { columns } = await keyOf(tx, table, options);
  const assigned = columns.map((name) => update.set.find((item) => item.column === name)?.value);
  if (assigned.some((item) => item && item.kind !== "value")) cannotFind(tx, table, "an expression changes its key");
  const before = await tx.run(locked(table, columns.map((name) => ({ expr: column(name) })), where), options);
  const { rowCount } = await tx.run({ ...update, returning: undefined }, options);
  const conditions = before.rows.map((row) => matching(columns, row.map((item, i) => assigned[i] ?? encoded(item))));
  return { ...await reread(tx, update, conditions, options), rowCount };
}

async function readThenDelete(tx: Adapter, statement: Delete, options: WriteOptions): Promise<DriverResult> {
  const before = await tx.run(locked(statement.table, statement.returning!, statement.where), options);
  return { ...before, rowCount: (await tx.run({ ...statement, returning: undefined }, options)).rowCount };
}

export function runWrite(
  adapter: Adapter,
  statement: ValuesInsert | Update | Delete,
  options: WriteOptions = {},
): Promise<DriverResult> {
  const kind = statement.kind === "insert" && statement.conflict ? "upsert" : statement.kind;
  if (!statement.returning || adapter.dialect.supports.returning.includes(kind)) return adapter.run(statement, options);
  return adapter.transaction((tx) => {
    if (statement.kind === "insert") return insertThenRead(tx, statement, options);
    return statement.kind === "update"
      ? updateThenRead(tx, statement, options)
      : readThenDelete(tx, statement, options);
  }, { retries: 3 });
}

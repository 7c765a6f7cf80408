/** Gives back the rows that a write touched, by RETURNING or, where there is none, by reading them in its transaction. */
import { QueryError } from "../errors/errors.ts";
import { allOf, anyOf, column, compare, encoded, keyword, list, spell, value } from "../sql/expressions.ts";
import { type ColumnDescription, tableLabel } from "../sql/table.ts";
import type { Delete, Expr, Insert, Select, Selection, TableName, Update } from "../sql/tree.ts";
import type { Adapter, RunOptions } from "./adapter.ts";
import { batchesOf } from "./batches.ts";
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

/** How many rows one statement names by their keys. */
const CHUNK = 200;

interface StoredKey extends RowKey {
  /** All the table's columns, if the database was asked. */
  readonly described?: readonly ColumnDescription[];
}

async function storedKey(adapter: Adapter, table: TableName): Promise<StoredKey> {
  const [found] = await adapter.dialect.introspect(adapter.rows, table);
  const described = found?.columns;
  return { columns: found?.primaryKey ?? [], identity: described?.find((item) => item.identity)?.name, described };
}

function cannotFind(table: TableName, reason: string): never {
  throw new QueryError(
    `Cannot return the written rows of ${tableLabel(table)}: ${reason}. ` +
      "This database has no RETURNING for such a write, so Rex has to find them again.",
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
  for (const some of batchesOf(conditions, CHUNK)) {
    const position = spell`CASE ${list(some.map((item, n) => spell`WHEN ${item} THEN ${keyword(`${n}`)}`), " ")} END`;
    const orderBy = some.length > 1 ? [{ expr: position, descending: false, nullable: false }] : undefined;
    results.push(await adapter.run({ ...locked(table, returning!, anyOf(some)), orderBy }, options));
  }
  const rows = results.flatMap((result) => result.rows);
  return { rows, rowCount: rows.length, columns: results[0]?.columns };
}

function constantDefault(description: ColumnDescription | undefined): Expr | undefined {
  return description?.default?.kind === "value" ? value(description.default.value, description) : undefined;
}

/** Finds a row by what it was given for these columns, or their constant defaults, unless one cannot be known. */
function lookUp(insert: ValuesInsert, row: ValuesInsert["rows"][number], key: StoredKey): Expr | undefined {
  const { columns, described } = key;
  const values = columns.map((name) =>
    row[insert.columns.indexOf(name)] ?? constantDefault(described?.find((item) => item.name === name))
  );
  const known = values.every((item) => item && (item.kind !== "value" || item.value !== null));
  return known && columns.length > 0 ? matching(columns, values as Expr[]) : undefined;
}

async function insertThenRead(tx: Adapter, insert: ValuesInsert, options: WriteOptions): Promise<DriverResult> {
  const { table, conflict, rows } = insert;
  const byConflict = rows.map((row) => conflict && lookUp(insert, row, { columns: conflict.columns }));
  const findAll = (key: StoredKey): (Expr | undefined)[] =>
    rows.map((row, i) => byConflict[i] ? allOf([byConflict[i], conflict!.where]) : lookUp(insert, row, key));
  const given = options.key ?? { columns: [] };
  // A model need not declare that its table numbers the key, or gives a part of it a default.
  const key = given.identity || !findAll(given).includes(undefined) ? given : await storedKey(tx, table);
  const known = findAll(key);
  const plain = { ...insert, returning: undefined };
  if (!known.includes(undefined)) await tx.run(plain, options);
  else {
    const { identity } = key;
    if (!identity) cannotFind(table, "it needs a primary key that is generated, or given for each row");
    // The ids of a many-row INSERT cannot be inferred from the first, so each row goes alone.
    for (const [i, row] of rows.entries()) {
      const { insertId } = await tx.run({ ...plain, rows: [row], conflict: byConflict[i] && conflict }, options);
      known[i] ??= matching([identity], [encoded(insertId)]);
    }
  }
  const result = await reread(tx, insert, known as Expr[], options);
  if (result.rowCount === rows.length) return result;
  return cannotFind(
    table,
    conflict
      ? `(${conflict.columns.join(", ")}) must have a unique index, and each row a value of its own there`
      : "the database stored another key than the one given",
  );
}

/**
 * Locks the rows that a write matches, and then writes just those. Repeating its condition could reach a row that
 * was committed in between, which would be written and not returned.
 */
async function writeLocked(
  tx: Adapter,
  statement: Update | Delete,
  key: readonly string[],
  wanted: readonly Selection[],
  options: WriteOptions,
): Promise<DriverResult> {
  const selected = [...wanted, ...key.map((name) => ({ expr: column(name) }))];
  const before = await tx.run(locked(statement.table, selected, statement.where), options);
  const keys = before.rows.map((row) => matching(key, row.slice(-key.length).map(encoded)));
  for (const some of batchesOf(keys, CHUNK)) {
    await tx.run({ ...statement, where: anyOf(some), returning: undefined }, options);
  }
  return before;
}

async function updateThenRead(tx: Adapter, update: Update, options: WriteOptions): Promise<DriverResult> {
  const { table } = update;
  const { columns } = options.key ?? await storedKey(tx, table);
  if (columns.length === 0) cannotFind(table, "it has no primary key");
  const assigned = columns.map((name) => update.set.find((item) => item.column === name)?.value);
  if (assigned.some((item) => item && item.kind !== "value")) cannotFind(table, "an expression changes its key");
  const { rows, rowCount } = await writeLocked(tx, update, columns, [], options);
  const conditions = rows.map((row) => matching(columns, row.map((item, i) => assigned[i] ?? encoded(item))));
  return { ...await reread(tx, update, conditions, options), rowCount };
}

async function readThenDelete(tx: Adapter, statement: Delete, options: WriteOptions): Promise<DriverResult> {
  const { columns: key } = options.key ?? await storedKey(tx, statement.table);
  if (key.length === 0) cannotFind(statement.table, "it has no primary key");
  const { rows, rowCount, columns } = await writeLocked(tx, statement, key, statement.returning!, options);
  return { rows: rows.map((row) => row.slice(0, -key.length)), rowCount, columns: columns?.slice(0, -key.length) };
}

export function runWrite(
  adapter: Adapter,
  statement: ValuesInsert | Update | Delete,
  options: WriteOptions = {},
): Promise<DriverResult> {
  const kind = statement.kind === "insert" && statement.conflict ? "upsert" : statement.kind;
  if (adapter.dialect.supports.returning.includes(kind)) return adapter.run(statement, options);
  if (!statement.returning) {
    const written = adapter.run(statement, options);
    // Such a database counts twice a row that an upsert changed.
    const writesAll = statement.kind === "insert" && statement.conflict?.set.length;
    return writesAll ? written.then((result) => ({ ...result, rowCount: statement.rows.length })) : written;
  }
  return adapter.transaction((tx) => {
    if (statement.kind === "insert") return insertThenRead(tx, statement, options);
    return statement.kind === "update"
      ? updateThenRead(tx, statement, options)
      : readThenDelete(tx, statement, options);
  }, { retries: 3 });
}

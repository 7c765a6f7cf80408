/** What a change would do to the rows that a table holds. */
import { DatabaseError } from "../../errors/errors.ts";
import type { Alteration } from "../../sql/alteration.ts";
import { decoderOf } from "../../sql/codecs.ts";
import { convertValue, sameForm, widens } from "../../sql/conversion.ts";
import { allOf, asTable, column, encoded, isNull, keyword, list, negate, spell, value } from "../../sql/expressions.ts";
import { InvalidValue } from "../../sql/forms.ts";
import { type ColumnDescription, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { Expr, Select, TableName } from "../../sql/tree.ts";
import { DEFAULT_LENGTH, TEXT, typeOf } from "../../sql/value_type.ts";
import type { Adapter } from "../adapter.ts";

const BATCH = 5000;
/** From about here on, a lock for the length of a scan is one that users notice. */
const LARGE = 50_000;

export function rowsText(count: number): string {
  return `${count} row${count === 1 ? "" : "s"}`;
}

export async function countRows(adapter: Adapter, table: TableName, where?: Expr, limit?: number): Promise<number> {
  const from = { schema: table.schema, name: table.name };
  const rows: Select = {
    kind: "select",
    columns: [{ expr: keyword("1"), alias: "one" }],
    source: { from },
    where,
    limit,
  };
  // A dry run gives no row for a table that is still to come.
  const [[count] = [0]] = await adapter.rows({ ...asTable(rows), columns: [{ expr: keyword("COUNT(*)") }] });
  return Number(count);
}

/** Leaves out, in SQL, the text that surely fits. */
function doubtful(from: ColumnDescription, to: ColumnDescription): Expr | undefined {
  if (from.array || from.native || !sameForm(from, TEXT)) return undefined;
  if (to.type === "varchar") return spell`LENGTH(${column(from.name)}) > ${value(to.length ?? DEFAULT_LENGTH)}`;
  if (to.type !== "enum" || from.type !== "enum") return undefined;
  return spell`${column(from.name)} NOT IN (${list(to.values!.map((choice) => value(choice)))})`;
}

async function* storedValues(
  adapter: Adapter,
  table: TableDescription,
  name: string,
  where: Expr,
): AsyncGenerator<unknown> {
  // Only these types are sure to come back from the driver as it can be bound again.
  const key = table.columns.find((item) =>
    table.primaryKey.length === 1 && item.name === table.primaryKey[0] && /^(integer|bigint|uuid)$/.test(item.type)
  );
  const order = table.primaryKey.length > 0 ? table.primaryKey : adapter.dialect.alter.rowAddress ?? [];
  let last: unknown;
  for (let offset = 0;; offset += BATCH) {
    const rows = await adapter.rows({
      kind: "select",
      columns: [name, key?.name ?? name].map((item) => ({ expr: column(item) })),
      source: { from: { schema: table.schema, name: table.name } },
      where: allOf([where, key && offset > 0 ? spell`${column(key.name)} > ${encoded(last)}` : undefined]),
      orderBy: order.map((item) => ({ expr: column(item), descending: false, nullable: false })),
      limit: BATCH,
      offset: key ? undefined : offset,
    });
    for (const [stored] of rows) yield stored;
    if (rows.length < BATCH) return;
    last = rows.at(-1)![1];
  }
}

export interface Misfits {
  readonly count: number;
  /** What is wrong with the first, as in "must be at most 5 characters long". */
  readonly problem?: string;
  /** The database gave up at the first, so there may be more. */
  readonly atLeast?: boolean;
}

/** The values that the new type could not hold whole. */
export async function findMisfits(
  adapter: Adapter,
  table: TableDescription,
  from: ColumnDescription,
  to: ColumnDescription,
): Promise<Misfits> {
  const misfits = await unconvertible(adapter, table, from, to);
  const lossy = adapter.dialect.alter.lossy?.(from, to);
  if (misfits.count > 0 || !lossy) return misfits;
  if (await countRows(adapter, table, negate(isNull(column(from.name))), 1) === 0) return misfits;
  const count = (on: Adapter): Promise<number> => countRows(on, table, lossy);
  try {
    // A savepoint keeps the transaction alive when a cast fails.
    const needsSavepoint = adapter.inTransaction && adapter.dialect.supports.transactionalDdl;
    return {
      count: await (needsSavepoint ? adapter.transaction(count) : count(adapter)),
      problem: "would be cut or rounded",
    };
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    return { count: 1, atLeast: true, problem: `is refused by the database (${error.message})` };
  }
}

async function unconvertible(
  adapter: Adapter,
  table: TableDescription,
  from: ColumnDescription,
  to: ColumnDescription,
): Promise<Misfits> {
  if (widens(from, to)) return { count: 0 };
  const [before, after] = [from, to].map((type) => ({ ...typeOf(type), conversion: undefined }));
  const decode = decoderOf(adapter.dialect, before);
  const where = allOf([negate(isNull(column(from.name))), doubtful(from, to)]);
  let [count, problem] = [0, undefined as string | undefined];
  for await (const stored of storedValues(adapter, table, from.name, where)) {
    try {
      convertValue(decode(stored), before, after);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      count++;
      problem ??= error.message;
    }
  }
  return { count, problem };
}

export function misfitText(subject: string, { count, problem, atLeast }: Misfits): string {
  return `${subject} has ${atLeast ? "at least " : ""}${
    rowsText(count)
  } that the new type cannot hold: a value ${problem}. ` +
    `Nothing is cut or rounded, so update or delete those rows first.`;
}

/** Whether the rows that exist would have no value for a new column. */
export function lacksValue({ nullable, default: initial, identity, computed }: ColumnDescription): boolean {
  return !nullable && !initial && !identity && !computed;
}

/** Says so if the change would keep the writers of a large table waiting. `rows` is the table's name now. */
export async function lockWarning(
  adapter: Adapter,
  table: TableDescription,
  change: Alteration,
  safeForm: string,
  rows: TableName = table,
): Promise<string | undefined> {
  const blocking = adapter.dialect.alter.blocking?.(table, change);
  if (!blocking || await countRows(adapter, rows, undefined, LARGE) < LARGE) return undefined;
  const advice = blocking.avoidable ? safeForm : "There is no form of it that does not, so run it at a quiet time.";
  return `${tableLabel(table)} has ${LARGE} rows or more, and its writes are blocked while this ${blocking.while}. ` +
    advice;
}

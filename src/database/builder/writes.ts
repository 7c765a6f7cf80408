/** What the builders of INSERT, UPDATE and DELETE share. */
import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import { toOperand } from "../../sql/sql.ts";
import type { Expr } from "../../sql/tree.ts";
import type { QueryResult } from "../contract.ts";
import type { DriverResult } from "../driver.ts";
import { toObjects } from "../rows.ts";
import type { Item } from "./grammar.ts";
import { resultColumns } from "./select_list.ts";

/** A row's values by column. One that is `undefined` is not written. */
export function cellsOf(row: unknown): Map<string, Expr> {
  if (!isPlainObject(row)) throw new QueryError(`A row is an object of values by column name, not ${kindOf(row)}.`);
  return new Map(Object.entries(row).flatMap(([name, item]) => item === undefined ? [] : [[name, toOperand(item)]]));
}

export function resultOf<R>(results: readonly DriverResult[], returning: readonly Item[] | undefined): QueryResult<R> {
  return {
    rows: results.flatMap(({ rows, columns = [] }) =>
      returning ? toObjects(rows, resultColumns(returning, columns)) as R[] : []
    ),
    rowCount: results.reduce((sum, { rowCount }) => sum + rowCount, 0),
  };
}

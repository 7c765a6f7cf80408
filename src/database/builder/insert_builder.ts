import { QueryError } from "../../errors/errors.ts";
import { checkOptions, quoted, suggest } from "../../errors/hints.ts";
import { compile, type CompiledStatement } from "../../sql/compiler.ts";
import { column, spelled } from "../../sql/expressions.ts";
import type { Conflict, TableName } from "../../sql/tree.ts";
import { signalOf } from "../arguments.ts";
import { chooseAdapter } from "../choose_adapter.ts";
import type { DatabaseAdapter, ExecuteOptions, QueryResult, Row } from "../contract.ts";
import { type Cells, type InsertPlan, insertRows, insertStatements } from "../insert_rows.ts";
import type { Item } from "./grammar.ts";
import { returnedItems, type Selectable, selectionsOf } from "./select_list.ts";
import { cellsOf, resultOf } from "./writes.ts";

/**
 * One row or many, each by column name.
 * @internal
 */
export type InsertRows = Readonly<Row> | readonly Readonly<Row>[];

/**
 * How an upsert treats a row that is there already.
 * @internal
 */
export interface UpsertColumns {
  /** The unique columns that identify it. */
  readonly on: readonly string[];
  /** The columns to overwrite. The default is all that were given; an empty list leaves the row alone. */
  readonly update?: readonly string[];
}

function conflictOf(table: TableName, rows: readonly Cells[], options: UpsertColumns): (row: Cells) => Conflict {
  checkOptions("upsert", options, ["on", "update"], QueryError);
  if (!Array.isArray(options.on) || options.on.length === 0 || !Array.isArray(options.update ?? [])) {
    throw new QueryError(`upsert needs lists of columns: { on: ["email"] }, and optionally { update: ["name"] }.`);
  }
  const [on, update] = [[...options.on], options.update && [...options.update]];
  const absent = rows.length > 0 ? update?.find((name) => !rows.some((row) => row.has(name))) : undefined;
  if (absent !== undefined) {
    throw new QueryError(
      `Cannot update ${quoted(absent)} in an upsert: no row has it. ${suggest(`${absent}`, rows[0].keys())}`,
    );
  }
  return (row) => {
    const names = (update ?? [...row.keys()]).filter((name) => row.has(name) && !on.includes(name));
    // Writing a column to itself makes the row count, and come back from RETURNING.
    if (names.length === 0) return { columns: on, set: [{ column: on[0], value: column(on[0], table.name) }] };
    const set = names.map((name) => ({ column: name, value: spelled(({ spelling }) => spelling.incoming(name)) }));
    return { columns: on, set };
  };
}

/**
 * An INSERT or an upsert, from `QueryBuilder`.
 * @internal
 */
export class InsertBuilder {
  readonly #plan: InsertPlan;
  readonly #returning?: readonly Item[];

  private constructor(plan: InsertPlan, returning?: readonly Item[]) {
    this.#plan = { ...plan, returning: returning && selectionsOf(returning) };
    this.#returning = returning;
  }

  static into(table: TableName, rows: InsertRows, upsert?: UpsertColumns): InsertBuilder {
    const cells = Array.isArray(rows) ? Array.from(rows, cellsOf) : [cellsOf(rows)];
    return new InsertBuilder({ table, rows: cells, conflict: upsert && conflictOf(table, cells, upsert) });
  }

  /** The columns to give back for each row, in the rows' order. */
  returning(...columns: (Selectable | readonly Selectable[])[]): InsertBuilder {
    return new InsertBuilder(this.#plan, returnedItems(columns, this.#plan.table.name));
  }

  toSQL(adapter?: DatabaseAdapter): CompiledStatement {
    const { dialect } = chooseAdapter(adapter);
    const statements = insertStatements(this.#plan, dialect);
    if (statements.length === 1) return compile(statements[0], dialect);
    throw new QueryError(
      `toSQL gives one statement, and these rows take ${statements.length}. Watch what is sent with adapter.onQuery.`,
    );
  }

  async execute<R = Row>(adapter?: DatabaseAdapter, options: ExecuteOptions = {}): Promise<QueryResult<R>> {
    const signal = signalOf(options);
    const results = await insertRows(chooseAdapter(adapter), this.#plan, { signal, describe: true });
    // Databases count an upsert's rows in different ways.
    return { ...resultOf<R>(results, this.#returning), rowCount: this.#plan.rows.length };
  }
}

import { QueryError } from "../../errors/errors.ts";
import { compile, type CompiledStatement } from "../../sql/compiler.ts";
import { ALWAYS } from "../../sql/expressions.ts";
import { tableLabel } from "../../sql/table.ts";
import type { Delete, Expr, TableName, Update } from "../../sql/tree.ts";
import { signalOf } from "../arguments.ts";
import { chooseAdapter } from "../choose_adapter.ts";
import type { DatabaseAdapter, ExecuteOptions, QueryResult, Row } from "../contract.ts";
import { runWrite } from "../returning.ts";
import { Filterable } from "./conditions.ts";
import type { Item } from "./grammar.ts";
import { returnedItems, type Selectable, selectionsOf } from "./select_list.ts";
import { cellsOf, resultOf } from "./writes.ts";

interface State {
  readonly statement: Update | Delete;
  readonly returning?: readonly Item[];
  readonly all?: boolean;
}

/**
 * An UPDATE or a DELETE, from `QueryBuilder`. It refuses to run without a condition or `all()`.
 * @internal
 */
export class ChangeBuilder extends Filterable<ChangeBuilder> {
  readonly #state: State;

  private constructor(state: State) {
    super();
    this.#state = state;
  }

  static update(table: TableName, values: Readonly<Row>): ChangeBuilder {
    const set = Array.from(cellsOf(values), ([column, value]) => ({ column, value }));
    if (set.length === 0) throw new QueryError(`The update of ${tableLabel(table)} has no value to write.`);
    return new ChangeBuilder({ statement: { kind: "update", table, set } });
  }

  static delete(table: TableName): ChangeBuilder {
    return new ChangeBuilder({ statement: { kind: "delete", table } });
  }

  /** Says that reaching every row is intended. */
  all(): ChangeBuilder {
    return new ChangeBuilder({ ...this.#state, all: true });
  }

  /** The columns to give back for each row that was written. */
  returning(...columns: (Selectable | readonly Selectable[])[]): ChangeBuilder {
    return new ChangeBuilder({ ...this.#state, returning: returnedItems(columns, this.#state.statement.table.name) });
  }

  toSQL(adapter?: DatabaseAdapter): CompiledStatement {
    return compile(this.#statement(), chooseAdapter(adapter).dialect);
  }

  async execute<R = Row>(adapter?: DatabaseAdapter, options: ExecuteOptions = {}): Promise<QueryResult<R>> {
    const signal = signalOf(options);
    const result = await runWrite(chooseAdapter(adapter), this.#statement(), { signal, describe: true });
    return resultOf([result], this.#state.returning);
  }

  protected override get condition(): Expr | undefined {
    return this.#state.statement.where;
  }

  protected override withCondition(where: Expr | undefined): ChangeBuilder {
    return new ChangeBuilder({ ...this.#state, statement: { ...this.#state.statement, where } });
  }

  #statement(): Update | Delete {
    const { statement, returning, all } = this.#state;
    if (!all && (statement.where ?? ALWAYS) === ALWAYS) {
      const table = tableLabel(statement.table);
      throw new QueryError(
        `This would ${statement.kind} every row of ${table}. Add where(…), or all() if you mean it.`,
      );
    }
    return { ...statement, returning: returning && selectionsOf(returning) };
  }
}

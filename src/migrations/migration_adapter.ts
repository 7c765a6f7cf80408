import { Adapter } from "../database/adapter.ts";
import type { ExecuteOptions, QueryResult, Row, TransactionOptions } from "../database/contract.ts";
import type { Step } from "../database/keep_capture.ts";
import { prepareRaw } from "../database/raw.ts";
import { splitScript } from "../sql/script.ts";
import type { Sql } from "../sql/sql.ts";

/** The adapter that a migration gets. It takes scripts apart, so that each statement can be seen to. */
export class MigrationAdapter extends Adapter {
  readonly #step: Step;

  constructor(base: Adapter, step: Step) {
    super(base.database, { root: base, outer: base, session: base.session, background: false });
    this.#step = step;
  }

  override async execute<R = Row>(
    input: string | Sql,
    second?: readonly unknown[] | ExecuteOptions,
    third?: ExecuteOptions,
  ): Promise<QueryResult<R>> {
    const { request: { sql, script, signal } } = prepareRaw(input, second, third, this.dialect, this.session);
    let result: QueryResult = { rows: [], rowCount: 0 };
    for (const statement of splitScript(sql, this.dialect.lexicon)) {
      const run = (): Promise<QueryResult> =>
        script ? super.execute(statement.text, [], { signal }) : super.execute(input, second, third);
      result = await this.#step(statement, run);
    }
    return result as QueryResult<R>;
  }

  override transaction<T>(work: (tx: Adapter) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    return super.transaction((tx) => work(new MigrationAdapter(tx, this.#step)), options);
  }
}

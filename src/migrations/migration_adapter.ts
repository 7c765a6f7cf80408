import { Adapter, type RunOptions } from "../database/adapter.ts";
import { withAmbient } from "../database/ambient.ts";
import type { ExecuteOptions, ManualTransaction, QueryResult, Row, TransactionOptions } from "../database/contract.ts";
import type { DriverResult } from "../database/driver.ts";
import type { Step } from "../database/keep_capture.ts";
import { prepareRaw } from "../database/raw.ts";
import type { BuilderContext } from "../database/schema/workshop.ts";
import { SchemaBuilder } from "../database/schema_builder.ts";
import type { Session } from "../database/session.ts";
import { compile } from "../sql/compiler.ts";
import { splitScript } from "../sql/script.ts";
import type { Sql } from "../sql/sql.ts";
import type { Statement } from "../sql/tree.ts";
import type { LooseEnds } from "./loose_ends.ts";
import type { Send } from "./sent.ts";

/** How a runner watches over a migration. */
export interface Oversight {
  /** Gets every statement, the models' too, before `step` does. */
  readonly send: Send;
  readonly looseEnds: LooseEnds;
  /** The transaction around the migration is the runner's affair, and the migration is told of none. */
  readonly hidesTransaction?: boolean;
  /** Where no write is sent, SQL is checked as if it went to this session. */
  readonly checkedFor?: Session;
}

/** The adapter that a migration gets. It takes scripts apart, so that each statement can be seen to. */
export class MigrationAdapter extends Adapter {
  readonly #base: Adapter;
  readonly #step: Step;
  readonly #context?: BuilderContext;
  readonly #oversight?: Oversight;

  constructor(base: Adapter, step: Step, context?: BuilderContext, oversight?: Oversight) {
    super(base.database, { root: base, outer: base, session: base.session, background: false });
    this.#base = base;
    this.#step = step;
    this.#context = context;
    this.#oversight = oversight;
  }

  override get schema(): SchemaBuilder {
    const builder = new SchemaBuilder(this, this.#context ?? {});
    return this.#oversight?.looseEnds.watchCalls(builder) ?? builder;
  }

  override get inTransaction(): boolean {
    return !this.#oversight?.hidesTransaction && super.inTransaction;
  }

  /** An instance that outlives its transaction must not slip out from under the runner. */
  override get lasting(): Adapter {
    const lasting = this.#base.lasting;
    return lasting === this.#base ? this : this.#around(lasting);
  }

  override afterCommit(callback: () => unknown): Promise<void> {
    return this.#base.afterCommit(callback);
  }

  override execute<R = Row>(
    input: string | Sql,
    second?: readonly unknown[] | ExecuteOptions,
    third?: ExecuteOptions,
  ): Promise<QueryResult<R>> {
    const running = this.#execute(input, second, third) as Promise<QueryResult<R>>;
    return this.#oversight?.looseEnds.watch(running) ?? running;
  }

  override async run(tree: Statement, options?: RunOptions): Promise<DriverResult> {
    const run = (): Promise<DriverResult> => super.run(tree, options);
    if (!this.#oversight) return await run();
    const { sql, params } = compile(tree, this.dialect);
    const [{ head }] = splitScript(sql, this.dialect.lexicon);
    const sent = { text: sql, head, placeholders: params.length, params, tree };
    return await this.#within(() => this.#oversight!.send(sent, run));
  }

  override transaction<T>(work: (tx: Adapter) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    const running = super.transaction((tx) => work(this.#around(tx)), this.#oversight?.checkedFor ? {} : options);
    return this.#oversight?.looseEnds.watch(running) ?? running;
  }

  override async begin(options?: Omit<TransactionOptions, "retries">): Promise<ManualTransaction> {
    const tx = await super.begin(options) as ManualTransaction & Adapter;
    const { commit, rollback } = tx;
    return Object.assign(this.#around(tx), { commit, rollback, [Symbol.asyncDispose]: rollback });
  }

  /** What is sent along with a statement has to join the same transaction, also one from `begin`. */
  #within<T>(work: () => T): T {
    return withAmbient({ session: this.session }, work);
  }

  #around(base: Adapter): MigrationAdapter {
    return new MigrationAdapter(base, this.#step, this.#context, this.#oversight);
  }

  async #execute(
    input: string | Sql,
    second: readonly unknown[] | ExecuteOptions | undefined,
    third: ExecuteOptions | undefined,
  ): Promise<QueryResult> {
    const session = this.#oversight?.checkedFor ?? this.session;
    const { request: { sql, params, script, signal } } = prepareRaw(input, second, third, this.dialect, session);
    let result: QueryResult = { rows: [], rowCount: 0 };
    for (const statement of splitScript(sql, this.dialect.lexicon)) {
      const run = (): Promise<QueryResult> =>
        script ? super.execute(statement.text, [], { signal }) : super.execute(input, second, third);
      const stepped = (): Promise<QueryResult> => this.#step(statement, run);
      result = await this.#within(() => this.#oversight?.send({ ...statement, params }, stepped) ?? stepped());
    }
    return result;
  }
}

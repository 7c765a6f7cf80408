import { QueryError, TransactionError } from "../errors/errors.ts";
import { isPlainObject, kindOf } from "../errors/hints.ts";
import { compile } from "../sql/compiler.ts";
import type { Dialect } from "../sql/dialect.ts";
import { checkPlaceholderCount, compileText } from "../sql/placeholders.ts";
import { changesSchema, endsTransaction, opensTransaction, type ScriptStatement, splitScript } from "../sql/script.ts";
import { Sql } from "../sql/sql.ts";
import { signalOf } from "./arguments.ts";
import type { ExecuteOptions } from "./contract.ts";
import type { Request } from "./database.ts";
import type { Session } from "./session.ts";

/** Refuses what would end a transaction behind Rex's back, or leave one open for a stranger's statements to join. */
function checkTransactionControl(statements: ScriptStatement[], dialect: Dialect, session: Session | undefined): void {
  const controls = statements.filter((statement) => opensTransaction(statement) || endsTransaction(statement));
  const last = controls.at(-1);
  if (session && session.depth > 0) {
    if (last) {
      throw new TransactionError("This SQL already runs in a transaction. Remove its BEGIN, COMMIT or ROLLBACK.");
    }
    if (!dialect.supports.transactionalDdl && statements.some(changesSchema)) {
      throw new TransactionError(
        `${dialect.name} commits the open transaction when the schema changes. Run this statement outside it.`,
      );
    }
  } else if (!session && last && (opensTransaction(last) || statements.length === 1)) {
    throw new TransactionError(
      "A transaction cannot span calls to execute, which may each get another connection. " +
        "Use adapter.transaction(callback) or adapter.begin().",
    );
  }
}

/** Turns the arguments of `execute` into a request. */
export function prepareRaw(
  input: string | Sql,
  second: readonly unknown[] | ExecuteOptions | undefined,
  third: ExecuteOptions | undefined,
  dialect: Dialect,
  session: Session | undefined,
): { request: Request; changesSchema: boolean } {
  const isFragment = input instanceof Sql;
  const [params = [], options = {}] = isFragment && isPlainObject(second) ? [[], second] : [second, third];
  if (!isFragment && typeof input !== "string") {
    throw new QueryError(`execute takes SQL text or a sql\`…\` fragment, not ${kindOf(input)}.`);
  }
  if (!Array.isArray(params)) {
    throw new QueryError(`The parameters of execute must be an array, not ${kindOf(params)}.`);
  }
  if (isFragment && params.length > 0) throw new QueryError("A sql`…` fragment holds its own values. Pass no others.");
  const signal = signalOf(options);

  const compiled = isFragment
    ? compile(Sql.node(input), dialect)
    : params.length > 0
    ? compileText(input, params, dialect)
    : { sql: input, params };
  const statements = splitScript(compiled.sql, dialect.lexicon);
  const script = compiled.params.length === 0;
  if (!script && statements.length > 1) {
    throw new QueryError("SQL with parameters must be one statement. Send each by itself, inside a transaction.");
  }
  // SQLite would bind NULL to a placeholder that has no value. PostgreSQL refuses it, and has an operator "?".
  if (!dialect.supports.numberedParameters) {
    checkPlaceholderCount(statements.reduce((sum, { placeholders }) => sum + placeholders, 0), compiled.params.length);
  }
  checkTransactionControl(statements, dialect, session);
  return {
    request: { ...compiled, script, describe: true, signal },
    changesSchema: statements.some(changesSchema),
  };
}

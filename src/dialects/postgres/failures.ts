import type { ResolvedConfig } from "../../database/config.ts";
import { serverLabel } from "../../database/config.ts";
import type { DriverRequest } from "../../database/driver.ts";
import {
  acquireTimedOut,
  databaseFailure,
  type FailureKind,
  redact,
  statementTimedOut,
} from "../../database/failures.ts";
import {
  AbortError,
  ConnectionError,
  OrmError,
  QueryError,
  TimeoutError,
  TransactionError,
} from "../../errors/errors.ts";

interface DriverError extends Error {
  code?: string;
  severity?: string;
  detail?: string;
  table_name?: string;
  column_name?: string;
  constraint_name?: string;
}

const KINDS = new Map<string, FailureKind>([
  ["23505", "unique"],
  ["23503", "foreignKey"],
  ["23001", "foreignKey"],
  ["23502", "notNull"],
  ["23514", "check"],
  ["40001", "serialization"],
  ["40P01", "serialization"],
]);

const POOLER_HINT = `. Behind a pooler in transaction mode, such as PgBouncer, set the option "pooler: true".`;

/** The detail reads `Key (a, b)=(1, 2) …` in every language, but for the first word. */
function keyColumns(detail: string | undefined): string[] | undefined {
  return /^[^(]*\((.*?)\)=\(/s.exec(detail ?? "")?.[1].split(", ").map((name) => name.replace(/^"|"$/g, ""));
}

export function translate(thrown: unknown, config: ResolvedConfig, request?: Partial<DriverRequest>): OrmError {
  if (thrown instanceof OrmError) return thrown;
  const error = thrown as DriverError;
  const { code = "" } = error;
  const params = [...request?.params ?? [], ...error.severity ? [] : [config.password ?? null]];
  // A data error quotes the value, or a part of it, at its end.
  const message = redact(
    code.startsWith("22") ? error.message.replace(/(?<=[: ])["«„].*/s, '"…"') : error.message,
    params,
  );
  if (code === "57014" || code === "QUERY_TIMEOUT") {
    return request?.signal?.aborted ? new AbortError(request.signal) : statementTimedOut();
  }
  if (code === "QUEUE_TIMEOUT") return acquireTimedOut(config.acquireTimeout);
  if (code === "55P03") return new TimeoutError(`Another transaction holds a lock that this one needs: ${message}.`);
  if (code === "UNSAFE_TRANSACTION") {
    return new TransactionError("The SQL left a transaction open, so it was rolled back.");
  }
  if (code === "UNDEFINED_VALUE" || error instanceof TypeError) {
    return new QueryError(`A value cannot be bound: ${message}`);
  }
  // The protocol violation 08P01 also stands for a mistake in one statement.
  const lost = /^(08(?!P01)|28|57P|3D000|53300)/.test(code) || error.severity === "FATAL";
  if (lost || !error.severity) {
    const cause = Object.assign(new Error(message), { code });
    const fix = request ? "" : " Check that the server is running, and the host, port, name, user and password.";
    return new ConnectionError(`The connection to ${serverLabel(config)} failed: ${message || code}.${fix}`, { cause });
  }
  const kind = KINDS.get(code) ?? "other";
  return databaseFailure(kind, code === "26000" || code === "42P05" ? message + POOLER_HINT : message, {
    nativeCode: code,
    table: error.table_name,
    constraint: error.constraint_name,
    columns: error.column_name ? [error.column_name] : kind === "check" ? undefined : keyColumns(error.detail),
  });
}

import type { ResolvedConfig } from "../../database/config.ts";
import { serverLabel } from "../../database/config.ts";
import type { DriverRequest } from "../../database/driver.ts";
import {
  acquireTimedOut,
  databaseFailure,
  type FailureKind,
  leftTransactionOpen,
  redact,
  ServerFull,
  statementTimedOut,
} from "../../database/failures.ts";
import { knownPassword } from "../../database/password.ts";
import { storesValues, UnfitValue } from "../../database/unfit_value.ts";
import { AbortError, ConnectionError, OrmError, QueryError, TimeoutError } from "../../errors/errors.ts";
import { INSTALL_PGVECTOR } from "./vectors.ts";

interface DriverError extends Error {
  code?: string;
  severity?: string;
  detail?: string;
  routine?: string;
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

/** Too long, out of range, not in the database's encoding, and too large for an index. */
const UNFIT = ["22001", "22003", "22P05", "54000"];

function isUnfit({ code = "", routine = "" }: DriverError, sql: string | undefined): boolean {
  // A filter on an array of integers binds its values as the column's own type.
  return UNFIT.includes(code) && (storesValues(sql) || routine.startsWith("pg_strtoint"));
}

/** "Cached plan must not change result type". The routine's name is the same in every language. */
export function isStalePlan(thrown: unknown): boolean {
  const { code, routine } = thrown as DriverError;
  return code === "0A000" && routine === "RevalidateCachedQuery";
}

/** What to do about a failure whose own message does not say. */
function adviceFor(error: DriverError): string {
  const { code, message, severity } = error;
  if (!severity && /certificate/i.test(message)) {
    return `. In the option "ssl", give the server's authority as "ca", and the name on its certificate as "servername"`;
  }
  if (code === "26000" || code === "42P05" || /unsupported startup parameter: statement_timeout/.test(message)) {
    return `. Behind a pooler in transaction mode, such as PgBouncer, set the option "pooler: true"`;
  }
  if ((code === "42704" || code === "42501") && /"vector"/.test(message)) return `. ${INSTALL_PGVECTOR}`;
  return isStalePlan(error)
    ? ". Another program changed the table. The statement will be prepared afresh, so run the transaction again"
    : "";
}

function openingAdvice({ code = "", message }: DriverError): string {
  if (code === "3D000") return "Create the database, or correct its name.";
  if (code === "22023" || code === "42704") return "Correct that parameter, or take it out of the URL.";
  if (code.startsWith("28")) return "Check the user and password, and that the server admits them from here.";
  if (/\b(ssl|tls)\b/i.test(message)) return `Check that the option "ssl" suits the server.`;
  return "Check that the server is running, and the host, port, name, user and password.";
}

/** The detail reads `Key (a, b)=(1, 2) …` in every language, but for the first word. */
function keyColumns(detail: string | undefined): string[] | undefined {
  return /^[^(]*\((.*?)\)=\(/s.exec(detail ?? "")?.[1].split(", ").map((name) => name.replace(/^"|"$/g, ""));
}

export function translate(thrown: unknown, config: ResolvedConfig, request?: Partial<DriverRequest>): OrmError {
  if (thrown instanceof OrmError) return thrown;
  const error = thrown as DriverError;
  const { code = "" } = error;
  const params = [...request?.params ?? [], ...error.severity ? [] : [knownPassword(config)]];
  // A data error quotes the value, or a part of it, at its end. While connecting, it is about a setting.
  const message = redact(
    request && code.startsWith("22") ? error.message.replace(/(?<=[: ])["«„].*/s, '"…"') : error.message,
    params,
  ) + adviceFor(error);
  if (code === "57014" || code === "QUERY_TIMEOUT") {
    return request?.signal?.aborted ? new AbortError(request.signal) : statementTimedOut();
  }
  if (code === "QUEUE_TIMEOUT") return acquireTimedOut(config.acquireTimeout);
  if (code === "55P03") return new TimeoutError(`Another transaction holds a lock that this one needs: ${message}.`);
  if (code === "UNSAFE_TRANSACTION") return leftTransactionOpen();
  if (code === "UNDEFINED_VALUE" || error instanceof TypeError || error instanceof RangeError) {
    return new QueryError(`A value cannot be bound: ${message.replace(/\.?$/, ".")}`);
  }
  // The protocol violation 08P01 also stands for a mistake in one statement.
  const lost = /^(08(?!P01)|28|57P|3D000|53300)/.test(code) || error.severity === "FATAL";
  if (lost || !error.severity) {
    const cause = Object.assign(new Error(message), { code });
    // PgBouncer has no code of its own for this.
    if (code === "53300" || message.startsWith("no more connections allowed")) {
      return new ServerFull(`The connection to ${serverLabel(config)} failed: ${message}.`, { cause });
    }
    const fix = request ? "" : ` ${openingAdvice(error)}`;
    return new ConnectionError(`The connection to ${serverLabel(config)} failed: ${message || code}.${fix}`, { cause });
  }
  const kind = KINDS.get(code) ?? "other";
  // Any other detail may quote a value in the same shape.
  const namesKey = kind === "unique" || kind === "foreignKey";
  const failure = databaseFailure(kind, message, {
    nativeCode: code,
    table: error.table_name,
    constraint: error.constraint_name,
    columns: error.column_name ? [error.column_name] : namesKey ? keyColumns(error.detail) : undefined,
  });
  return isUnfit(error, request?.sql) ? new UnfitValue(failure) : failure;
}

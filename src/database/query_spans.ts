/** A statement's span, by OpenTelemetry's semantic conventions for database clients. */
import { DatabaseError } from "../errors/errors.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { Statement } from "../sql/tree.ts";
import type { ResolvedConfig } from "./config.ts";
import type { Request } from "./database.ts";
import type { DriverResult } from "./driver.ts";
import { failureWithoutValues, withoutLiterals } from "./statement_text.ts";
import { inSpan, type SpanOptions } from "./tracing.ts";

function tableOf(statement: Statement | undefined): string | undefined {
  if (statement?.kind !== "select") return statement && "table" in statement ? statement.table.name : undefined;
  const from = statement.source?.from;
  return from && ("kind" in from ? tableOf(from) : from.name);
}

export function traceStatement(
  { sql, statement }: Request,
  dialect: Dialect,
  { host, port, databaseName, databasePath }: ResolvedConfig,
  send: () => Promise<DriverResult>,
): Promise<DriverResult> {
  const text = withoutLiterals(sql, dialect);
  const system = dialect.telemetryName ?? dialect.name;
  const [operation, table] = [/^[a-z]+\b/i.exec(text)?.[0].toUpperCase(), tableOf(statement)];
  const summary = operation && table ? `${operation} ${table}` : operation;
  const attributes = {
    "db.system.name": system,
    "db.namespace": databaseName ?? databasePath,
    "db.collection.name": table,
    "db.operation.name": operation,
    "db.query.summary": summary,
    "db.query.text": text,
    "server.address": host,
    "server.port": port,
  };
  const explain: SpanOptions["explain"] = (error) => ({
    message: failureWithoutValues(error, text),
    attributes: { "db.response.status_code": error instanceof DatabaseError ? error.nativeCode : undefined },
  });
  return inSpan(summary ?? system, { kind: "client", attributes, explain }, async (span) => {
    const result = await send();
    span?.setAttributes({ "db.response.returned_rows": result.rows.length });
    return result;
  });
}

import { type ResolvedConfig, serverLabel } from "../../database/config.ts";
import { databaseFailure, type FailureKind, redact, ServerFull, statementTimedOut } from "../../database/failures.ts";
import { knownPassword } from "../../database/password.ts";
import { storesValues, UnfitValue } from "../../database/unfit_value.ts";
import {
  ConfigError,
  ConnectionError,
  type DatabaseErrorDetails,
  OrmError,
  QueryError,
  TimeoutError,
} from "../../errors/errors.ts";
import type { CompiledStatement } from "../../sql/compiler.ts";
import { hasLongList } from "./lists.ts";
import { NAME, OTHER_KEY_MARK } from "./spelling.ts";

export interface DriverError extends Error {
  code?: string;
  errno?: number;
  sqlState?: string;
  fatal?: boolean;
}

const KINDS = new Map<number, FailureKind>([
  ...[1062, 1586].map((errno) => [errno, "unique"] as const),
  ...[1216, 1217, 1451, 1452].map((errno) => [errno, "foreignKey"] as const),
  ...[1048, 1364].map((errno) => [errno, "notNull"] as const),
  ...[1020, 1213].map((errno) => [errno, "serialization"] as const),
  [3819, "check"],
]);

/** Out of range, not in the column's character set (1366, 3988), too long, and a sum that is out of range. */
const UNFIT = [1264, 1366, 1406, 1690, 3988];

const HINTS = new Map([
  [1038, "A value that is sorted, or JSON in a row that is, outgrew the server's sort_buffer_size. Raise that."],
  [1046, "Put the database's name in the URL, or in the option databaseName."],
  [1071, `A primary or foreign key holds at most 768 characters here. Lower its columns' "length".`],
  [1118, `A row's varchar columns share 16,383 characters here. Lower their "length", or declare some as "text".`],
  [1153, "Raise the server's max_allowed_packet."],
  [1170, `A primary or foreign key cannot be "text" or "bytes" here. Declare it as "varchar".`],
  ...[1832, 1833, 3780].map((errno) =>
    [errno, "Drop the foreign key, give both of its ends the same type, and add it again."] as const
  ),
  [1674, "Add the column as nullable, fill it with an UPDATE, and then change it."],
  [1419, "Set log_bin_trust_function_creators on the server, or create the triggers as a user who has SUPER."],
  [1461, `Raise the server's max_prepared_stmt_count, or set the option "pooler: true", which keeps none.`],
]);

const WRITTEN_TABLE = new RegExp(`^\\s*(?:insert\\s+into|update)\\s+(${NAME}|\\w+)`, "i");
const FOREIGN_KEY = new RegExp(`\\.(${NAME}), CONSTRAINT (${NAME}) FOREIGN KEY \\((.*?)\\) REFERENCES`);
/** MariaDB's wording. Its number, 4025, means something else to MySQL. */
const FAILED_CHECK = new RegExp(`^CONSTRAINT (${NAME}) failed for ${NAME}\\.(${NAME})`);

function nameOf(sql: string | undefined): string | undefined {
  return sql?.replace(/^`|`$/g, "").replaceAll("``", "`");
}

export function isConnectionLoss({ fatal, sqlState = "", errno = 0 }: DriverError): boolean {
  return fatal === true || sqlState.startsWith("08") || errno === 1927 || errno === 4031;
}

/** The server quotes a value cut short or escaped, where `redact` would not find it. */
function withoutValues({ message, sqlState = "", errno }: DriverError, params: readonly unknown[]): string {
  const quotesNames = sqlState.startsWith("42") && !(errno === 1064 && hasLongList(params));
  const kept = quotesNames || sqlState === "45000" || /^(Data too long|Out of range|Data truncated) /.test(message) ||
    [1048, 1364, 3819].includes(errno!) || (params.length === 0 && errno !== 1062);
  const ending = / for (key '[^']*'|column \S+ at row \d+)$/.exec(message)?.[0] ?? "";
  const start = message.slice(0, message.length - ending.length);
  return redact(kept ? message : start.replace(/(?<!\w)'.*/s, "'…'") + ending, params);
}

function detailsOf(kind: FailureKind, { message }: DriverError, sql: string): DatabaseErrorDetails {
  const table = nameOf(WRITTEN_TABLE.exec(sql)?.[1]);
  const quoted = /'(.*?)' (?:cannot|doesn't|is violated)/s.exec(message)?.[1];
  if (kind === "notNull") return { table, columns: quoted ? [quoted] : undefined };
  if (kind === "unique") {
    // MySQL puts the table's name before the index's.
    const key = /.* for key '(.*)'$/s.exec(message)?.[1];
    return { table, constraint: key?.startsWith(`${table}.`) ? key.slice(table!.length + 1) : key };
  }
  if (kind !== "check" && kind !== "foreignKey") return {};
  const [, check, checked] = FAILED_CHECK.exec(message) ?? [];
  if (kind === "check") return { table: nameOf(checked) ?? table, constraint: nameOf(check) ?? quoted };
  const [, child, constraint, columns] = FOREIGN_KEY.exec(message) ?? [];
  return {
    table: nameOf(child),
    constraint: nameOf(constraint),
    columns: columns?.split(", ").map((name) => nameOf(name)!),
  };
}

export function connectionFailure(thrown: unknown, config: ResolvedConfig, opening: boolean): OrmError {
  if (thrown instanceof OrmError) return thrown;
  const { message, code, errno, name } = thrown as DriverError;
  if (name === "NotCapable") return new ConfigError(`MySQL needs --allow-net and --allow-env. ${message}`);
  if (message.startsWith("The field name (")) return new QueryError(`${message} Give the column another alias.`);
  if (code === "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED") {
    return new ConfigError(
      `Cannot log in to ${serverLabel(config)} without TLS: the password would be sent under a key that anyone on ` +
        `the way could have replaced. Set "ssl", or on a network that you trust add allowPublicKeyRetrieval=true to the URL.`,
    );
  }
  if (code === "MYSQL_CLEAR_PASSWORD_NOT_ENABLED") {
    return new ConfigError(
      `Cannot log in to ${serverLabel(config)} without TLS: the server asks for the password in the clear. ` +
        `Set "ssl" to true or "require".`,
    );
  }
  const said = redact(message, [knownPassword(config)]).replace(/\.$/, "") || code;
  const isFull = errno === 1040 || errno === 1203 || (errno === 1226 && message.includes("max_user_connections"));
  const fix = opening && !isFull
    ? "Check that the server is running, and the host, port, name, user and password."
    : HINTS.get(errno!);
  const Failure = isFull ? ServerFull : ConnectionError;
  return new Failure(`The connection to ${serverLabel(config)} failed: ${said}.${fix ? ` ${fix}` : ""}`, {
    cause: Object.assign(new Error(said), { code }),
  });
}

/** `indexColumns` looks up what the server's message leaves out. */
export async function statementFailure(
  error: DriverError,
  { sql, params }: CompiledStatement,
  indexColumns: (table: string, index: string) => Promise<string[] | undefined>,
): Promise<OrmError> {
  const { errno, message } = error;
  if (errno === undefined) {
    return new QueryError(`The statement cannot be sent: ${redact(message, params).replace(/\.$/, "")}.`);
  }
  if (errno === 1969 || errno === 3024) return statementTimedOut();
  if (errno === 1205 || errno === 3572) {
    return new TimeoutError(`Another transaction holds a lock that this one needs: ${message.replace(/\.$/, "")}.`);
  }
  const otherKey = errno === 1690 && new RegExp(`in '\\(?${OTHER_KEY_MARK} \\+`).test(message);
  const kind = otherKey ? "unique" : FAILED_CHECK.test(message) ? "check" : KINDS.get(errno) ?? "other";
  const said = otherKey ? "The upsert clashed on another unique key than its own" : withoutValues(error, params);
  const details = { nativeCode: String(errno), ...detailsOf(kind, error, sql) };
  if (kind === "unique" && details.table && details.constraint) {
    details.columns = await indexColumns(details.table, details.constraint);
  }
  const failure = databaseFailure(
    kind,
    HINTS.has(errno) ? `${said.replace(/\.$/, "")}. ${HINTS.get(errno)}` : said,
    details,
  );
  return kind === "other" && UNFIT.includes(errno) && storesValues(sql) ? new UnfitValue(failure) : failure;
}

import { databaseFailure, type FailureKind, redact } from "../../database/failures.ts";
import { UnfitValue } from "../../database/unfit_value.ts";
import { OrmError } from "../../errors/errors.ts";
import { messageOf } from "../../errors/hints.ts";
import { INTERIM } from "./stored_sql.ts";

/** The driver leaves out the error's number for some calls, so the message decides. SQLite never translates it. */
const KINDS = new Map<string, FailureKind>([
  ["UNIQUE", "unique"],
  ["FOREIGN KEY", "foreignKey"],
  ["NOT NULL", "notNull"],
  ["CHECK", "check"],
]);

/** What Rex's own functions say of a sum that its column cannot hold. */
const UNFIT = ["bigint out of range", "numeric field overflow"];

const INTERIM_TABLE = new RegExp(`(?<=constraint failed: (.*, )?)${INTERIM}`, "g");

export function isBusy(error: unknown): boolean {
  return /^database (table )?is locked/.test(messageOf(error));
}

export function translate(error: unknown, params: readonly unknown[]): OrmError {
  if (error instanceof OrmError) return error;
  // A row that a rebuild cannot copy is reported under its own table's name.
  const message = messageOf(error).replace(INTERIM_TABLE, "");
  const nativeCode = (error as { errcode?: number }).errcode?.toString();
  const [, rule = "", subject] = /^([A-Z ]+) constraint failed(?:: (.*))?/s.exec(message) ?? [];
  const kind = KINDS.get(rule);
  if (!kind) {
    const failure = databaseFailure("other", redact(message, params), { nativeCode });
    return UNFIT.includes(message) ? new UnfitValue(failure) : failure;
  }
  if (kind === "check" || !subject?.includes(".")) {
    return databaseFailure(kind, message, { nativeCode, constraint: subject });
  }
  const table = subject.slice(0, subject.indexOf("."));
  const columns = subject.split(", ").map((name) => name.slice(table.length + 1));
  return databaseFailure(kind, message, { nativeCode, table, columns });
}

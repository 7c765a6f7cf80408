/** Run-time checks on what every kind of query takes, since these often come straight from a request. */
import { QueryError } from "../errors/errors.ts";
import { checkOptions, kindOf, quoted } from "../errors/hints.ts";
import type { RowLock } from "../sql/tree.ts";
import type { ExecuteOptions } from "./contract.ts";

/**
 * A sort direction.
 * @internal
 */
export type Direction = "ASC" | "DESC" | "asc" | "desc";

/**
 * What to do about rows that another transaction has locked. The default is to wait.
 * @internal
 */
export interface LockOptions {
  readonly skipLocked?: boolean;
  readonly noWait?: boolean;
}

export function isDescending(direction: Direction): boolean {
  if (typeof direction === "string" && /^(asc|desc)$/i.test(direction)) return direction.length === 4;
  throw new QueryError(`A sort direction is "ASC" or "DESC", not ${quoted(direction)}.`);
}

export function wholeNumber(name: string, value: number, least = 0): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new QueryError(
    `${name} must be a whole number, ${least} or more, not ${typeof value === "number" ? value : kindOf(value)}.`,
  );
}

/** An AbortController in its place would otherwise never stop anything. */
export function checkSignal(signal: unknown): void {
  if (signal === undefined || signal instanceof AbortSignal) return;
  throw new QueryError(`"signal" must be an AbortSignal, such as controller.signal, not ${kindOf(signal)}.`);
}

export function signalOf(options: ExecuteOptions): AbortSignal | undefined {
  checkOptions("execute", options, ["signal"], QueryError);
  checkSignal(options.signal);
  return options.signal;
}

export function rowLock(mode: RowLock["mode"], options: LockOptions): RowLock {
  checkOptions("A row lock", options, ["skipLocked", "noWait"], QueryError);
  if (options.skipLocked && options.noWait) throw new QueryError("A row lock takes skipLocked or noWait, not both.");
  return { mode, wait: options.skipLocked ? "SKIP LOCKED" : options.noWait ? "NOWAIT" : undefined };
}

export function lockOutsideTransaction(): QueryError {
  return new QueryError("A row lock ends with its transaction, so it needs one. Use adapter.transaction(…).");
}

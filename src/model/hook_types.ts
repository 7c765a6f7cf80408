/** When a hook runs, and what it is told. */
import type { DatabaseAdapter } from "../database/contract.ts";
import type { AuthUser } from "./options.ts";

/**
 * For each property that changed, its stored and its new value.
 * @internal
 */
export type Changes = Record<string, { from: unknown; to: unknown }>;

/** The argument of a hook. */
export interface HookEvent {
  /** The kind of write. */
  readonly operation: "create" | "update" | "upsert" | "delete";
  /** What this save writes. Unlike `changes()`, it is still there after the write. */
  readonly changes: Changes;
  /** The database that is written to. */
  readonly adapter: DatabaseAdapter;
  /** Who is writing, through `.as(user)` or a generated API. Null is anonymous, and server code has none. */
  readonly user?: AuthUser | null;
}

/**
 * When a hook runs.
 * @internal
 */
export interface HookOptions<Row> {
  /** Lower numbers run first. Equal ones, 0 by default, run as declared, base class first. */
  readonly order?: number;
  readonly if?: (row: Row, event: HookEvent) => unknown;
}

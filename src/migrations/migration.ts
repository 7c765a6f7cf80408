import type { DatabaseAdapter } from "../database/contract.ts";

/** One step of a schema's history: the default export of a migration file. */
export interface Migration {
  /** What the history records it under. Never change it once it has run anywhere. */
  readonly id: string;
  up(adapter: DatabaseAdapter): unknown;
  down(adapter: DatabaseAdapter): unknown;
}

/** A migration, with the checksum of its file if it has one. */
export interface KnownMigration {
  readonly migration: Migration;
  readonly checksum: string | null;
}

import type { DatabaseAdapter } from "../database/contract.ts";

/** One step of a schema's history: the default export of a migration file. */
export interface Migration {
  /** What the history records it under. Never change it once it has run anywhere. */
  readonly id: string;
  /** It was written from the models, so a later diff may drop what it builds. */
  readonly generated?: boolean;
  /** `false` runs it outside a transaction, which a statement such as `CREATE INDEX CONCURRENTLY` needs. */
  readonly transaction?: boolean;
  /** Makes the change. A promise is awaited. */
  up(adapter: DatabaseAdapter): unknown;
  /** Undoes what `up` did. */
  down(adapter: DatabaseAdapter): unknown;
}

/** A migration, with the checksum of its file if it has one. */
export interface KnownMigration {
  readonly migration: Migration;
  readonly checksum: string | null;
}

export type Direction = "up" | "down";

/** What the entry module of a `lambda:build` bundle leaves for the handlers. */

export interface BundledMigration {
  readonly path: string;
  readonly checksum: string;
  load(): Promise<{ readonly default?: unknown }>;
}

export interface Bundled {
  /** Absent outside a bundle. */
  migrations?: readonly BundledMigration[];
}

/** On the global object, since the CLI that builds may be another copy of Rex than the one that the project imports. */
export const bundled: Bundled = (globalThis as Record<symbol, Bundled>)[Symbol.for("rex.bundled")] ??= {};

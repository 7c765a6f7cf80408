import type { DatabaseAdapter } from "../database/contract.ts";
import { SCHEMA_OPTIONS, type SchemaOptions } from "../graphql/config.ts";
import { ENDPOINT_OPTIONS, type EndpointOptions } from "../graphql/http/options.ts";
import { SYNC_OPTIONS, type SyncOptions } from "../realtime/options.ts";
import type { Authenticate } from "../serving/gatekeeper.ts";

/** The options of `createHandler`. */
export interface HandlerOptions extends SchemaOptions, EndpointOptions, SyncOptions {
  /** The default is the one that models use. */
  readonly adapter?: DatabaseAdapter;
  /** Finds the user behind a request or a socket. */
  readonly authenticate?: Authenticate;
  /** Whether `/api` is served. The default is true, unless `persistedOperations.allowListOnly` is set. */
  readonly rest?: boolean;
}

export const HANDLER_OPTIONS: readonly string[] = [
  ...SCHEMA_OPTIONS,
  ...ENDPOINT_OPTIONS,
  ...SYNC_OPTIONS,
  "adapter",
  "authenticate",
  "rest",
];

export function schemaOptionsOf(options: HandlerOptions): SchemaOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => SCHEMA_OPTIONS.includes(name)));
}

/**
 * Rex on AWS Lambda.
 * @module
 */
export { createLambdaHandlers, type LambdaHandlers, type RelayResult } from "./handlers.ts";
export type { HttpResult } from "./http_events.ts";
export type { LambdaContext } from "./invocation.ts";
export type { MigrateResult } from "./migrations.ts";
export type { LambdaOptions } from "./options.ts";
export { StatelessPoolManager } from "./pool/manager.ts";
export type { PoolConfig } from "./pool/pool.ts";

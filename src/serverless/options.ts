import { HANDLER_OPTIONS, type HandlerOptions } from "../app/options.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import type { Migration } from "../migrations/migration.ts";
import { type SyncSettings, syncSettings } from "../realtime/options.ts";
import type { PoolConfig } from "./pool/pool.ts";

/** The options of `createLambdaHandlers`. */
export interface LambdaOptions extends Omit<HandlerOptions, "adapter"> {
  /** A config or a URL. The default is `StatelessPoolManager`'s, or else `DATABASE_URL`. */
  readonly database?: PoolConfig;
  /** For `migrateHandler`: a folder or a list. The default is what `lambda:build` bundled. */
  readonly migrations?: string | readonly Migration[];
  /** What a custom domain puts before Rex's routes, such as `/v1`. */
  readonly basePath?: string;
  /** The WebSocket API's URL with its stage, for posts. The default is the one that each socket connected to. */
  readonly connectionsUrl?: string;
}

const OWN = ["database", "migrations", "basePath", "connectionsUrl"];

/** Each ping is an invocation, and the first may be a cold start. */
const LIMITS = { heartbeat: 120_000, authTimeout: 30_000 };

export function checkLambdaOptions(options: LambdaOptions): void {
  checkOptions("createLambdaHandlers", options, [...HANDLER_OPTIONS.filter((name) => name !== "adapter"), ...OWN]);
  const { basePath, connectionsUrl } = options;
  if (basePath !== undefined && (typeof basePath !== "string" || /[?#]/.test(basePath))) {
    throw new ConfigError(`basePath must be a path, such as "/v1".`);
  }
  if (connectionsUrl !== undefined && !/^(http|ws)s?:$/.test(URL.parse(connectionsUrl)?.protocol ?? "")) {
    throw new ConfigError("connectionsUrl must be the WebSocket API's URL with its stage: https://<host>/<stage>.");
  }
}

export function lambdaSyncSettings(options: LambdaOptions): SyncSettings {
  // First as given, so that an error speaks of what the user wrote.
  syncSettings(options);
  const { heartbeat = LIMITS.heartbeat, authTimeout = LIMITS.authTimeout } = options.sockets ?? {};
  return syncSettings({ ...options, sockets: { ...options.sockets, heartbeat, authTimeout } });
}

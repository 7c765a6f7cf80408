import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { checkOptions } from "../errors/hints.ts";
import { GraphQLSchemaGenerator, SCHEMA_OPTIONS, type SchemaOptions } from "../graphql/config.ts";
import { ENDPOINT_OPTIONS, type EndpointOptions, endpointSettings } from "../graphql/http/options.ts";
import { metasOf } from "../model/metadata.ts";
import type { EventEmitter } from "../realtime/events.ts";
import { Hub } from "../realtime/hub.ts";
import { type Broadcaster, SYNC_OPTIONS, type SyncOptions, syncSettings } from "../realtime/options.ts";
import { socketEndpoint } from "../realtime/socket_endpoint.ts";
import { type Authenticate, Gatekeeper } from "../serving/gatekeeper.ts";
import type { Fetch } from "../serving/listener.ts";
import { router } from "../serving/router.ts";
import { keyword } from "../sql/expressions.ts";

/** The options of `createHandler`. */
export interface HandlerOptions extends SchemaOptions, EndpointOptions, SyncOptions {
  readonly adapter?: DatabaseAdapter;
  readonly authenticate?: Authenticate;
}

export const HANDLER_OPTIONS: readonly string[] = [
  ...SCHEMA_OPTIONS,
  ...ENDPOINT_OPTIONS,
  ...SYNC_OPTIONS,
  "adapter",
  "authenticate",
];

export function schemaOptionsOf(options: HandlerOptions): SchemaOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => SCHEMA_OPTIONS.includes(name)));
}

/** Rex's routes, ready for `Deno.serve` or any router. */
export interface Handler extends Broadcaster, AsyncDisposable {
  readonly fetch: (request: Request) => Promise<Response>;
  /** For sending events of your own to the clients of `/sync`. */
  getEventEmitter(): EventEmitter;
  /** Refuses new requests, lets those under way finish, and closes the sockets. The adapter stays connected. */
  close(): Promise<void>;
}

function healthEndpoint(adapter: Adapter): Fetch {
  return () =>
    adapter.inBackground().run(keyword("SELECT 1")).then(
      () => Response.json({ status: "ok" }),
      () => Response.json({ status: "unavailable" }, { status: 503 }),
    );
}

/** `onLoopback`: Rex itself will serve the result, on a loopback address. */
export async function openHandler(options: HandlerOptions, onLoopback: boolean): Promise<Handler> {
  checkOptions("createHandler", options, HANDLER_OPTIONS);
  const settings = endpointSettings(options);
  const adapter = chooseAdapter(options.adapter);
  const config = GraphQLSchemaGenerator.generateSchemaConfig(schemaOptionsOf(options));
  const models = metasOf(config.models);
  const gatekeeper = new Gatekeeper(options.authenticate, onLoopback, () => models);
  const { graphqlEndpoint } = await import("../graphql/endpoint.ts");
  const hub = new Hub(adapter, () => gatekeeper.developing, syncSettings(options));
  const routes = new Map([
    ["/graphql", graphqlEndpoint(config, { adapter }, gatekeeper, settings, hub)],
    ["/sync", socketEndpoint(hub, gatekeeper)],
    ["/health", healthEndpoint(adapter)],
  ]);
  await hub.watcher.watch(config.models);
  gatekeeper.warn();
  const http = router(routes, gatekeeper, { cors: settings.cors, drainMs: settings.limits.timeout });
  // Sockets close last, so that they hear of what the last requests wrote.
  const close = (): Promise<void> => http.close().then(() => hub.close());
  const { emit, publish, revoke } = hub.controls;
  return {
    fetch: http.fetch,
    getEventEmitter: () => ({ emit }),
    publish,
    revoke,
    close,
    [Symbol.asyncDispose]: close,
  };
}

/**
 * One fetch handler for `/graphql`, `/sync` and `/health`. Rex cannot tell where it will be reachable from, so it
 * serves only the models that declare `access`.
 */
export function createHandler(options: HandlerOptions = {}): Promise<Handler> {
  return openHandler(options, false);
}

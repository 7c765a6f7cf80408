import { withoutAmbient } from "../database/ambient.ts";
import { checkOptions } from "../errors/hints.ts";
import type { EventEmitter } from "../realtime/events.ts";
import { Hub } from "../realtime/hub.ts";
import { type Broadcaster, syncSettings } from "../realtime/options.ts";
import { socketEndpoint } from "../realtime/socket_endpoint.ts";
import { Application } from "./application.ts";
import { HANDLER_OPTIONS, type HandlerOptions, schemaOptionsOf } from "./options.ts";

export { HANDLER_OPTIONS, type HandlerOptions, schemaOptionsOf };

/** Rex's routes, ready for `Deno.serve` or any router. */
export interface Handler extends Broadcaster, AsyncDisposable {
  /** Answers one request. Pass it to `Deno.serve`, or mount it in a framework. */
  readonly fetch: (request: Request) => Promise<Response>;
  /** For sending events of your own to the clients of `/sync`. */
  getEventEmitter(): EventEmitter;
  /** Refuses new requests, lets those under way finish, and closes the sockets. The adapter stays connected. */
  close(): Promise<void>;
}

/** `onLoopback`: Rex itself will serve the result, on a loopback address. */
export async function openHandler(options: HandlerOptions, onLoopback: boolean): Promise<Handler> {
  checkOptions("createHandler", options, HANDLER_OPTIONS);
  const app = new Application(options, options.adapter, onLoopback);
  const { adapter, gatekeeper, config } = app;
  const hub = new Hub(adapter, () => gatekeeper.developing, syncSettings(options));
  const http = await app.routes(socketEndpoint(hub, gatekeeper), hub);
  await hub.watcher.watch(config.models);
  gatekeeper.warn();
  // Sockets close last, so that they hear of what the last requests wrote.
  const close = (): Promise<void> => http.close().then(() => hub.close());
  const { emit, publish, revoke } = hub.controls;
  return {
    // Only a server passes more than the request, and its requests belong to nobody's transaction.
    fetch: (request: Request, info?: unknown) => info ? withoutAmbient(() => http.fetch(request)) : http.fetch(request),
    getEventEmitter: () => ({ emit }),
    publish,
    revoke,
    close,
    [Symbol.asyncDispose]: close,
  };
}

/**
 * One fetch handler for `/graphql`, `/api`, `/sync` and `/health`. Rex cannot tell where it will be reachable from,
 * so it serves only the models that declare `access`.
 */
export function createHandler(options: HandlerOptions = {}): Promise<Handler> {
  return openHandler(options, false);
}

import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { checkOptions } from "../errors/hints.ts";
import { GraphQLSchemaGenerator, SCHEMA_OPTIONS, type SchemaOptions } from "../graphql/config.ts";
import { metasOf } from "../model/metadata.ts";
import type { EventEmitter } from "../realtime/events.ts";
import { Hub } from "../realtime/hub.ts";
import { socketEndpoint } from "../realtime/socket_endpoint.ts";
import { type Authenticate, Gatekeeper } from "../serving/gatekeeper.ts";
import { type Fetch, refusal } from "../serving/listener.ts";
import { keyword } from "../sql/expressions.ts";

/** The options of `createHandler`. */
export interface HandlerOptions extends SchemaOptions {
  readonly adapter?: DatabaseAdapter;
  readonly authenticate?: Authenticate;
}

/** Rex's routes, ready for `Deno.serve` or any router. */
export interface Handler extends AsyncDisposable {
  readonly fetch: (request: Request) => Promise<Response>;
  /** For sending events of your own to the clients of `/sync`. */
  getEventEmitter(): EventEmitter;
  /** Closes the sockets and stops following the change log. The adapter stays connected. */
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
  checkOptions("createHandler", options, [...SCHEMA_OPTIONS, "adapter", "authenticate"]);
  const { adapter: given, authenticate, ...schemaOptions } = options;
  const adapter = chooseAdapter(given);
  const config = GraphQLSchemaGenerator.generateSchemaConfig(schemaOptions);
  const models = metasOf(config.models);
  const gatekeeper = new Gatekeeper(authenticate, onLoopback, () => models);
  const { graphqlEndpoint } = await import("../graphql/endpoint.ts");
  const hub = new Hub(adapter, () => gatekeeper.developing);
  const routes = new Map([
    ["/graphql", graphqlEndpoint(config, { adapter }, gatekeeper)],
    ["/sync", socketEndpoint(hub, gatekeeper)],
    ["/health", healthEndpoint(adapter)],
  ]);
  await hub.watcher.watch(config.models);
  gatekeeper.warn();
  return {
    async fetch(request): Promise<Response> {
      const route = routes.get(new URL(request.url).pathname.replace(/\/$/, ""));
      return route
        ? await route(request)
        : refusal(404, "NOT_FOUND", `The routes are ${[...routes.keys()].join(", ")}.`);
    },
    getEventEmitter: () => ({ emit: (event, emitOptions) => hub.emit(event, emitOptions) }),
    close: () => hub.close(),
    [Symbol.asyncDispose]: () => hub.close(),
  };
}

/**
 * One fetch handler for `/graphql`, `/sync` and `/health`. Rex cannot tell where it will be reachable from, so it
 * serves only the models that declare `access`.
 */
export function createHandler(options: HandlerOptions = {}): Promise<Handler> {
  return openHandler(options, false);
}

import { Adapter } from "../database/adapter.ts";
import { detached } from "../database/ambient.ts";
import { asAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { metasOf } from "../model/metadata.ts";
import { Hub } from "../realtime/hub.ts";
import { SOCKET_OPTIONS, type SocketOptions, type SyncSettings, syncSettings } from "../realtime/options.ts";
import { Gatekeeper } from "../serving/gatekeeper.ts";
import { Listener, SERVER_OPTIONS, type ServerOptions } from "../serving/listener.ts";
import { router } from "../serving/router.ts";
import { GraphQLSchemaGenerator, type SchemaOptions } from "./config.ts";
import { ENDPOINT_OPTIONS, type EndpointOptions, type EndpointSettings, endpointSettings } from "./http/options.ts";

/** Serves the generated API at `/graphql`. The default port is 4000. */
export class GraphQLServerWrapper<Context extends object = object> implements AsyncDisposable {
  readonly #config: SchemaOptions;
  readonly #context: { readonly adapter?: DatabaseAdapter };
  readonly #options: ServerOptions;
  readonly #settings: EndpointSettings;
  readonly #sockets: SyncSettings;
  readonly #listener: Listener;
  #hub?: Hub;

  /** `context` is what resolvers get as their third argument, together with `user`. */
  constructor(
    config: SchemaOptions,
    context?: Context & { readonly adapter?: DatabaseAdapter },
    options: ServerOptions & EndpointOptions & SocketOptions = {},
  ) {
    checkOptions("GraphQLServerWrapper", options, [...SERVER_OPTIONS, ...ENDPOINT_OPTIONS, ...SOCKET_OPTIONS]);
    if (context instanceof Adapter) {
      throw new ConfigError("The second argument is the resolvers' context: { adapter }.");
    }
    if (context?.adapter !== undefined) asAdapter(context.adapter);
    this.#config = config;
    this.#context = context ?? {};
    this.#options = options;
    this.#settings = endpointSettings(options);
    this.#sockets = syncSettings(options);
    this.#listener = new Listener(options, 4000);
  }

  /** The real port, once started. */
  get port(): number {
    return this.#listener.port;
  }

  /** Builds the schema, and listens. */
  start(): Promise<void> {
    return this.#listener.start(async () => {
      const { Executor, graphqlEndpoint } = await detached(() => import("./endpoint.ts"));
      const config = GraphQLSchemaGenerator.generateSchemaConfig(this.#config);
      const models = metasOf(config.models);
      const gatekeeper = new Gatekeeper(this.#options.authenticate, this.#listener.onLoopback, () => models);
      // It watches nothing, so capture starts with the first subscription that needs it.
      const hub = this.#hub = new Hub(this.#context.adapter, () => gatekeeper.developing, this.#sockets);
      const graphql = graphqlEndpoint(new Executor(config, this.#context, this.#settings), gatekeeper, hub);
      gatekeeper.warn();
      const { cors, limits } = this.#settings;
      const http = router(new Map([["/graphql", graphql]]), gatekeeper, { cors, drainMs: limits.timeout });
      return { fetch: http.fetch, close: () => http.close().then(() => hub.close()) };
    });
  }

  /** Closes the sockets of the user with this `id`. */
  revoke(userId: string | number | bigint): void {
    this.#hub?.revoke(userId);
  }

  /** Refuses new requests, lets those under way finish, closes the sockets, and frees the port. The adapter stays connected. */
  stop(): Promise<void> {
    return this.#listener.stop();
  }

  /** Stops the server, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

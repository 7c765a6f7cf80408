import { Adapter } from "../database/adapter.ts";
import { asAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { metasOf } from "../model/metadata.ts";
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
  readonly #listener: Listener;

  /** `context` is what resolvers get as their third argument, together with `user`. */
  constructor(
    config: SchemaOptions,
    context?: Context & { readonly adapter?: DatabaseAdapter },
    options: ServerOptions & EndpointOptions = {},
  ) {
    checkOptions("GraphQLServerWrapper", options, [...SERVER_OPTIONS, ...ENDPOINT_OPTIONS]);
    if (context instanceof Adapter) {
      throw new ConfigError("The second argument is the resolvers' context: { adapter }.");
    }
    if (context?.adapter !== undefined) asAdapter(context.adapter);
    this.#config = config;
    this.#context = context ?? {};
    this.#options = options;
    this.#settings = endpointSettings(options);
    this.#listener = new Listener(options, 4000);
  }

  /** The real port, once started. */
  get port(): number {
    return this.#listener.port;
  }

  /** Builds the schema, and listens. */
  start(): Promise<void> {
    return this.#listener.start(async () => {
      const { graphqlEndpoint } = await import("./endpoint.ts");
      const config = GraphQLSchemaGenerator.generateSchemaConfig(this.#config);
      const models = metasOf(config.models);
      const gatekeeper = new Gatekeeper(this.#options.authenticate, this.#listener.onLoopback, () => models);
      const graphql = graphqlEndpoint(config, this.#context, gatekeeper, this.#settings);
      gatekeeper.warn();
      const { cors, limits } = this.#settings;
      return router(new Map([["/graphql", graphql]]), gatekeeper, { cors, drainMs: limits.timeout });
    });
  }

  /** Refuses new requests, lets those under way finish, and frees the port. The adapter stays connected. */
  stop(): Promise<void> {
    return this.#listener.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

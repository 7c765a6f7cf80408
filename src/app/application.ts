/** The HTTP routes, which are the same on a server and on Lambda. */
import type { Adapter } from "../database/adapter.ts";
import { detached } from "../database/ambient.ts";
import { GraphQLSchemaGenerator, type SchemaConfig } from "../graphql/config.ts";
import type { Executor } from "../graphql/executor.ts";
import { type EndpointSettings, endpointSettings } from "../graphql/http/options.ts";
import { metasOf, type ModelMeta } from "../model/metadata.ts";
import type { Hub } from "../realtime/hub.ts";
import { Gatekeeper } from "../serving/gatekeeper.ts";
import type { Fetch, Service } from "../serving/listener.ts";
import { router } from "../serving/router.ts";
import { keyword } from "../sql/expressions.ts";
import { type HandlerOptions, schemaOptionsOf } from "./options.ts";

function healthEndpoint(adapter: Adapter): Fetch {
  return () =>
    adapter.inBackground().run(keyword("SELECT 1")).then(
      () => Response.json({ status: "ok" }),
      () => Response.json({ status: "unavailable" }, { status: 503 }),
    );
}

/** An application's options, checked, and what is built from them. */
export class Application {
  readonly settings: EndpointSettings;
  readonly config: SchemaConfig;
  readonly models: readonly ModelMeta[];
  readonly gatekeeper: Gatekeeper;
  #executor?: Promise<Executor>;

  /** `onLoopback`: Rex itself will serve it, on a loopback address. */
  constructor(options: HandlerOptions, readonly adapter: Adapter, onLoopback: boolean) {
    this.settings = endpointSettings(options);
    this.config = GraphQLSchemaGenerator.generateSchemaConfig(schemaOptionsOf(options));
    this.models = metasOf(this.config.models);
    this.gatekeeper = new Gatekeeper(options.authenticate, onLoopback, () => this.models);
  }

  executor(): Promise<Executor> {
    return this.#executor ??= detached(() => import("../graphql/endpoint.ts"))
      .then(({ Executor }) => new Executor(this.config, { adapter: this.adapter }, this.settings));
  }

  /** `sync` answers at `/sync`. With no `hub`, `/graphql` serves no sockets. */
  async routes(sync: Fetch, hub?: Hub): Promise<Required<Service>> {
    const { adapter, gatekeeper, settings: { cors, limits } } = this;
    const { graphqlEndpoint } = await detached(() => import("../graphql/endpoint.ts"));
    const routes = new Map([
      ["/graphql", graphqlEndpoint(await this.executor(), gatekeeper, hub)],
      ["/sync", sync],
      ["/health", healthEndpoint(adapter)],
    ]);
    return router(routes, gatekeeper, { cors, drainMs: limits.timeout });
  }
}

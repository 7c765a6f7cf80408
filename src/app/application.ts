/** The HTTP routes, which are the same on a server and on Lambda. */
import type { Adapter } from "../database/adapter.ts";
import { detached } from "../database/ambient.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { kindOf } from "../errors/hints.ts";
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
  readonly adapter: Adapter;
  readonly settings: EndpointSettings;
  readonly config: SchemaConfig;
  readonly models: readonly ModelMeta[];
  readonly gatekeeper: Gatekeeper;
  readonly #servesRest: boolean;
  #executor?: Promise<Executor>;
  #rest?: Promise<Fetch>;

  /** `onLoopback`: Rex itself will serve it, on a loopback address. */
  constructor(options: HandlerOptions, adapter: DatabaseAdapter | undefined, onLoopback: boolean) {
    this.settings = endpointSettings(options);
    // An allow-list says that clients may run nothing else.
    const { rest = !this.settings.allowListOnly } = options;
    if (typeof rest !== "boolean") throw new ConfigError(`rest must be true or false, not ${kindOf(rest)}.`);
    this.#servesRest = rest;
    // After the checks above, so that a mistyped option is told of before a missing connection.
    this.adapter = chooseAdapter(adapter);
    this.config = GraphQLSchemaGenerator.generateSchemaConfig(schemaOptionsOf(options));
    this.models = metasOf(this.config.models);
    this.gatekeeper = new Gatekeeper(options.authenticate, onLoopback, () => this.models);
  }

  executor(): Promise<Executor> {
    return this.#executor ??= detached(() => import("../graphql/endpoint.ts"))
      .then(({ Executor }) => new Executor(this.config, { adapter: this.adapter }, this.settings));
  }

  async #answerRest(request: Request): Promise<Response> {
    this.#rest ??= detached(() => import("./rest.ts")).then(({ restOf }) => restOf(this));
    return await (await this.#rest)(request);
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
    const rest = this.#servesRest ? (request: Request) => this.#answerRest(request) : undefined;
    return router(routes, gatekeeper, { cors, drainMs: limits.timeout, rest });
  }
}

import { asAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { checkOptions } from "../errors/hints.ts";
import { metasOf } from "../model/metadata.ts";
import type { Class } from "../model/options.ts";
import { type ModelWatcher, WATCH } from "../query/model_watcher.ts";
import type { ModelClass } from "../query/types.ts";
import { Gatekeeper } from "../serving/gatekeeper.ts";
import { Listener, SERVER_OPTIONS, type ServerOptions } from "../serving/listener.ts";
import type { EventEmitter } from "./events.ts";
import { Hub } from "./hub.ts";
import { type Broadcaster, SYNC_OPTIONS, type SyncOptions, type SyncSettings, syncSettings } from "./options.ts";
import { socketEndpoint } from "./socket_endpoint.ts";

/** The options of `RealTimeSync`. The default port is 8080. */
export interface RealTimeSyncOptions extends ServerOptions, SyncOptions {
  readonly adapter?: DatabaseAdapter;
  /** The models that `start` watches. `BaseModel.initializeRealTimeSync` adds more. */
  readonly models?: readonly ModelClass[];
}

/** A WebSocket server that sends each committed change of the watched models, whichever program made it. */
export class RealTimeSync implements ModelWatcher, Broadcaster, AsyncDisposable {
  readonly #adapter?: DatabaseAdapter;
  readonly #listener: Listener;
  readonly #gatekeeper: Gatekeeper;
  readonly #models: Set<Class>;
  readonly #settings: SyncSettings;
  #watchesAll = false;
  #hub: Hub;

  /** Nothing listens until `start()`. */
  constructor(options: RealTimeSyncOptions = {}) {
    checkOptions("RealTimeSync", options, [...SERVER_OPTIONS, ...SYNC_OPTIONS, "adapter", "models"]);
    this.#adapter = options.adapter && asAdapter(options.adapter);
    this.#models = new Set(options.models);
    this.#settings = syncSettings(options);
    this.#listener = new Listener(options, 8080);
    this.#gatekeeper = new Gatekeeper(options.authenticate, this.#listener.onLoopback, () => this.#hub.watcher.models);
    this.#hub = this.#newHub();
  }

  /** The real port, once started. */
  get port(): number {
    return this.#listener.port;
  }

  /** Installs change capture where it is missing, and listens. */
  start(): Promise<void> {
    return this.#listener.start(async () => {
      metasOf(this.#models);
      if (this.#hub.closed) this.#hub = this.#newHub();
      const hub = this.#hub;
      await this.#watch();
      // Servers reach each other through the log, even if they watch no model.
      if (this.#adapter && !hub.watcher.log) await hub.watcher.ensure([]).catch(() => {});
      return { fetch: socketEndpoint(hub, this.#gatekeeper), close: () => hub.close() };
    });
  }

  /** Sends what has committed, then closes every socket. Capture stays installed. */
  async stop(): Promise<void> {
    await this.#listener.stop();
    if (!this.#hub.closed) await this.#hub.close();
  }

  /** For sending events of your own. */
  getEventEmitter(): EventEmitter {
    return { emit: (event, options) => this.#hub.emit(event, options) };
  }

  /** Sends a message to a channel's subscribers, on every server. */
  publish(channel: string, message: unknown): void {
    this.#hub.publish(channel, message);
  }

  /** Closes the sockets of the user with this `id`, on every server. */
  revoke(userId: string | number | bigint): void {
    this.#hub.revoke(userId);
  }

  /** @internal */
  [WATCH](model?: Class): Promise<void> {
    if (model) this.#models.add(model);
    else this.#watchesAll = true;
    return this.#watch();
  }

  /** Stops the server, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #newHub(): Hub {
    return new Hub(this.#adapter, () => {
      this.#gatekeeper.warn();
      return this.#gatekeeper.developing;
    }, this.#settings);
  }

  async #watch(): Promise<void> {
    const { watcher } = this.#hub;
    await Promise.all([watcher.watch([...this.#models]), this.#watchesAll && watcher.watchAll()]);
    this.#gatekeeper.warn();
  }
}

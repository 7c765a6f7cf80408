import { withoutAmbient } from "../database/ambient.ts";
import { Sequence } from "../database/sequence.ts";
import { waitAtMost } from "../database/wait_at_most.ts";
import { ConfigError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { type Authenticate, isLoopback } from "./gatekeeper.ts";
import { failureResponse } from "./refusals.ts";

/** Where a server listens, and whom it lets in. */
export interface ServerOptions {
  /** 0 takes any free port. */
  readonly port?: number;
  /** The default is 127.0.0.1, which only this machine can reach. */
  readonly host?: string;
  /** Deno's name for `host`. */
  readonly hostname?: string;
  readonly authenticate?: Authenticate;
}

export const SERVER_OPTIONS: readonly string[] = ["port", "host", "hostname", "authenticate"];

export type Fetch = (request: Request) => Promise<Response>;

/** What a listener serves. */
export interface Service {
  readonly fetch: Fetch;
  close?(): Promise<void>;
}

/** How long the last answers get to reach their clients, once the service has closed. */
const FLUSH_MS = 5000;

/** A port on which Rex itself serves. It can be started again after it has stopped. */
export class Listener {
  readonly host: string;
  readonly #wanted: number;
  #running?: { server: Deno.HttpServer<Deno.NetAddr>; service: Service };
  #port: number;
  readonly #transitions = new Sequence();

  constructor({ port, host, hostname }: ServerOptions, defaultPort: number) {
    this.#port = this.#wanted = port ?? defaultPort;
    this.host = host ?? hostname ?? "127.0.0.1";
    if (!Number.isInteger(this.#wanted) || this.#wanted < 0 || this.#wanted > 65535) {
      throw new ConfigError("port must be a whole number from 0 to 65535.");
    }
  }

  get port(): number {
    return this.#port;
  }

  get onLoopback(): boolean {
    return isLoopback(this.host);
  }

  /** `host:port`, for a URL that reaches it from this machine. */
  get authority(): string {
    const host = this.host === "0.0.0.0" || this.host === "::" ? "localhost" : this.host;
    return `${host.includes(":") ? `[${host}]` : host}:${this.#port}`;
  }

  start(open: () => Promise<Service>): Promise<void> {
    return this.#transitions.run(async () => {
      if (this.#running) return;
      const service = await open();
      const options = {
        hostname: this.host,
        port: this.#wanted,
        onListen: () => {},
        onError: (error: unknown) => failureResponse(error),
      };
      try {
        const server = Deno.serve(options, (request) => withoutAmbient(() => service.fetch(request)));
        this.#running = { server, service };
        this.#port = server.addr.port;
      } catch (error) {
        await service.close?.();
        const reason = error instanceof Deno.errors.AddrInUse ? "it is in use. Choose another port" : messageOf(error);
        throw new ConfigError(`Cannot listen on ${this.host}:${this.#wanted}: ${reason}.`, { cause: error });
      }
    });
  }

  stop(): Promise<void> {
    return this.#transitions.run(async () => {
      if (!this.#running) return;
      const { server, service } = this.#running;
      this.#running = undefined;
      await service.close?.();
      await waitAtMost(FLUSH_MS, server.shutdown());
      server.unref();
    });
  }
}

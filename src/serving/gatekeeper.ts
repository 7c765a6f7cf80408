/** Decides who a request comes from, and whether it counts as local development. */
import { AccessDeniedError, ConfigError, ConnectionError, TimeoutError } from "../errors/errors.ts";
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { AuthUser } from "../model/options.ts";
import { denial, hasRules, type Viewer } from "../query/access/access.ts";
import { Refused } from "./refusals.ts";

/** Says who a client is. Null lets it in as anonymous, and throwing keeps it out. */
export type Authenticate = (
  credentials: { token: string | undefined; headers: Headers },
) => AuthUser | null | undefined | Promise<AuthUser | null | undefined>;

/** What is kept of a request that became a socket. */
export type Handshake = Pick<Request, "url" | "headers">;

const FORWARDING = /^(forwarded(-for)?|via|x-(original-)?forwarded(-.+)?|x-real-ip|.*(client|connecting)-ip)$/;

export function isLoopback(hostname: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(hostname);
}

export function bearerOf({ headers }: Handshake): string | undefined {
  return /^Bearer +(\S+)/i.exec(headers.get("authorization") ?? "")?.[1];
}

/** The Host check stops DNS rebinding, and the Origin check stops a foreign page in the developer's own browser. */
function looksLocal({ headers, url }: Handshake): boolean {
  const [host, origin] = [headers.get("host"), headers.get("origin")];
  const urls = [host === null ? url : `http://${host}`, ...origin === null ? [] : [origin]];
  return urls.every((item) => isLoopback(URL.parse(item)?.hostname ?? "")) &&
    ![...headers.keys()].some((name) => FORWARDING.test(name));
}

export class Gatekeeper {
  readonly #authenticate?: Authenticate;
  readonly #onLoopback: boolean;
  readonly #models: () => readonly ModelMeta[];
  readonly #told = new Set<string>();
  #outageToldAt = 0;

  /** `onLoopback`: Rex itself started the server, on a loopback address. */
  constructor(authenticate: Authenticate | undefined, onLoopback: boolean, models: () => readonly ModelMeta[]) {
    if (authenticate !== undefined && typeof authenticate !== "function") {
      throw new ConfigError("authenticate must be a function: ({ token, headers }) => user or null.");
    }
    this.#authenticate = authenticate;
    this.#onLoopback = onLoopback;
    this.#models = models;
  }

  /** Asked each time, since a model with rules may be declared while the server runs. */
  get developing(): boolean {
    return this.#onLoopback && !this.#authenticate && !this.#models().some(hasRules);
  }

  isLocal(request: Handshake): boolean {
    return this.developing && looksLocal(request);
  }

  /**
   * `token` is the one that a socket sent, if any. Throws `AccessDeniedError` when `authenticate` throws, unless that
   * could not reach what it asks: a client that took an outage for a refusal would sign its user out.
   */
  async admit(request: Handshake, token?: string): Promise<Viewer> {
    const { headers } = request;
    try {
      const user = await this.#authenticate?.({ token: token ?? bearerOf(request), headers });
      return { user: user || null, local: this.isLocal(request) };
    } catch (error) {
      if (error instanceof ConnectionError || error instanceof TimeoutError) throw this.#outage(error);
      // Refusing a client is routine, but these two usually mean a mistake in the function.
      if (error instanceof TypeError || error instanceof ReferenceError) report("authenticate threw.", error);
      throw new AccessDeniedError("The credentials were not accepted.", { cause: error });
    }
  }

  #outage({ message }: Error): Refused {
    if (Date.now() - this.#outageToldAt > 10_000) {
      this.#outageToldAt = Date.now();
      report(`Credentials cannot be checked. ${message}`);
    }
    return new Refused(503, "UNAVAILABLE", "Credentials cannot be checked just now.", { "retry-after": "5" });
  }

  /** Tells the operator, once for each model, which ones are open without having asked to be, and which are refused. */
  warn(): void {
    const untold = this.#models().filter(({ name }) => !this.#told.has(name));
    for (const { name } of untold) this.#told.add(name);
    const local = this.developing;
    const open = untold.filter(({ options }) => local && options.access === undefined).map(({ name }) => name);
    if (open.length > 0) {
      const subject = `${open.join(", ")} declare${open.length > 1 ? "" : "s"}`;
      report(
        `Local development: ${subject} no \`access\`, so any request from this machine may read and write. ` +
          "A reverse proxy can make remote requests look local. Declare `access` before you deploy.",
      );
    }
    for (const model of untold) {
      const reason = denial(model, { user: null, local });
      if (reason) report(reason);
    }
  }
}

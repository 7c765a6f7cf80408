/** API Gateway's `@connections`. */
import { setTimeout as delay } from "node:timers/promises";
import { AwsClient } from "npm:aws4fetch@^1.0.20";
import { ConfigError } from "../../errors/errors.ts";
import { messageOf } from "../../errors/hints.ts";
import { report } from "../../errors/report.ts";
import { isLoopback } from "../../serving/gatekeeper.ts";

export const POST_TIMEOUT_MS = 4000;
const MOST_ATTEMPTS = 6;
const FIRST_PAUSE_MS = 50;
const REPORT_EVERY_MS = 10_000;

/** `refused`: it will never be taken. `stuck`: it may be, later. */
export type Posted = "sent" | "gone" | "refused" | "stuck";

export interface Address {
  readonly endpoint: string;
  readonly id: string;
}

export interface Patience {
  /** A post that was still under way in a frozen process could arrive after later ones. */
  readonly end: number;
  /** Asked before each attempt. */
  mayTry?(attempt: number): boolean;
  /** Until then a 410 may mean that the connection is not open yet. */
  readonly opensBy?: number;
}

export interface SocketContext {
  readonly domainName?: string;
  readonly stage?: string;
  readonly apiId?: string;
}

const AWS_HOST = /^[\w-]+\.execute-api\.([\w-]+)\.amazonaws\.com(\.cn)?$/;

/** A custom domain's base path is not in the event, so posts go to the API's own host. */
export function endpointOf({ domainName = "", stage = "", apiId }: SocketContext): string {
  if (isLoopback(URL.parse(`http://${domainName}`)?.hostname ?? "")) return `http://${domainName}/${stage}`;
  if (AWS_HOST.test(domainName)) return `https://${domainName}/${stage}`;
  const region = Deno.env.get("AWS_REGION") ?? "";
  // Posts are signed, so no part of an event may end the host's name early.
  const api = apiId?.replace(/[^\w-]/g, "");
  return `https://${api}.execute-api.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}/${stage}`;
}

export class Poster {
  readonly #given?: string;
  #client?: AwsClient;
  #reportedAt = 0;

  constructor(connectionsUrl: string | undefined) {
    this.#given = connectionsUrl?.replace(/^ws/, "http");
  }

  /** With no `body`, closes the connection. Never rejects. */
  async send(address: Address, body: string | undefined, patience: Patience): Promise<Posted> {
    const { end, opensBy = 0 } = patience;
    const mayTry = (attempt: number): boolean =>
      attempt < MOST_ATTEMPTS && Date.now() < end && patience.mayTry?.(attempt) !== false;
    let problem = "";
    for (let attempt = 0; mayTry(attempt); attempt++) {
      try {
        const response = await this.#request(address, body, Math.min(end - Date.now(), POST_TIMEOUT_MS));
        const { status } = response;
        problem = `API Gateway answered ${status}: ${(await response.text()).slice(0, 300)}`;
        if (status < 300) return "sent";
        if (status === 410 && Date.now() >= opensBy) return "gone";
        if (status === 400 || status === 413) return this.#complain(problem), "refused";
        if (status === 403) problem += " Give the function's role execute-api:ManageConnections on the WebSocket API.";
        if (status !== 410 && status !== 429 && status < 500) break;
      } catch (error) {
        problem = messageOf(error);
        if (error instanceof ConfigError) break;
      }
      if (mayTry(attempt + 1)) {
        await delay(FIRST_PAUSE_MS * 2 ** attempt * (0.5 + Math.random()));
      }
    }
    if (problem) this.#complain(problem);
    return "stuck";
  }

  #complain(problem: string): void {
    if (Date.now() - this.#reportedAt < REPORT_EVERY_MS) return;
    this.#reportedAt = Date.now();
    report(`Cannot post to a socket. ${problem}`);
  }

  #baseOf(endpoint: string): string {
    const { env } = Deno;
    const chosen = this.#given ?? env.get("AWS_ENDPOINT_URL_APIGATEWAYMANAGEMENTAPI") ?? env.get("AWS_ENDPOINT_URL");
    if (!chosen) return endpoint;
    const base = chosen.replace(/(\/(@|%40)connections)?\/*$/, "");
    // A bare host in the environment stands for all of AWS, so the stage is still needed.
    return this.#given || new URL(base).pathname !== "/" ? base : base + new URL(endpoint).pathname;
  }

  async #request({ endpoint, id }: Address, body: string | undefined, timeout: number): Promise<Response> {
    const url = new URL(`${this.#baseOf(endpoint)}/%40connections/${encodeURIComponent(id)}`);
    const region = AWS_HOST.exec(url.hostname)?.[1] ?? Deno.env.get("AWS_REGION") ?? "us-east-1";
    const request = await this.#signer().sign(url, {
      method: body === undefined ? "DELETE" : "POST",
      body,
      aws: { service: "execute-api", region },
    });
    const patience = new AbortController();
    const timer = setTimeout(
      () => patience.abort(new Error("API Gateway did not answer in time.")),
      Math.max(timeout, 0),
    );
    try {
      const response = await fetch(request, { signal: patience.signal, redirect: "error" });
      return new Response(await response.text() || null, response);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Kept for the signing key that it derives. */
  #signer(): AwsClient {
    const [accessKeyId, secretAccessKey, sessionToken] = ["ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"]
      .map((name) => Deno.env.get(`AWS_${name}`) || undefined);
    if (!accessKeyId || !secretAccessKey) {
      throw new ConfigError("There are no credentials to sign with. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.");
    }
    const known = this.#client;
    const isSame = known?.accessKeyId === accessKeyId && known.secretAccessKey === secretAccessKey &&
      known.sessionToken === sessionToken;
    return isSame ? known : this.#client = new AwsClient({ accessKeyId, secretAccessKey, sessionToken });
  }
}

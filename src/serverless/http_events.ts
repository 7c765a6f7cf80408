/** Tells AWS's HTTP events apart, and puts each in the terms of `Request` and `Response`. */
import { ConfigError } from "../errors/errors.ts";
import { isRestPath, problem, refusal, type Refuse } from "../serving/refusals.ts";
import { headersOf, type HttpEvent, pathOf, prefixOf, requestOf, urlOf } from "./event_request.ts";
import { type HttpResult, resultOf } from "./event_result.ts";
import { checkEvent } from "./event_shape.ts";

export type { HttpResult };

export interface HttpExchange {
  /** Throws `Refused` for what cannot be a request. */
  readonly request: () => Request;
  /** Whether the load balancer itself is asking. */
  readonly isHealthCheck: boolean;
  /** In the form of the route that was asked for. */
  readonly refuse: Refuse;
  reply(response: Response): Promise<HttpResult>;
}

/** What a load balancer forwards always has a host, so that a client cannot pass for it by its user agent. */
function isHealthCheck({ headers, multiValueHeaders }: HttpEvent): boolean {
  const sent = { ...headers, ...multiValueHeaders };
  return !sent.host && String(sent["user-agent"]).startsWith("ELB-HealthChecker/");
}

/** `basePath` is taken off the front of the paths that have it. */
export function httpExchange(event: unknown, basePath?: string): HttpExchange {
  const http = (event ?? {}) as HttpEvent;
  const context = http.requestContext;
  if (context?.connectionId) {
    throw new ConfigError("graphqlHandler was given a WebSocket event. Send the WebSocket routes to realtimeHandler.");
  }
  const format = context?.elb ? "alb" : context?.http ? "v2" : "v1";
  const method = format === "v2" ? context?.http?.method : http.httpMethod;
  if (typeof method !== "string") {
    throw new ConfigError(
      "graphqlHandler takes the proxy events of API Gateway, a Function URL or a load balancer, and this is none of " +
        "them. Send a schedule to relayHandler, and run migrations with migrateHandler.",
    );
  }
  checkEvent(http);
  const refuse = isRestPath(pathOf(http, format, basePath)) ? problem : refusal;
  return {
    request: () => requestOf(http, format, method.toUpperCase(), basePath),
    isHealthCheck: format === "alb" && isHealthCheck(http),
    refuse,
    reply(response): Promise<HttpResult> {
      const location = response.headers.get("location");
      if (location?.startsWith("/api/")) response.headers.set("location", prefixOf(http, format, basePath) + location);
      return resultOf(response, http, format, refuse);
    },
  };
}

/** The URL and headers of a `$connect` event. Throws `Refused` for a header that HTTP does not allow. */
export function handshakeOf(event: unknown): { url: string; headers: Headers } {
  checkEvent(event as HttpEvent);
  const headers = headersOf(event as HttpEvent);
  return { url: urlOf(event as HttpEvent, "v1", headers), headers };
}

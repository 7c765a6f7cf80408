/** GraphQL over HTTP and WebSockets, as a fetch handler. What it throws, the router answers. */
import { detached } from "../database/ambient.ts";
import { quoted } from "../errors/hints.ts";
import type { Hub } from "../realtime/hub.ts";
import { inTime } from "../serving/deadlines.ts";
import type { Gatekeeper } from "../serving/gatekeeper.ts";
import { readJsonBody } from "../serving/json_body.ts";
import type { Fetch } from "../serving/listener.ts";
import { Refused, unauthenticated } from "../serving/refusals.ts";
import { isUpgrade } from "../serving/router.ts";
import { Executor } from "./executor.ts";
import { RequestError } from "./http/errors.ts";
import { graphiqlResponse } from "./http/graphiql.ts";
import { type MediaType, mediaTypeFor, paramsOf, paramsOfGet } from "./http/params.ts";

function checkKind(kind: string, method: string): void {
  if (kind === "subscription") {
    throw new RequestError("BAD_REQUEST", "A subscription cannot run over plain HTTP. Use graphql-ws, at this URL.");
  }
  if (kind === "mutation" && method === "GET") {
    throw new Refused(405, "METHOD_NOT_ALLOWED", "A GET cannot run a mutation. Send it by POST.", { allow: "POST" });
  }
}

function respond({ method }: Request, { headers }: MediaType, status: number, body: string): Response {
  // An answer depends on who asks, which a shared cache cannot tell.
  return new Response(body, {
    status,
    headers: method === "GET" ? { ...headers, "cache-control": "no-store" } : headers,
  });
}

function timedOut(message: string): string {
  return JSON.stringify({ errors: [{ message, extensions: { code: "TIMEOUT" } }], data: null });
}

export { Executor };

/** With no `hub`, it serves no sockets. */
export function graphqlEndpoint(executor: Executor, gatekeeper: Gatekeeper, hub?: Hub): Fetch {
  const { limits, graphiql } = executor.settings;
  let sockets: Fetch | undefined;

  async function upgrade(request: Request, hub: Hub): Promise<Response> {
    const { graphqlSocketEndpoint } = await detached(() => import("./subscriptions/socket.ts"));
    return await (sockets ??= graphqlSocketEndpoint(executor, hub, gatekeeper))(request);
  }

  async function run(request: Request, signal: AbortSignal, begun: () => void): Promise<string> {
    const { method } = request;
    const viewer = await gatekeeper.admit(request);
    const params = method === "GET"
      ? paramsOfGet(request, limits.maxBodyBytes)
      : paramsOf(await readJsonBody(request, limits.maxBodyBytes));
    const { kind, args } = executor.prepare(params, viewer, signal);
    checkKind(kind, method);
    begun();
    return await executor.answer(args);
  }

  return async (request) => {
    if (request.method === "GET") {
      if (hub && isUpgrade(request)) return await upgrade(request, hub);
      const page = (graphiql ?? gatekeeper.isLocal(request)) && graphiqlResponse(request);
      if (page) return await page;
    } else if (request.method !== "POST") {
      const message = `This route does not take ${quoted(request.method)}. It takes GET and POST.`;
      throw new Refused(405, "METHOD_NOT_ALLOWED", message, { allow: "GET, POST" });
    }
    const type = mediaTypeFor(request.headers.get("accept"));
    try {
      const body = await inTime(limits.timeout, (signal, begun) => run(request, signal, begun), timedOut);
      return respond(request, type, 200, body);
    } catch (error) {
      if (error instanceof RequestError) {
        return respond(request, type, type.errorStatus, JSON.stringify({ errors: error.errors }));
      }
      throw unauthenticated(error);
    }
  };
}

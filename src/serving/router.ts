/** What all HTTP routes share: CORS, the form of a failure, and a graceful stop. */
import { applyCors, type CorsOptions } from "./cors.ts";
import type { Gatekeeper } from "./gatekeeper.ts";
import { type Fetch, type Service, waitAtMost } from "./listener.ts";
import { failureResponse, Refused } from "./refusals.ts";

interface RouterOptions {
  readonly cors?: CorsOptions | false;
  /** The longest that `close` waits for the requests under way. */
  readonly drainMs: number;
}

const ANY_ORIGIN: CorsOptions = { origins: () => true };

/** Cheaper than parsing the URL, which a Request holds in its normal form already. */
function pathOf(url: string): string {
  const [start, query] = [url.indexOf("/", url.indexOf("//") + 2), url.indexOf("?")];
  const end = query < 0 ? url.length : query;
  return url.slice(start, url[end - 1] === "/" ? end - 1 : end);
}

export function isUpgrade({ headers }: Request): boolean {
  return headers.get("upgrade")?.toLowerCase() === "websocket";
}

export function router(
  routes: ReadonlyMap<string, Fetch>,
  gatekeeper: Gatekeeper,
  { cors, drainMs }: RouterOptions,
): Required<Service> {
  const idle = Promise.withResolvers<void>();
  let underWay = 0;
  let stopping = false;

  const route = (request: Request): Response | Promise<Response> => {
    // Even while stopping, so that a page gets to read the refusal that follows.
    if (request.method === "OPTIONS") return new Response(null, { status: 204, headers: { allow: "GET, POST" } });
    if (stopping) throw new Refused(503, "UNAVAILABLE", "The server is stopping.", { "retry-after": "1" });
    const found = routes.get(pathOf(request.url));
    if (found) return found(request);
    throw new Refused(404, "NOT_FOUND", `The routes are ${[...routes.keys()].join(", ")}.`);
  };

  return {
    async fetch(request): Promise<Response> {
      let response;
      underWay++;
      try {
        response = await route(request);
      } catch (error) {
        response = failureResponse(error);
      }
      if (--underWay === 0 && stopping) idle.resolve();
      if (response.status === 101) return response;
      // With no settings, a development server on another port of this machine may call.
      const policy = cors ?? (request.headers.has("origin") && gatekeeper.isLocal(request) && ANY_ORIGIN);
      if (policy) applyCors(policy, request, response);
      return response;
    },
    async close(): Promise<void> {
      stopping = true;
      if (underWay > 0) await waitAtMost(drainMs, idle.promise);
    },
  };
}

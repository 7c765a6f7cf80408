/** What all HTTP routes share: CORS, the form of a failure, and a graceful stop. */
import { waitAtMost } from "../database/wait_at_most.ts";
import { quoted } from "../errors/hints.ts";
import { applyCors, type CorsOptions, type RouteUse } from "./cors.ts";
import type { Gatekeeper } from "./gatekeeper.ts";
import type { Fetch, Service } from "./listener.ts";
import { failureResponse, isRestPath, problem, refusal, Refused } from "./refusals.ts";
import { traceRequest, traceRoute } from "./request_spans.ts";

interface RouterOptions {
  readonly cors?: CorsOptions | false;
  /** The longest that `close` waits for the requests under way. */
  readonly drainMs: number;
  /** Answers everything under `/api`. */
  readonly rest?: Fetch;
}

const ANY_ORIGIN: CorsOptions = { origins: () => true };

const PLAIN: RouteUse = { methods: "GET, POST", sent: ["content-type", "authorization"] };
const REST: RouteUse = {
  methods: "GET, HEAD, POST, PUT, PATCH, DELETE",
  sent: [...PLAIN.sent, "if-match", "if-none-match"],
  read: "etag, location, retry-after",
};

/** Cheaper than parsing the URL, which a Request holds in its normal form already. */
export function pathOf(url: string): string {
  const [start, query] = [url.indexOf("/", url.indexOf("//") + 2), url.indexOf("?")];
  const end = query < 0 ? url.length : query;
  return url.slice(start, url[end - 1] === "/" ? end - 1 : end);
}

/** A server would drop the body by itself, but Lambda's events pass none. */
async function headOf(response: Response): Promise<Response> {
  const head = new Response(null, response);
  if (response.body) head.headers.set("content-length", String((await response.arrayBuffer()).byteLength));
  return head;
}

export function isUpgrade({ headers }: Request): boolean {
  return headers.get("upgrade")?.toLowerCase() === "websocket";
}

export function router(
  routes: ReadonlyMap<string, Fetch>,
  gatekeeper: Gatekeeper,
  { cors, drainMs, rest }: RouterOptions,
): Required<Service> {
  const idle = Promise.withResolvers<void>();
  let underWay = 0;
  let stopping = false;

  const route = (request: Request, path: string, use: RouteUse): Response | Promise<Response> => {
    // Even while stopping, so that a page gets to read the refusal that follows.
    if (request.method === "OPTIONS") return new Response(null, { status: 204, headers: { allow: use.methods } });
    if (stopping) throw new Refused(503, "UNAVAILABLE", "The server is stopping.", { "retry-after": "1" });
    const found = use === REST ? rest : routes.get(path);
    if (found && use !== REST) traceRoute(request, path);
    if (found) return found(request);
    const known = [...routes.keys(), ...rest ? ["/api"] : []].join(", ");
    throw new Refused(404, "NOT_FOUND", `There is no route ${quoted(path || "/")}. The routes are ${known}.`);
  };

  async function answer(request: Request): Promise<Response> {
    const path = pathOf(request.url);
    const use = rest && isRestPath(path) ? REST : PLAIN;
    let response;
    underWay++;
    try {
      response = await route(request, path, use);
    } catch (error) {
      response = failureResponse(error, use === REST ? problem : refusal);
    }
    if (--underWay === 0 && stopping) idle.resolve();
    if (response.status === 101) return response;
    if (request.method === "HEAD" && use === REST) response = await headOf(response);
    // With no settings, a development server on another port of this machine may call.
    const policy = cors ?? (request.headers.has("origin") && gatekeeper.isLocal(request) && ANY_ORIGIN);
    if (policy) applyCors(policy, request, response, use);
    return response;
  }

  return {
    fetch: (request) => traceRequest(request, () => answer(request)),
    async close(): Promise<void> {
      stopping = true;
      if (underWay > 0) await waitAtMost(drainMs, idle.promise);
    },
  };
}

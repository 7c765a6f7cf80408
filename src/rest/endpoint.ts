/** REST as a fetch handler. What it throws, the router answers. */
import type { Adapter } from "../database/adapter.ts";
import { detached, withAmbient } from "../database/ambient.ts";
import { Allowance, type RowLimits } from "../serving/allowance.ts";
import { clientFailure } from "../serving/client_failure.ts";
import { inTime } from "../serving/deadlines.ts";
import type { Gatekeeper } from "../serving/gatekeeper.ts";
import { checkGet, parseJson, readJsonBody } from "../serving/json_body.ts";
import type { Fetch } from "../serving/listener.ts";
import { problem, Refused, unauthenticated } from "../serving/refusals.ts";
import { traceRoute } from "../serving/request_spans.ts";
import { pathOf } from "../serving/router.ts";
import { bounded, respond, type RestLimits } from "./exchange.ts";
import type { Resource } from "./resources.ts";
import { actionOf, notAllowed, notFound, type Route, Routes, templateOf } from "./routes.ts";

export interface RestSettings {
  readonly limits: RestLimits;
  readonly rows: RowLimits;
  /** Whether `/meta` and the OpenAPI document are served. */
  readonly introspection: boolean;
}

/** Any other code is that of a mistake in the request. */
const STATUSES: Readonly<Record<string, number>> = {
  ACCESS_DENIED: 403,
  NOT_FOUND: 404,
  UNIQUE_VIOLATION: 409,
  FOREIGN_KEY_VIOLATION: 409,
  STALE_RECORD: 409,
  SERIALIZATION_FAILURE: 409,
  VALIDATION_FAILED: 422,
  NOT_NULL_VIOLATION: 422,
  CHECK_VIOLATION: 422,
  HALTED: 422,
  INTERNAL_SERVER_ERROR: 500,
  COMMIT_UNKNOWN: 500,
  CONNECTION_FAILED: 503,
  TIMEOUT: 504,
};

const READS = ["GET", "HEAD"];

/** What `suggest` adds to a message. It names fields, which a server without introspection does not list. */
const SUGGESTION = / (Did you mean "[^"]*"\?|Choose from: [^;]*\.)(?=;|$)/g;

function failed(error: unknown, hints: boolean): Response {
  if (error instanceof Refused) throw error;
  const { code, message, issues } = clientFailure(error, "A REST request");
  const told = (text: string): string => hints ? text : text.replace(SUGGESTION, "");
  const shown = issues?.map(({ path, message }) => ({ path, message: told(message) }));
  return problem(STATUSES[code] ?? 400, code, told(message), undefined, shown);
}

export function restEndpoint(
  resources: readonly Resource[],
  adapter: Adapter,
  gatekeeper: Gatekeeper,
  { limits, rows, introspection }: RestSettings,
): Fetch {
  const routes = new Routes(resources, introspection);
  const parse = (text: string, subject: string): unknown => bounded(parseJson(text, subject), subject, limits);
  let openApi: string | undefined;

  async function describe(route: Exclude<Route, { kind: "rows" }>, method: string): Promise<Response> {
    if (!introspection) throw notFound("This server does not describe its API (introspection).");
    if (!READS.includes(method)) throw notAllowed(method, READS);
    if (route.kind === "meta") {
      const { describeResource } = await detached(() => import("./descriptions/meta.ts"));
      return respond(200, JSON.stringify(await describeResource(route.resource, adapter)));
    }
    const { openApiDocument } = await detached(() => import("./descriptions/openapi.ts"));
    return respond(200, openApi ??= JSON.stringify(openApiDocument(resources, rows)));
  }

  async function answer(request: Request, signal: AbortSignal, begun: () => void): Promise<Response> {
    const { method, headers, url } = request;
    const viewer = await gatekeeper.admit(request).catch((error) => Promise.reject(unauthenticated(error)));
    const isRead = READS.includes(method);
    if (isRead) checkGet(request, limits.maxBodyBytes);
    const route = routes.find(pathOf(url));
    traceRoute(request, templateOf(route));
    if (route.kind !== "rows") return await describe(route, method);
    const { resource, key } = route;
    const action = actionOf(resource, key, method);
    const hasBody = !isRead && method !== "DELETE";
    const body = hasBody ? bounded(await readJsonBody(request, limits.maxBodyBytes), "The body", limits) : undefined;
    const run = new Allowance({ viewer, adapter, signal, primary: !isRead }, rows);
    // A client that has had its 408 may send the write again.
    await run.pause();
    begun();
    const params = new URL(url).searchParams;
    return await withAmbient({ adapter }, () => action({ resource, key, params, headers, body, run, limits, parse }));
  }

  return (request) =>
    inTime(
      limits.timeout,
      (signal, begun) => answer(request, signal, begun).catch((error) => failed(error, introspection)),
      (message) => problem(504, "TIMEOUT", message),
    );
}

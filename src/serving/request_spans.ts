/** A request's span, by OpenTelemetry's semantic conventions for HTTP servers. */
import {
  activeContext,
  api,
  type Context,
  FAILED,
  isTracing,
  runInSpan,
  SPAN,
  type Span,
  spanIn,
} from "../database/tracing.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "CONNECT", "TRACE"];
const HEADERS = {
  get: (headers: Headers, name: string): string | undefined => headers.get(name) ?? undefined,
  keys: (headers: Headers): string[] => [...headers.keys()],
};

/** The caller's span, by the application's propagator, or else by W3C Trace Context. */
function callerOf({ headers }: Request, outside: Context): Context {
  const propagator = api()?.propagation;
  if (propagator) return propagator.extract(outside, headers, HEADERS);
  const parts = /^00-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})$/.exec(
    headers.get("traceparent") ?? "",
  );
  if (!parts) return outside;
  const remote = { traceId: parts[1], spanId: parts[2], traceFlags: parseInt(parts[3], 16), isRemote: true };
  return outside.setValue(SPAN, { spanContext: () => remote });
}

const requestSpans = new WeakMap<Request, Span>();

function methodOf({ method }: Request): string | undefined {
  return METHODS.includes(method) ? method : undefined;
}

/**
 * Answers a request in a span. That is a server span, unless `Deno.serve` or a framework has one open for the request:
 * then it is an internal one below that, so that the request is not counted twice.
 */
export function traceRequest(request: Request, answer: () => Promise<Response>): Promise<Response> {
  if (!isTracing()) return answer();
  const active = activeContext();
  const caller = callerOf(request, active.deleteValue(SPAN));
  const [open, remote] = [spanIn(active), spanIn(caller)];
  // A sampled span that no longer records has ended. It was merely active when the server started.
  const isNested = open !== undefined && (open.isRecording() || !(open.spanContext().traceFlags & 1)) &&
    (!remote || remote.spanContext().traceId === open.spanContext().traceId);
  const url = new URL(request.url);
  // The query string is left out, since it holds a filter's values.
  const attributes = {
    "http.request.method": methodOf(request) ?? "_OTHER",
    "url.scheme": url.protocol.slice(0, -1),
    "url.path": url.pathname,
    "user_agent.original": request.headers.get("user-agent") ?? undefined,
  };
  const options = { attributes, kind: isNested ? "internal" : "server", parent: isNested ? active : caller } as const;
  return runInSpan(methodOf(request) ?? "HTTP", options, async (span) => {
    requestSpans.set(request, span);
    const response = await answer();
    span.setAttributes({ "http.response.status_code": response.status });
    if (response.status >= 500) {
      span.setAttributes({ "error.type": String(response.status) });
      span.setStatus({ code: FAILED });
    }
    return response;
  });
}

/** Names the span of `traceRequest` after a route, which has no values in it: `/api/posts/{id}`. */
export function traceRoute(request: Request, route: string): void {
  const span = requestSpans.get(request);
  span?.setAttributes({ "http.route": route });
  span?.updateName(`${methodOf(request) ?? "HTTP"} ${route}`);
}

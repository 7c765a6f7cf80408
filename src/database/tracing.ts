/**
 * OpenTelemetry spans. Deno and every SDK put their provider under one global key, which is how copies of the API
 * package find each other. Reading it there needs no package and no permission.
 */

type Attributes = Record<string, string | number | undefined>;

export interface Span {
  spanContext(): { readonly traceId: string; readonly traceFlags: number };
  isRecording(): boolean;
  setAttributes(attributes: Attributes): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  recordException(exception: { name: string; message?: string }): void;
  updateName(name: string): unknown;
  end(): void;
}

interface Context {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): Context;
  deleteValue(key: symbol): Context;
}

interface Api {
  readonly trace?: { getTracer(name: string): { startSpan(name: string, options: object, context: Context): Span } };
  readonly context?: { active(): Context; with<T>(context: Context, work: () => T): T };
  readonly propagation?: { extract(context: Context, carrier: Headers, getter: typeof HEADERS): Context };
}

const API = Symbol.for("opentelemetry.js.api.1");
const SPAN = Symbol.for("OpenTelemetry Context Key SPAN");
const OWN_TRACE = Symbol("rex.own_trace");
const KINDS = { internal: 0, server: 1, client: 2 };
const FAILED = 2;
const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "CONNECT", "TRACE"];
const HEADERS = {
  get: (headers: Headers, name: string): string | undefined => headers.get(name) ?? undefined,
  keys: (headers: Headers): string[] => [...headers.keys()],
};

function api(): Api | undefined {
  return (globalThis as { [API]?: Api })[API];
}

export function isTracing(): boolean {
  return api()?.trace !== undefined;
}

/** For an application that has registered a provider and no context manager. */
function contextOf(values: Readonly<Record<symbol, unknown>>): Context {
  return {
    getValue: (key) => values[key],
    setValue: (key, value) => contextOf({ ...values, [key]: value }),
    deleteValue: (key) => contextOf({ ...values, [key]: undefined }),
  };
}

function activeContext(): Context {
  return api()?.context?.active() ?? contextOf({});
}

function spanIn(context: Context, key: symbol = SPAN): Span | undefined {
  return context.getValue(key) as Span | undefined;
}

function defined(attributes: Attributes): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));
}

interface Explanation {
  readonly message: string;
  readonly attributes: Attributes;
}

export interface SpanOptions {
  readonly kind?: keyof typeof KINDS;
  readonly attributes?: Attributes;
  readonly parent?: Context;
  /** What may be told of a failure. Without it only its class is, since a message can hold anything. */
  readonly explain?: (error: unknown) => Explanation;
}

/** Runs `work` in a span, which it is given if tracing is on. */
export function inSpan<T>(name: string, options: SpanOptions, work: (span?: Span) => Promise<T>): Promise<T> {
  return isTracing() ? runInSpan(name, options, work) : work();
}

async function runInSpan<T>(name: string, options: SpanOptions, work: (span: Span) => Promise<T>): Promise<T> {
  const { kind = "internal", attributes = {}, parent = activeContext(), explain } = options;
  const span = api()!.trace!.getTracer("@rex/orm")
    .startSpan(name, { kind: KINDS[kind], attributes: defined(attributes) }, parent);
  try {
    return await within(parent.setValue(SPAN, span), () => work(span));
  } catch (error) {
    fail(span, error, explain?.(error));
    throw error;
  } finally {
    span.end();
  }
}

function fail(span: Span, error: unknown, told?: Explanation): void {
  const type = error instanceof Error ? error.name : "_OTHER";
  span.setAttributes(defined({ "error.type": type, ...told?.attributes }));
  span.recordException({ name: type, message: told?.message });
  span.setStatus({ code: FAILED, message: told?.message });
}

function within<T>(context: Context, work: () => T): T {
  const manager = api()?.context;
  return manager ? manager.with(context, work) : work();
}

/** A trace of its own, for work that timers and sockets start: they keep the context of whoever set them up. */
export function inNewTrace<T>(name: string, attributes: Attributes, work: () => Promise<T>): Promise<T> {
  if (!isTracing()) return work();
  const parent = activeContext().deleteValue(SPAN);
  return runInSpan(name, { attributes, parent }, (span) => within(activeContext().setValue(OWN_TRACE, span), work));
}

/** Whether `inNewTrace` is under way. Only then are background statements worth a span. */
export function isInOwnTrace(): boolean {
  return spanIn(activeContext(), OWN_TRACE)?.isRecording() ?? false;
}

/** Marks the trace of `inNewTrace` as failed, for an error that its work catches. */
export function traceFailure(error: unknown): void {
  if (isInOwnTrace()) fail(spanIn(activeContext(), OWN_TRACE)!, error);
}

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

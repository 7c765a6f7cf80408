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

export interface Context {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): Context;
  deleteValue(key: symbol): Context;
}

interface Api {
  readonly trace?: { getTracer(name: string): { startSpan(name: string, options: object, context: Context): Span } };
  readonly context?: { active(): Context; with<T>(context: Context, work: () => T): T };
  readonly propagation?: { extract(context: Context, carrier: Headers, getter: object): Context };
}

const API = Symbol.for("opentelemetry.js.api.1");
export const SPAN = Symbol.for("OpenTelemetry Context Key SPAN");
const OWN_TRACE = Symbol("rex.own_trace");
const KINDS = { internal: 0, server: 1, client: 2 };
export const FAILED = 2;

export function api(): Api | undefined {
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

export function activeContext(): Context {
  return api()?.context?.active() ?? contextOf({});
}

export function spanIn(context: Context, key: symbol = SPAN): Span | undefined {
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

export async function runInSpan<T>(name: string, options: SpanOptions, work: (span: Span) => Promise<T>): Promise<T> {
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

/** Sends one request, and gives its JSON or throws its problem. */
import type { ConnectOptions } from "./connection.ts";
import { HttpError } from "./http_error.ts";
import type { Untyped } from "./model_types.ts";

/** The options of `httpClient`. */
export interface HttpOptions {
  /** The bearer token. A function is asked before each request. */
  readonly token?: ConnectOptions["token"];
  /** Checks values against the model's `/meta` before they are sent. It is fetched once. */
  readonly validate?: boolean;
  /** Sent with each request. */
  readonly headers?: Readonly<Record<string, string>>;
  /** `"include"` sends cookies to another origin. */
  readonly credentials?: "omit" | "same-origin" | "include";
  /** In place of the global one, such as a handler's: `(url, init) => app.fetch(new Request(url, init))`. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

/** The last argument of each call. */
export interface CallOptions {
  /** Aborts the request. */
  readonly signal?: AbortSignal;
}

/** The last argument of a write to a stored row. */
export interface ConditionalOptions extends CallOptions {
  /** The row's version, or an ETag. If the row has changed since, the call fails with `STALE_RECORD`. */
  readonly ifMatch?: number | string;
}

/** Values in their JSON forms. JSON alone would turn NaN and an invalid Date into null, and so erase what is stored. */
export function jsonOf(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, item) {
    const given = this[key];
    if ((typeof given === "number" || given instanceof Date) && !Number.isFinite(Number(given))) {
      throw new TypeError(`${key || "A value"} is ${given}, which cannot be sent.`);
    }
    if (given instanceof Uint8Array) return btoa(Array.from(given, (byte) => String.fromCharCode(byte)).join(""));
    return typeof item === "bigint" ? String(item) : item;
  });
}

function parsed(text: string): Untyped {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export async function send(
  options: HttpOptions,
  method: string,
  url: string,
  body: string | undefined,
  { signal, ifMatch }: ConditionalOptions = {},
): Promise<Untyped> {
  const given = await options.token;
  const token = typeof given === "function" ? await given() : given;
  const headers = new Headers(options.headers);
  if (token) headers.set("authorization", `Bearer ${token}`);
  if (body !== undefined) headers.set("content-type", "application/json");
  if (ifMatch !== undefined) headers.set("if-match", /^\d+$/.test(`${ifMatch}`) ? `"${ifMatch}"` : `${ifMatch}`);
  signal?.throwIfAborted();
  let response, text;
  try {
    response = await (options.fetch ?? fetch)(url, { method, headers, body, signal, credentials: options.credentials });
    text = await response.text();
  } catch (cause) {
    signal?.throwIfAborted();
    const doubt = method === "GET" ? "" : " The write may or may not have taken effect.";
    throw new HttpError(0, "CONNECTION_LOST", `The server cannot be reached.${doubt}`, { cause });
  }
  const { ok, status } = response;
  const json = parsed(text);
  if (ok && (json !== undefined || status === 204)) return json;
  const retryAfter = Number(response.headers.get("retry-after")) * 1000 || undefined;
  if (typeof json?.code === "string" && typeof json.detail === "string") {
    throw new HttpError(status, json.code, json.detail, { retryAfter, issues: json.issues });
  }
  const message = `The answer (${status}) is not from Rex's REST routes. Is the URL that of /api?`;
  throw new HttpError(status, "UNEXPECTED_RESPONSE", message, { retryAfter });
}

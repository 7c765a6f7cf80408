/** Reads the request out of one of AWS's events. */
import { quoted } from "../errors/hints.ts";
import { badRequest } from "../serving/refusals.ts";

type Values<T> = Readonly<Record<string, T | null>> | null;

/** The fields of REST, HTTP API, Function URL, ALB and `$connect` events. Any of them may be absent or null. */
export interface HttpEvent {
  readonly version?: string;
  readonly httpMethod?: string;
  readonly path?: string | null;
  readonly rawPath?: string | null;
  readonly rawQueryString?: string | null;
  readonly queryStringParameters?: Values<string>;
  readonly multiValueQueryStringParameters?: Values<readonly string[]>;
  readonly headers?: Values<string>;
  readonly multiValueHeaders?: Values<readonly string[]>;
  readonly cookies?: readonly string[] | null;
  readonly body?: string | null;
  readonly isBase64Encoded?: boolean | null;
  readonly requestContext?: {
    readonly connectionId?: string;
    readonly elb?: unknown;
    readonly http?: { readonly method?: string };
    readonly stage?: string | null;
    readonly path?: string | null;
    readonly domainName?: string | null;
  } | null;
}

/** "v1" is also an HTTP API's format 1.0 and a `$connect`, and "v2" also a Function URL. */
export type Format = "v1" | "v2" | "alb";

const encoder = new TextEncoder();

/** One character for each byte. */
export function binaryString(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}

/** Where an event has both maps, the single one only repeats the last value. */
function listsOf(single?: Values<string>, multi?: Values<readonly string[]>): [string, readonly string[]][] {
  const lists = new Map<string, readonly string[]>();
  for (const [name, value] of Object.entries(single ?? {})) if (value !== null) lists.set(name, [value]);
  for (const [name, values] of Object.entries(multi ?? {})) if (values?.length) lists.set(name, values);
  return [...lists];
}

export function headersOf(event: HttpEvent): Headers {
  const lists = listsOf(event.headers, event.multiValueHeaders);
  const isCookie = ([name]: [string, unknown]): boolean => name.toLowerCase() === "cookie";
  // A Function URL gives the cookies in both places.
  const cookies = event.cookies?.length ? event.cookies : lists.filter(isCookie).flatMap(([, values]) => values);
  const all = lists.filter((list) => !isCookie(list));
  if (cookies.length > 0) all.push(["cookie", [cookies.join("; ")]]);
  const headers = new Headers();
  for (const [name, values] of all) {
    try {
      // AWS decodes a value as UTF-8, while `Headers` holds its bytes, as it does on a server.
      for (const value of values) {
        headers.append(name, /[^ -~]/.test(value) ? binaryString(encoder.encode(value)) : value);
      }
    } catch {
      throw badRequest(`The header ${quoted(name)} has a character that HTTP does not allow.`);
    }
  }
  return headers;
}

function queryOf(event: HttpEvent, format: Format): string {
  if (format === "v2") return event.rawQueryString ?? "";
  const pairs = listsOf(event.queryStringParameters, event.multiValueQueryStringParameters)
    .flatMap(([name, values]) => values.map((value) => [name, value]));
  // ALB leaves names and values as they were sent, and API Gateway decodes them.
  return format === "alb" ? pairs.map((pair) => pair.join("=")).join("&") : String(new URLSearchParams(pairs));
}

/** What follows `prefix`, if the path starts with those whole segments. */
function below(path: string, prefix?: string | null): string | undefined {
  const start = `/${prefix ?? ""}/`.replace(/\/+/g, "/");
  return start !== "/" && `${path}/`.startsWith(start) ? path.slice(start.length - 1) : undefined;
}

/** The path by which Rex routes. */
export function pathOf(event: HttpEvent, format: Format, basePath?: string): string {
  const path = (format === "v2" ? event.rawPath : event.path) ?? "/";
  const stage = event.requestContext?.stage;
  // Only an HTTP API puts its stage in the path, and only a named one.
  const staged = (format === "v2" || event.version === "1.0") && stage !== "$default";
  const unstaged = (staged ? below(path, stage) : undefined) ?? path;
  return below(unstaged, basePath) ?? below(path, basePath) ?? unstaged;
}

/** What the client put before that path: a stage, a base path, or both. */
export function prefixOf(event: HttpEvent, format: Format, basePath?: string): string {
  const routed = pathOf(event, format, basePath);
  const sent = [event.requestContext?.path, event.rawPath, event.path].find((path) => path?.endsWith(routed));
  const prefix = sent?.slice(0, sent.length - routed.length) ?? "";
  return /^(\/[\w.~%$-]+)+$/.test(prefix) ? prefix : "";
}

/** Built part by part, so that no part can spill into another. */
export function urlOf(event: HttpEvent, format: Format, headers: Headers, basePath?: string): string {
  const scheme = headers.get("x-forwarded-proto") === "http" ? "http" : "https";
  const host = [headers.get("host"), event.requestContext?.domainName]
    .find((name) => name && /^[\w.:[\]-]+$/.test(name) && URL.canParse(`${scheme}://${name}`));
  const url = new URL(`${scheme}://${host ?? "lambda.invalid"}`);
  url.pathname = pathOf(event, format, basePath).replace(/[\\\t\r\n]/g, encodeURIComponent);
  const query = queryOf(event, format);
  if (query) url.search = `?${query}`;
  return url.href;
}

function bodyOf({ body, isBase64Encoded }: HttpEvent): Uint8Array<ArrayBuffer> | null {
  if (!body) return null;
  // As bytes, since a Request gives text a content type that the client did not send.
  if (!isBase64Encoded) return encoder.encode(body);
  let text;
  try {
    text = atob(body);
  } catch {
    throw badRequest("The body is marked as base64, and is not.");
  }
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export function requestOf(event: HttpEvent, format: Format, method: string, basePath?: string): Request {
  const headers = headersOf(event);
  const url = urlOf(event, format, headers, basePath);
  // AWS passes on the body of a GET, which a Request cannot have.
  const body = method === "GET" || method === "HEAD" ? null : bodyOf(event);
  try {
    return new Request(url, { method, headers, body });
  } catch {
    throw badRequest(`The method ${quoted(method)} is not supported.`);
  }
}

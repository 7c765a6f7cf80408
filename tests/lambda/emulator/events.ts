/** The events that AWS makes of requests and messages, and the responses that it makes of a function's results. */
import { Buffer } from "node:buffer";

export const SOURCES = ["REST", "HTTP API", "Function URL", "ALB", "ALB multi-value"] as const;
export type Source = typeof SOURCES[number];

/** A request as it was on the wire. */
export interface Sent {
  readonly method: string;
  /** The path and query. */
  readonly target: string;
  readonly headers: readonly (readonly [string, string])[];
  readonly body: Uint8Array;
}

type Pairs = readonly (readonly [string, string])[];

function grouped(pairs: Pairs): [string, string[]][] {
  return [...Map.groupBy(pairs, ([name]) => name)].map(([name, group]) => [name, group.map(([, value]) => value)]);
}
const last = (pairs: Pairs) => Object.fromEntries(pairs);
const lists = (pairs: Pairs) => Object.fromEntries(grouped(pairs));
const joined = (pairs: Pairs) => Object.fromEntries(grouped(pairs).map(([name, values]) => [name, values.join(",")]));

/** The headers and query of a REST or `$connect` event. */
export function v1Maps({ target, headers }: Pick<Sent, "target" | "headers">): Record<string, unknown> {
  const query = [...new URLSearchParams(target.split(/\?(.*)/)[1])];
  return {
    headers: last(headers),
    multiValueHeaders: lists(headers),
    ...query.length > 0 && { queryStringParameters: last(query), multiValueQueryStringParameters: lists(query) },
  };
}

/** `sent.target` is what follows the stage. Only REST and the HTTP API have a `stage`. */
export function eventOf(source: Source, sent: Sent, stage = source === "REST" ? "prod" : "$default"): object {
  const [path, query = ""] = sent.target.split(/\?(.*)/);
  const headers = sent.headers.map(([name, value]) => [name.toLowerCase(), value] as const);
  const { host: domainName, "content-type": type = "" } = last(headers);
  const isBase64Encoded = sent.body.length > 0 && !/^(text\/|application\/(json|javascript|xml))/.test(type);
  const body = Buffer.from(sent.body).toString(isBase64Encoded ? "base64" : "utf8");
  const context = { apiId: "emulated", domainName, stage, requestId: crypto.randomUUID() };
  const v1 = { httpMethod: sent.method, path, body, isBase64Encoded };
  if (source === "REST") {
    const requestContext = { ...context, path: `/${stage}${path}`, identity: { sourceIp: "127.0.0.1" } };
    const none = { queryStringParameters: null, multiValueQueryStringParameters: null };
    return { ...v1, resource: "/{proxy+}", body: body || null, ...none, ...v1Maps(sent), requestContext };
  }
  const forwarded: Pairs = [...headers, ["x-forwarded-for", "127.0.0.1"]];
  if (source === "ALB" || source === "ALB multi-value") {
    const raw = query.split("&").filter(Boolean).map((pair) => pair.split(/=(.*)/))
      .map(([name, value = ""]) => [name, value] as const);
    const maps = source === "ALB"
      ? { headers: last(forwarded), queryStringParameters: last(raw) }
      : { multiValueHeaders: lists(forwarded), multiValueQueryStringParameters: lists(raw) };
    return { ...v1, ...maps, requestContext: { elb: { targetGroupArn: "emulated" } } };
  }
  const { cookie, ...others } = joined(forwarded);
  const rawPath = stage === "$default" ? path : `/${stage}${path}`;
  return {
    version: "2.0",
    routeKey: "$default",
    rawPath,
    rawQueryString: query,
    ...query && { queryStringParameters: joined([...new URLSearchParams(query)]) },
    ...cookie && { cookies: cookie.split(/; */) },
    headers: { ...others, ...cookie && source === "Function URL" && { cookie } },
    requestContext: { ...context, http: { method: sent.method, path: rawPath, sourceIp: "127.0.0.1" } },
    ...body && { body },
    isBase64Encoded,
  };
}

const EVENT_TYPES = { $connect: "CONNECT", $default: "MESSAGE", $disconnect: "DISCONNECT" };
export type SocketRoute = keyof typeof EVENT_TYPES;

export function socketEventOf(routeKey: SocketRoute, context: object, fields: object): object {
  const requestContext = {
    routeKey,
    eventType: EVENT_TYPES[routeKey],
    messageDirection: "IN",
    apiId: "emulated",
    requestId: crypto.randomUUID(),
    requestTimeEpoch: Date.now(),
    identity: { sourceIp: "127.0.0.1" },
    ...context,
  };
  return { ...fields, requestContext, isBase64Encoded: false };
}

const isText = (value: unknown) => typeof value === "string";
const isList = (value: unknown) => Array.isArray(value) && value.every(isText);
const isMapOf = (fits: (value: unknown) => boolean) => (map: unknown) =>
  typeof map === "object" && map !== null && !Array.isArray(map) && Object.values(map).every(fits);

const FIELDS: Record<string, (value: unknown) => boolean> = {
  statusCode: Number.isInteger,
  statusDescription: (value) => /^\d{3} \S/.test(String(value)),
  headers: isMapOf(isText),
  multiValueHeaders: isMapOf(isList),
  cookies: isList,
  body: isText,
  isBase64Encoded: (value) => typeof value === "boolean",
};

const OWN_FIELDS: Record<Source, string[]> = {
  "REST": ["headers", "multiValueHeaders"],
  "HTTP API": ["headers", "cookies"],
  "Function URL": ["headers", "cookies"],
  "ALB": ["headers", "statusDescription"],
  "ALB multi-value": ["multiValueHeaders", "statusDescription"],
};

/** Throws for a result that `source` would refuse, and for one of which it would drop a part. */
export function responseOf(source: Source, result: unknown): Response {
  const json = JSON.stringify(result) ?? "null";
  const isAlb = source.startsWith("ALB");
  if (Buffer.byteLength(json) > (isAlb ? 1 : 6) * 1024 * 1024) {
    throw new Error(`The result is too large for ${source}.`);
  }
  const fields = JSON.parse(json) ?? {};
  const allowed = ["statusCode", "body", "isBase64Encoded", ...OWN_FIELDS[source]];
  const wrong = ["statusCode", ...isAlb ? ["isBase64Encoded"] : [], ...Object.keys(fields)]
    .find((name) => !allowed.includes(name) || !FIELDS[name](fields[name]));
  if (wrong) throw new Error(`${source} does not accept the ${wrong} of this result: ${json.slice(0, 300)}`);

  const headers = new Headers(fields.headers);
  for (const [name, values] of Object.entries<string[]>(fields.multiValueHeaders ?? {})) {
    for (const value of values) headers.append(name, value);
  }
  for (const cookie of fields.cookies ?? []) headers.append("set-cookie", cookie);
  const body = fields.body
    ? new Uint8Array(Buffer.from(fields.body, fields.isBase64Encoded ? "base64" : "utf8"))
    : null;
  return new Response(body, { status: fields.statusCode, headers });
}

/** What an HTTP request asks of GraphQL, and in which form it wants the answer. */
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import { checkGet, parseJson } from "../../serving/json_body.ts";
import { badRequest, Refused } from "../../serving/refusals.ts";

/** Has a `query`, an `id`, or both. */
export interface Params {
  readonly query?: string;
  readonly id?: string;
  readonly operationName?: string;
  readonly variables?: Record<string, unknown>;
}

export interface MediaType {
  readonly headers: Readonly<Record<string, string>>;
  /** For a request that did not run. Clients of plain JSON read errors only from a 200. */
  readonly errorStatus: number;
}

const PLAIN: MediaType = { headers: { "content-type": "application/json; charset=utf-8" }, errorStatus: 200 };
const GRAPHQL: MediaType = {
  headers: { "content-type": "application/graphql-response+json; charset=utf-8" },
  errorStatus: 400,
};

const MEDIA_TYPES = new Map([
  ["application/graphql-response+json", GRAPHQL],
  ["application/json", PLAIN],
  ["application/*", PLAIN],
  ["*/*", PLAIN],
]);

export function mediaTypeFor(accept: string | null): MediaType {
  let best = accept ? MEDIA_TYPES.get(accept) : PLAIN;
  if (best) return best;
  let bestQuality = 0;
  for (const range of accept!.toLowerCase().split(",")) {
    const type = MEDIA_TYPES.get(range.split(";", 1)[0].trim());
    const quality = Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1);
    if (type && quality > bestQuality) [best, bestQuality] = [type, quality];
  }
  if (best) return best;
  const message = "The Accept header allows no answer. List application/graphql-response+json or application/json.";
  throw new Refused(406, "NOT_ACCEPTABLE", message);
}

function optionalText(value: unknown, name: string): string | undefined {
  if (value === undefined || value === null || typeof value === "string") return value ?? undefined;
  throw badRequest(`The request's "${name}" must be a string, not ${kindOf(value)}.`);
}

function optionalObject(value: unknown, name: string): Record<string, unknown> | undefined {
  if (value === undefined || value === null || isPlainObject(value)) return value ?? undefined;
  throw badRequest(`The request's "${name}" must be an object, not ${kindOf(value)}.`);
}

export function paramsOf(json: unknown): Params {
  if (!isPlainObject(json)) throw badRequest(`The body must be one object, such as { "query": "{ __typename }" }.`);
  const persisted = optionalObject(optionalObject(json.extensions, "extensions")?.persistedQuery, "persistedQuery");
  const query = optionalText(json.query, "query");
  const id = optionalText(json.documentId, "documentId") ?? optionalText(persisted?.sha256Hash, "sha256Hash");
  if (query === undefined && id === undefined) throw badRequest(`The request has no "query" and no "documentId".`);
  const operationName = optionalText(json.operationName, "operationName") || undefined;
  return { query, id, operationName, variables: optionalObject(json.variables, "variables") };
}

export function paramsOfGet(request: Request, maxBytes: number): Params {
  checkGet(request, maxBytes);
  if (!request.url.includes("?") && request.headers.get("accept")?.includes("text/html")) {
    throw badRequest(`The request has no "query". To serve the GraphiQL page here, set the option graphiql: true.`);
  }
  const given: Record<string, unknown> = Object.fromEntries(new URL(request.url).searchParams);
  for (const name of ["variables", "extensions"]) {
    given[name] = given[name] ? parseJson(given[name] as string, name) : undefined;
  }
  return paramsOf(given);
}

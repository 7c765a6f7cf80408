/** One request to one resource. */
import { LimitExceededError } from "../errors/errors.ts";
import type { Allowance } from "../serving/allowance.ts";
import { type JsonLimits, limitPassed } from "../serving/json_limits.ts";
import type { Resource } from "./resources.ts";

/** Those of a server's `limits` that mean something without a GraphQL document. */
export interface RestLimits extends JsonLimits {
  readonly maxBodyBytes: number;
  readonly maxDepth: number;
  readonly maxFields: number;
  readonly timeout: number;
}

export interface Exchange {
  readonly resource: Resource;
  /** The parts of the row's key, as the path spells them. */
  readonly key: readonly string[];
  readonly params: URLSearchParams;
  readonly headers: Headers;
  readonly body: unknown;
  readonly run: Allowance;
  readonly limits: RestLimits;
  /** Parses JSON within the limits. */
  readonly parse: (text: string, subject: string) => unknown;
}

export function overLimit(subject: string, name: keyof JsonLimits, limits: JsonLimits): LimitExceededError {
  const what = name === "maxNesting" ? "levels" : "values";
  return new LimitExceededError(`${subject} has more than ${limits[name]} ${what} (limits.${name}).`);
}

export function bounded<T>(json: T, subject: string, limits: JsonLimits): T {
  const passed = limitPassed(json, limits);
  if (passed) throw overLimit(subject, passed, limits);
  return json;
}

/** An answer depends on who asks. One with an ETag may be kept by that client, who must check it before each use. */
export function respond(status: number, json: string | null, more: Record<string, string | undefined> = {}): Response {
  const headers = new Headers({ "cache-control": more.etag ? "private, no-cache" : "no-store" });
  if (more.etag) headers.set("vary", "authorization, cookie");
  if (json !== null) headers.set("content-type", "application/json; charset=utf-8");
  for (const [name, value] of Object.entries(more)) if (value !== undefined) headers.set(name, value);
  return new Response(json, { status, headers });
}

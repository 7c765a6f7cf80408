import { AccessDeniedError, type ValidationIssue } from "../errors/errors.ts";
import { report } from "../errors/report.ts";

/** Puts a failure in the form that a route's clients read. */
export type Refuse = (status: number, code: string, message: string, headers?: HeadersInit) => Response;

export function refusal(status: number, code: string, message: string, headers?: HeadersInit): Response {
  return Response.json({ errors: [{ message, extensions: { code } }] }, { status, headers });
}

export const INTERNAL_FAILURE = "Internal server error. The server's log has the cause.";

const TITLES: Record<number, string> = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  408: "Request Timeout",
  409: "Conflict",
  412: "Precondition Failed",
  413: "Content Too Large",
  414: "URI Too Long",
  415: "Unsupported Media Type",
  422: "Unprocessable Content",
  500: "Internal Server Error",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};

/** RFC 9457. With the type `about:blank`, the title is the status's own, and `code` tells the kinds apart. */
export function problem(
  status: number,
  code: string,
  detail: string,
  given?: HeadersInit,
  issues?: readonly ValidationIssue[],
): Response {
  const headers = new Headers(given);
  headers.set("content-type", "application/problem+json");
  headers.set("cache-control", "no-store");
  const body = { type: "about:blank", title: TITLES[status], status, detail, code, issues };
  return new Response(JSON.stringify(body), { status, headers });
}

export function isRestPath(path: string): boolean {
  return path.startsWith("/api") && (path.length === 4 || path[4] === "/");
}

/** Ends a request with an HTTP error. The message is for the client. */
export class Refused extends Error {
  readonly status: number;
  readonly code: string;
  readonly headers?: Record<string, string>;

  constructor(status: number, code: string, message: string, headers?: Record<string, string>) {
    super(message);
    this.status = status;
    this.code = code;
    this.headers = headers;
  }
}

export function badRequest(message: string): Refused {
  return new Refused(400, "BAD_REQUEST", message);
}

/** For what `Gatekeeper.admit` throws. */
export function unauthenticated(error: unknown): unknown {
  if (!(error instanceof AccessDeniedError)) return error;
  return new Refused(401, "UNAUTHENTICATED", error.message, { "www-authenticate": "Bearer" });
}

/** The answer to whatever a route throws. */
export function failureResponse(error: unknown, refuse: Refuse = refusal): Response {
  if (error instanceof Refused) return refuse(error.status, error.code, error.message, error.headers);
  report("A request failed.", error);
  return refuse(500, "INTERNAL_SERVER_ERROR", INTERNAL_FAILURE);
}

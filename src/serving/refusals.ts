import { report } from "../errors/report.ts";

export function refusal(status: number, code: string, message: string, headers?: HeadersInit): Response {
  return Response.json({ errors: [{ message, extensions: { code } }] }, { status, headers });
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

/** The answer to whatever a route throws. */
export function failureResponse(error: unknown): Response {
  if (error instanceof Refused) return refusal(error.status, error.code, error.message, error.headers);
  report("A request failed.", error);
  return refusal(500, "INTERNAL_SERVER_ERROR", "Internal server error.");
}

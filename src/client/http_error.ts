import { ClientError } from "./errors.ts";

interface Details {
  readonly retryAfter?: number;
  readonly issues?: ClientError["issues"];
  readonly cause?: unknown;
}

/** A request that was refused, by the server or by `validate`, or that got no answer. */
export class HttpError extends ClientError {
  /** The HTTP status. It is 0 where the server gave none. */
  readonly status: number;
  /** The messages of `issues` by their path, as a form shows them: `{ title: ["is required"] }`. */
  readonly fields: Readonly<Record<string, readonly string[] | undefined>>;

  /** Rex makes these, from a response that is not a success. */
  constructor(status: number, code: string, message: string, details: Details = {}) {
    super(code, message, details);
    if (details.cause) this.cause = details.cause;
    const fields: Record<string, string[]> = Object.create(null);
    for (const { path, message } of details.issues ?? []) (fields[path] ??= []).push(message);
    this.status = status;
    this.fields = fields;
  }
}

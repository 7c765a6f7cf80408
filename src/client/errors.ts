/** What the server refused, or what went wrong on the way to it. */
export class ClientError extends Error {
  /** The class's name. */
  override readonly name = "ClientError";
  /** The server's, such as `ACCESS_DENIED`, or the client's own `CONNECTION_LOST` or `CLOSED`. */
  readonly code: string;
  /** The milliseconds after which asking again may succeed. */
  readonly retryAfter?: number;
  /** What a `VALIDATION_FAILED` found. */
  readonly issues?: readonly { readonly path: string; readonly message: string }[];

  /** Rex makes these. Tell them apart by `code`. */
  constructor(code: string, message: string, details: { retryAfter?: number; issues?: readonly unknown[] } = {}) {
    super(message);
    this.code = code;
    this.retryAfter = details.retryAfter;
    this.issues = details.issues as ClientError["issues"];
  }
}

/**
 * Gets the server's refusals, and whatever a callback throws.
 * @internal
 */
export type ErrorHandler = (error: unknown) => void;

/** Calls the application's code, so that its failure, also a later one, cannot stop the delivery to others. */
export function guarded<T>(callback: (value: T) => unknown, value: T, report: ErrorHandler): void {
  try {
    const result = callback(value);
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}

export function reporter(handler: ErrorHandler | undefined, fallback: ErrorHandler): ErrorHandler {
  return handler ? (error) => guarded(handler, error, fallback) : fallback;
}

export interface Deferred<T> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** A promise that no one has to await, because its failure is also reported. */
export function deferred<T = void>(): Deferred<T> {
  let settlers!: Omit<Deferred<T>, "promise">;
  const promise = new Promise<T>((resolve, reject) => settlers = { resolve, reject });
  promise.catch(() => {});
  return { promise, ...settlers };
}

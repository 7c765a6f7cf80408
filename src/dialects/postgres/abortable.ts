/**
 * Stops a statement. A busy pool sends several down one connection, and if one is cancelled while it waits
 * behind a slow one, the driver soon destroys the connection with all of them. So the cancel is held until its turn.
 */
import { AbortError } from "../../errors/errors.ts";

const RECHECK_MS = 20;

export interface Query<T> extends PromiseLike<T> {
  cancel(): unknown;
  /** The driver has this, and its types leave it out. `for` marks the request that describes a statement. */
  readonly connection?: { readonly sent?: readonly { query?: unknown; for?: unknown }[] } | null;
}

/** For each request on the query's connection, in order, whether it is the query's own. */
function queueOf(query: Query<unknown>): boolean[] {
  return query.connection?.sent?.map((sent) => sent.query === query || sent.for === query) ?? [];
}

export function cancel(query: Query<unknown>): void {
  Promise.resolve(query.cancel()).catch(() => {});
}

/** A cancel that comes too late hits whatever was sent next. */
export function hasConnectionToItself(query: Query<unknown>): boolean {
  return !queueOf(query).includes(false);
}

export function abortable<T>(query: Query<T>, sql: string, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const abort = (): void => {
      if (queueOf(query).indexOf(true) <= 0) return cancel(query);
      // A write that was sent may still take effect, so its caller has to wait for the outcome.
      if (/^\s*select\b/i.test(sql)) reject(new AbortError(signal));
      timer = setTimeout(abort, RECHECK_MS);
    };
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    };
    query.then((result) => (end(), resolve(result)), (error) => (end(), reject(error)));
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort);
  });
}

/** How long a request may take: `limits.timeout`, or less where its host is about to stop it. */
import { AsyncLocalStorage } from "node:async_hooks";
import { TimeoutError } from "../errors/errors.ts";
import { Refused } from "./refusals.ts";

export const OUT_OF_TIME = "The request was stopped, as the function's time was running out (its timeout). " +
  "Writes that it had finished have taken effect.";

const deadlines = new AsyncLocalStorage<number>();

/** `at` is in milliseconds since 1970. */
export function withDeadline<T>(at: number, work: () => T): T {
  return deadlines.run(at, work);
}

/** `message` is for a client whose request has run out of that time. */
export function timeLimit(timeout: number): { milliseconds: number; message: string } {
  const left = Math.max((deadlines.getStore() ?? Infinity) - Date.now(), 0);
  return left < timeout
    ? { milliseconds: left, message: OUT_OF_TIME }
    : { milliseconds: timeout, message: `The request took longer than ${timeout} ms (limits.timeout).` };
}

/**
 * The timer answers by itself, since a resolver, `authenticate` or a client's upload may never end. Until `work` says
 * that it has begun, the answer is 408, which a client may repeat. From then on it is what `late` gives.
 */
export function inTime<T>(
  timeout: number,
  work: (signal: AbortSignal, begun: () => void) => Promise<T>,
  late: (message: string) => T,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const controller = new AbortController();
    const { milliseconds, message } = timeLimit(timeout);
    let hasBegun = false;
    const timer = setTimeout(() => {
      if (hasBegun) resolve(late(message));
      else reject(new Refused(408, "TIMEOUT", message));
      controller.abort(new TimeoutError(message));
    }, milliseconds);
    work(controller.signal, () => hasBegun = true).then(
      (result) => (clearTimeout(timer), resolve(result)),
      (error) => (clearTimeout(timer), reject(error)),
    );
  });
}

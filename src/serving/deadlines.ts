/** How long a request may take: `limits.timeout`, or less where its host is about to stop it. */
import { AsyncLocalStorage } from "node:async_hooks";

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

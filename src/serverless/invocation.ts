/** How an invocation's time is shared out. */

/** What the handlers read of Lambda's context. */
export interface LambdaContext {
  /** How long until Lambda ends the invocation. */
  getRemainingTimeInMillis?(): number;
}

/** In milliseconds since 1970. */
export interface Deadlines {
  /** A request is stopped here, which leaves time to roll it back, or to deliver what it wrote. */
  readonly work: number;
  /** The handler returns by then, whatever is unfinished. */
  readonly end: number;
}

/** API Gateway waits no longer. */
const DEFAULT_MS = 29_000;

export function deadlinesOf(context: LambdaContext | undefined): Deadlines {
  const [now, left] = [Date.now(), context?.getRemainingTimeInMillis?.() ?? DEFAULT_MS];
  return { work: now + left - Math.min(left / 4, 3000), end: now + left - Math.min(left / 10, 250) };
}

/** As a timer takes them. */
export function millisecondsTo(deadline: number): number {
  return Math.min(Math.max(deadline - Date.now(), 0), 2 ** 31 - 1);
}

/** Gives `undefined` if `work` has not settled by then. */
export async function until<T>(deadline: number, work: Promise<T>): Promise<T | undefined> {
  const { promise: late, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), millisecondsTo(deadline));
  return await Promise.race([work, late]).finally(() => clearTimeout(timer));
}

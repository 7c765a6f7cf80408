import type { Job } from "./suite.ts";
import { takeTurn } from "./turns.ts";

const TURN_MS = 40;

/** How many warm-ups and timings this process has begun. */
let step = 0;

/** How much was done, and in how many milliseconds. */
export interface Stint {
  readonly count: number;
  readonly spent: number;
}

/** What is done in a second, after a warm-up as long as the timing. `work` goes on for about as long as it is told. */
export async function timed(
  { seconds, referee }: Pick<Job, "seconds" | "referee">,
  work: (milliseconds: number) => Promise<Stint>,
  turn = TURN_MS,
): Promise<number> {
  const run = async (): Promise<number> => {
    const own = step++;
    let [count, spent] = [0, 0];
    while (spent < seconds * 1000) {
      if (referee) await takeTurn(referee, own);
      const stint = await work(Math.min(referee ? turn : Infinity, seconds * 1000));
      [count, spent] = [count + stint.count, spent + stint.spent];
    }
    return count / spent * 1000;
  };
  await run();
  const figure = await run();
  // What follows, such as checking the answers, must not disturb a slower contender's timing.
  if (referee) await takeTurn(referee, step++);
  return figure;
}

/**
 * Operations a second. Each call gets the next number from 0, and must check its own answer cheaply. An operation that
 * returns no promise is not awaited, so a synchronous driver pays for none.
 */
export function rate(
  job: Pick<Job, "seconds" | "referee">,
  operation: (n: number) => unknown,
  inFlight = 1,
): Promise<number> {
  let next = 0;
  return timed(job, async (milliseconds) => {
    const [first, start] = [next, performance.now()];
    await Promise.all(Array.from({ length: inFlight }, async () => {
      do {
        const pending = operation(next++);
        if (pending) await pending;
      } while (performance.now() < start + milliseconds);
    }));
    return { count: next - first, spent: performance.now() - start };
  });
}

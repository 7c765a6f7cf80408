import type { Job } from "./suite.ts";

/**
 * Operations a second, after a warm-up as long as the timing. Each call gets the next number from 0, and must check
 * its own answer cheaply. An operation that returns no promise is not awaited, so a synchronous driver pays for none.
 */
export async function rate(
  { seconds }: Pick<Job, "seconds">,
  operation: (n: number) => unknown,
  inFlight = 1,
): Promise<number> {
  let next = 0;
  const run = async (): Promise<number> => {
    const first = next;
    const start = performance.now();
    const end = start + seconds * 1000;
    await Promise.all(Array.from({ length: inFlight }, async () => {
      do {
        const pending = operation(next++);
        if (pending) await pending;
      } while (performance.now() < end);
    }));
    return (next - first) / (performance.now() - start) * 1000;
  };
  await run();
  return await run();
}

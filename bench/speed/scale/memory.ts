import { setTimeout as delay } from "node:timers/promises";

declare const gc: (options: object) => void;

/** In MiB, after a collection that also gives free pages back. `heap` includes buffers. */
export async function memory(): Promise<{ heap: number; resident: number }> {
  // Finalizers, and the threads that sweep, run between the two.
  for (let pass = 0; pass < 2; pass++) {
    gc({ type: "major", execution: "sync", flavor: "last-resort" });
    await delay(50);
  }
  const { heapUsed, external, rss } = Deno.memoryUsage();
  return { heap: (heapUsed + external) / 2 ** 20, resident: rss / 2 ** 20 };
}

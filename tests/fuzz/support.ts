/** Runs a parser on many inputs. REX_TEST_RUNS and REX_TEST_SEED look further, and the first also prints the counts. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { LimitExceededError, QueryError } from "../../mod.ts";

const ASKED = Deno.env.get("REX_TEST_RUNS");
const RUNS = Number(ASKED ?? 25);
const SEED = Number(Deno.env.get("REX_TEST_SEED") ?? 2031);
/** It only turns a hang into a failure. */
const DEADLINE = 20_000;

/** Whether the input was accepted. Anything else that can become of it is thrown. */
type Attempt<T> = (input: T) => boolean | Promise<boolean>;

/** `times` multiplies the runs, for a parser that is quick. */
export async function fuzz<T>(name: string, inputs: fc.Arbitrary<T>, attempt: Attempt<T>, times = 1) {
  const counts = { accepted: 0, refused: 0, slowest: 0 };
  await fc.assert(
    fc.asyncProperty(inputs, async (input) => {
      const start = performance.now();
      counts[await attempt(input) ? "accepted" : "refused"]++;
      counts.slowest = Math.max(counts.slowest, Math.ceil(performance.now() - start));
      assert.ok(counts.slowest < DEADLINE, "It hangs.");
    }),
    { seed: SEED, numRuns: RUNS * times, endOnFailure: true },
  );
  if (ASKED) console.log(`${name}: ${JSON.stringify(counts)}`);
  assert.ok(counts.accepted > 0 && counts.refused > 0, `The inputs of ${name} all have the same fate.`);
}

/** A message is short whatever the input, and is not the engine's. */
export function assertClear(message: string) {
  assert.ok(message.length > 10 && message.length < 1000, `A message of ${message.length}: ${message.slice(0, 200)}`);
  assert.doesNotMatch(message, /is not a function|is not iterable|Cannot read prop|Cannot convert|call stack/);
}

/** False if `work` is refused with a clear error of one of these classes. */
export async function accepts(
  work: () => unknown,
  refusals: readonly (new (...args: never[]) => Error)[] = [QueryError, LimitExceededError],
) {
  try {
    await work();
    return true;
  } catch (error) {
    if (!refusals.some((Class) => error instanceof Class)) throw error;
    assertClear((error as Error).message);
    return false;
  }
}

/** A function for the tests of the runtime loop. The event names what it does. */
import { setTimeout as delay } from "node:timers/promises";
import { runFunction } from "../../src/serverless/runtime.ts";

interface Context {
  getRemainingTimeInMillis(): number;
}

let calls = 0;

const ACTIONS: Record<string, (context: Context) => unknown> = {
  describe: (context) => ({
    ...context,
    calls,
    remaining: context.getRemainingTimeInMillis(),
    trace: Deno.env.get("_X_AMZN_TRACE_ID"),
  }),
  nothing() {},
  fail() {
    throw new RangeError("Out of “range”\nby far");
  },
  failWithText: () => Promise.reject("just text"),
  bigint: () => 1n,
  large: () => "x".repeat(7_000_000),
  async late() {
    while (!await Deno.stat(Deno.env.get("GO_ON")!).catch(() => false)) await delay(5);
    return "late";
  },
  reject: () => new Promise(() => void Promise.reject(new Error("nobody waits for this"))),
  throwInTimer: () =>
    new Promise(() =>
      setTimeout(() => {
        throw new Error("from a timer");
      })
    ),
};

runFunction(() =>
  Deno.env.has("BROKEN") ? Promise.reject(new TypeError("cannot load")) : Promise.resolve({
    act: (action: string, context: Context) => (calls++, ACTIONS[action](context)),
    echo: (event: unknown) => event,
  })
);

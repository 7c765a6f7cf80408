import assert from "node:assert/strict";
import { Turns } from "../../src/database/turns.ts";

// Timers fire in the order of their deadlines, so this does not depend on the machine's speed.
Deno.test("a waiter does not inherit the deadline of one that gave up", async () => {
  const turns = new Turns();
  const at = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));
  turns.take(undefined, { milliseconds: 40, error: () => new Error("out of patience") });
  const controller = new AbortController();
  const gaveUp = assert.rejects(turns.take(controller.signal)!, { name: "AbortError" });
  controller.abort();
  await Promise.all([gaveUp, at(30).then(() => turns.take()), at(50).then(() => turns.pass())]);
  turns.pass();
  assert.equal(turns.free, true);
});

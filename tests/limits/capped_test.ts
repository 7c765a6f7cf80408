/** Runs the tests of `capped/` in processes whose heap is capped. They call the handlers with no server between. */
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
// So that their types are checked with the suite's.
import type {} from "./capped/lambda.ts";
import type {} from "./capped/requests.ts";
import type {} from "./capped/results.ts";
import type {} from "./capped/search.ts";

/** It only turns a hang into a failure, also one that holds the thread. */
const DEADLINE = 240_000;

for (const name of ["requests", "results", "search", "lambda"]) {
  Deno.test(`the limits on ${name} hold within a heap of 256 MiB`, async () => {
    const file = fileURLToPath(new URL(`capped/${name}.ts`, import.meta.url));
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["test", "-A", "--no-lock", "--no-check", "--v8-flags=--max-old-space-size=256", file],
      signal: AbortSignal.timeout(DEADLINE),
    }).output();
    assert.ok(success, await new Blob([stdout, stderr]).text());
  });
}

/**
 * Tries, just under and far over, the default limits that take too long for the test suite, which tries them with small
 * settings. It takes about a quarter of an hour, 4 GiB of disk and 16,000 open files.
 *
 *     deno run -A --v8-flags=--max-old-space-size=256 bench/limits.ts [log | sockets | waits]
 *
 * It runs on SQLite, and on the servers named by REX_TEST_POSTGRES_URL and REX_TEST_MYSQL_URL, in databases that it
 * makes and drops. It exits with 1 if a limit does not hold.
 */
import assert from "node:assert/strict";
import { tryLogSize } from "./limits/log.ts";
import { trySockets } from "./limits/sockets.ts";
import { tryWaits } from "./limits/waits.ts";

const PARTS = new Map([["log", tryLogSize], ["sockets", trySockets], ["waits", tryWaits]]);
const DEADLINE_MS = 20 * 60_000;

for (const name of Deno.args.length > 0 ? Deno.args : PARTS.keys()) {
  const part = PARTS.get(name) ?? assert.fail(`There is no part "${name}". Choose from: ${[...PARTS.keys()]}.`);
  const timer = setTimeout(() => assert.fail(`The part "${name}" hangs.`), DEADLINE_MS);
  await part();
  clearTimeout(timer);
}

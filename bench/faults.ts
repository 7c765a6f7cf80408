/**
 * The fault scenario of tests/faults at length: writers run while sockets are cut, servers are killed and their
 * database connections are dropped, and every live query and change feed is checked against the writers' own record.
 *
 *     deno run -A bench/faults.ts [changes = 100000] [seed = 1]
 *
 * It runs on SQLite, and on the servers named by REX_TEST_POSTGRES_URL and REX_TEST_MYSQL_URL, in databases that it
 * makes and drops. It throws at the first thing that a client missed, had twice, or should not have seen.
 */
import assert from "node:assert/strict";
import { runScenario } from "../tests/faults/scenario/run.ts";
import { eachDatabase } from "./databases.ts";

const CHANGES_A_ROUND = 12_500;

const [changes = 100_000, seed = 1] = Deno.args.map(Number);
assert.ok(changes >= 1 && Number.isInteger(seed), "The arguments are a number of changes, and a whole number as seed.");

for await (const db of eachDatabase()) {
  const start = performance.now();
  const tally = await runScenario(db, {
    seed,
    changes,
    rounds: Math.ceil(changes / CHANGES_A_ROUND),
    steps: 5,
    rest: 5,
  });
  console.log(
    `${db.kind}: ${tally.committed} changes committed and ${tally.rollbacks} transactions rolled back, ` +
      `in ${((performance.now() - start) / 1000).toFixed(0)} s\n` +
      `  faults: ${tally.cuts} socket cuts, ${tally.kills} servers killed, ${tally.drops} database outages\n` +
      `  checked: ${tally.delivered} delivered changes and ${tally.results} live results; ` +
      `${tally.resets} resets, all under the membership rule`,
  );
}

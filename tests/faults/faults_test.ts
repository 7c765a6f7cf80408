/** REX_TEST_SEED looks further, and bench/faults.ts runs for longer. */
import { SEED } from "../access/property/dice.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { runScenario } from "./scenario/run.ts";

onEveryDatabase("clients miss nothing while sockets are cut, servers killed and connections dropped", async (db) => {
  await runScenario(db, { seed: SEED, rounds: db.kind === "sqlite" ? 2 : 1, changes: 2000, steps: 8, rest: 60 });
});

/**
 * The time that `deno check` takes for many related models and their queries, against a tenth as many.
 *
 *     deno run -A bench/types.ts [models = 100] [rounds = 3]
 */
import { manyModels } from "../tests/support/many_models.ts";
import { makeProject } from "../tests/support/projects.ts";

/** Each check has a new folder and new text, so that none is answered from Deno's cache. */
async function secondsToCheck(count: number): Promise<number> {
  await using project = await makeProject({ "models.ts": `${manyModels(count)}// ${crypto.randomUUID()}\n` });
  const start = performance.now();
  await project.deno(["check", "models.ts"]);
  return (performance.now() - start) / 1000;
}

const [many = 100, rounds = 3] = Deno.args.map(Number);
const sizes = [Math.ceil(many / 10), many];
const times: number[][] = [[], []];
for (let round = 0; round < rounds; round++) {
  for (const [i, size] of sizes.entries()) times[i].push(await secondsToCheck(size));
}
const medians = times.map((list) => list.sort((a, b) => a - b)[list.length >> 1]);
sizes.forEach((size, i) => console.log(`${size} models: ${medians[i].toFixed(2)} s, the median of ${rounds}`));
console.log(`ratio ${(medians[1] / medians[0]).toFixed(2)}`);

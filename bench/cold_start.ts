/**
 * The time from the start of `bootstrap` to the first GraphQL answer, for Rex and for the smallest hand-written
 * `graphql` + `postgres` program. Both are bundled and started as `lambda:build` does it, each time with an empty
 * cache, against the emulated Runtime API.
 *
 *     REX_TEST_POSTGRES_URL=… deno run -A bench/cold_start.ts [rounds = 30]
 *
 * It exits with 1 if Rex's median is more than 1.25 times the other's.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { BOOTSTRAP, CODE_FOLDER } from "../src/cli/lambda/bootstrap.ts";
import { bundle } from "../src/cli/lambda/bundle.ts";
import { eventOf } from "../tests/lambda/emulator/events.ts";
import { Instance } from "../tests/lambda/emulator/runtime_api.ts";
import { writeFiles } from "../tests/support/commands.ts";
import { openDatabase, TARGETS, unavailable } from "../tests/support/databases.ts";
import { percentile } from "./measures.ts";

const TARGET = 1.25;
const EVENT = eventOf("HTTP API", {
  method: "POST",
  target: "/graphql",
  headers: [["content-type", "application/json"]],
  body: new TextEncoder().encode(JSON.stringify({ query: "{ listNotes { id text } }" })),
});

const [rounds = 30] = Deno.args.map(Number);
assert.ok(Number.isInteger(rounds) && rounds > 0, "The argument is a number of rounds.");
const postgres = TARGETS.find(({ label }) => label === "postgres")!;
assert.ok(!unavailable(postgres), unavailable(postgres));

await using cleanUp = new AsyncDisposableStack();
const db = await openDatabase(postgres, cleanUp);
await db.adapter.execute(
  "CREATE TABLE notes (id serial PRIMARY KEY, text text NOT NULL); INSERT INTO notes (text) VALUES ('Hello')",
);

async function install(name: string) {
  const root = join(db.folder, name);
  const handler = join(import.meta.dirname!, "cold_start", `${name}.ts`);
  await writeFiles(join(root, CODE_FOLDER), Object.fromEntries(await bundle({ handler, models: [], migrations: [] })));
  await Deno.writeTextFile(join(root, "bootstrap"), BOOTSTRAP, { mode: 0o755 });
  await Deno.symlink(Deno.execPath(), join(root, "deno"));
  return { name, root, times: [] as number[] };
}

async function coldStart(root: string): Promise<number> {
  const env = { LAMBDA_TASK_ROOT: root, TMPDIR: await Deno.makeTempDir({ dir: db.folder }), DATABASE_URL: db.url };
  const start = performance.now();
  await using instance = new Instance({ command: join(root, "bootstrap"), handler: "handler.graphqlHandler", env });
  const { body } = await instance.invoke(EVENT);
  const time = performance.now() - start;
  assert.deepEqual(JSON.parse(body), { data: { listNotes: [{ id: 1, text: "Hello" }] } });
  return time;
}

const programs = [await install("by_hand"), await install("rex")];
// Not counted: the first start ever reads Deno from the disk, and may set the database up.
for (const { root } of programs) await coldStart(root);
for (let round = 0; round < rounds; round++) {
  for (const { root, times } of round % 2 ? programs : programs.toReversed()) times.push(await coldStart(root));
}

for (const { name, times } of programs) {
  const [low, median, high] = [10, 50, 90].map((percent) => percentile(times, percent).toFixed(0));
  console.log(`${name}: median ${median} ms, 10th to 90th percentile ${low} to ${high} ms, in ${rounds} rounds`);
}
const ratio = percentile(programs[1].times, 50) / percentile(programs[0].times, 50);
console.log(`Rex takes ${ratio.toFixed(2)} times as long. The target is at most ${TARGET}.`);
if (ratio > TARGET) Deno.exitCode = 1;

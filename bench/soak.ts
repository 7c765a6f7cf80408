/**
 * A mixed load at a modest fixed rate, against a server in its own process. Around the middle its PostgreSQL, a
 * throwaway one with fsync on, is restarted once cleanly and once by a crash.
 *
 *     deno run -A bench/soak.ts [minutes = 10]
 *
 * It throws if a write is lost, a feed misses or repeats a change, a live query ends unlike the database, or the
 * server's memory grows. Memory is judged only in a run of ten minutes or more, since caches fill in the first few.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { ROOT, startServer } from "../tests/support/commands.ts";
import { until } from "../tests/support/until.ts";
import { startDatabase } from "./soak/database.ts";
import { Reader, subscribe, visit } from "./soak/readers.ts";
import { Journal, Writer } from "./soak/writer.ts";

const LANES = [1, 2, 3, 4];
const REQUESTS_A_SECOND = 24;
const DOWN_MS = 2000;
const SAMPLES = 40;
/** The most that the last quarter's median may be, as a multiple of the second quarter's. */
const GROWTH = { heapUsed: 1.1, rss: 1.15 };

const [minutes = 10] = Deno.args.map(Number);
assert.ok(minutes >= 0.3, "The argument is a number of minutes, from 0.3.");
const duration = minutes * 60_000;

await using database = await startDatabase(LANES.length);
const program = ["run", "-A", "--no-lock", "--v8-flags=--expose-gc", join(ROOT, "bench/soak/server.ts")];
await using server = await startServer(ROOT, program, { DATABASE_URL: database.url });
const { authority } = server;

const journal = new Journal();
const writers = LANES.map((lane) => new Writer(lane, `http://${authority}`, database, journal));
const readers = LANES.map((lane) => new Reader(authority, lane));
await Promise.all(readers.map((reader) => reader.join()));
const subscription = subscribe(authority, 1, "subscriber");
const samples: Deno.MemoryUsage[] = [];
const start = performance.now();
let sockets = 0;

const reach = (time: number) => sleep(Math.max(0, start + time - performance.now()));

async function every(interval: number, work: (turn: number) => Promise<unknown>): Promise<void> {
  for (let turn = 0; performance.now() - start < duration; turn++) {
    await work(turn);
    await reach((turn + 1) * interval);
  }
}

await Promise.all([
  ...writers.map((writer) => every(1000 * LANES.length / REQUESTS_A_SECOND, (turn) => writer.act(turn))),
  ...readers.slice(2).map((reader) =>
    every(1500 * reader.lane, async () => {
      reader.leave();
      await sleep(700);
      await reader.join();
      sockets++;
    })
  ),
  every(500, () => visit(authority, sockets++)),
  every(duration / SAMPLES, async () => samples.push(await (await fetch(`http://${authority}/memory`)).json())),
  reach(duration * 0.4).then(() => database.restart("fast", DOWN_MS))
    .then(() => reach(duration * 0.55)).then(() => database.restart("immediate", DOWN_MS)),
]);

const { steps, tally, refusals } = journal;
console.log(`${minutes} minutes, ${steps.length} changes, ${sockets} sockets that came and went`, tally, refusals);
console.log(`Heap in MiB: ${samples.map(({ heapUsed }) => (heapUsed / 2 ** 20).toFixed(1)).join(" ")}`);
const growth = (["heapUsed", "rss"] as const).map((measure) => {
  const quarters = [0, 1, 2, 3].map((quarter) => {
    const part = samples.slice(samples.length * quarter / 4, samples.length * (quarter + 1) / 4);
    return part.map((sample) => sample[measure] / 2 ** 20).sort((a, b) => a - b)[part.length >> 1];
  });
  console.log(`${measure} after garbage collection, by quarter: ${quarters.map((n) => n.toFixed(1)).join(", ")} MiB`);
  return { measure, factor: quarters[3] / quarters[1] };
});

const stored = await database.entries();
assert.deepEqual(stored, writers.flatMap(({ rows }) => rows).sort((a, b) => a.id - b.id));
const missed = await Promise.all(readers.map((reader) => reader.check(steps, stored)));
await until("the subscription equals the database", () => isDeepStrictEqual(subscription.rows, writers[0].rows));
console.log(`Each feed's resets: ${readers.map(({ resets }) => resets)}. Changes that they stood in for: ${missed}.`);
for (const reader of readers) reader.leave();
await subscription.close();

const unexpected = Object.keys(refusals).filter((code) => code !== "CONNECTION_FAILED" && code !== "COMMIT_UNKNOWN");
assert.deepEqual(unexpected, []);
assert.ok(refusals.CONNECTION_FAILED > 0, "No request met the restarts.");
for (const { measure, factor } of minutes >= 10 ? growth : []) {
  assert.ok(factor <= GROWTH[measure], `${measure} grew to ${factor.toFixed(2)} times its size.`);
}
console.log("No write or change was lost, and every live query equals the database.");

/**
 * A server's peak memory, and the latency of /health, while it sends one large transaction to a client that reads
 * and to one that never does. A tenth as many rows are sent first, by a server of their own.
 *
 *     deno run -A bench/large_transaction.ts [rows = 200000]
 *
 * It runs on SQLite, and on the servers named by REX_TEST_POSTGRES_URL and REX_TEST_MYSQL_URL, in databases that it
 * makes and drops. It exits with 1 if the larger run takes more than 1.5 times the memory of the smaller.
 */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../src/client/mod.ts";
import { insertReadings, Reading, Receipt } from "../tests/faults/bulk.ts";
import { PausedReader } from "../tests/faults/paused_reader.ts";
import { startSyncServer } from "../tests/faults/server.ts";
import type { TestDatabase } from "../tests/support/databases.ts";
import { until } from "../tests/support/until.ts";
import { eachDatabase } from "./databases.ts";
import { percentile } from "./measures.ts";

const MAX_RATIO = 1.5;
const WIDTH = 500;

async function healthUntil(authority: string, done: () => boolean): Promise<string> {
  const times: number[] = [];
  const deadline = Date.now() + 300_000;
  do {
    assert.ok(Date.now() < deadline, "The reading client did not get every row.");
    const start = performance.now();
    assert.deepEqual(await (await fetch(`http://${authority}/health`)).json(), { status: "ok" });
    times.push(performance.now() - start);
    await sleep(5);
  } while (!done());
  const [median, high, worst] = [percentile(times, 50), percentile(times, 99), Math.max(...times)];
  return `median ${median.toFixed(1)} ms, 99th percentile ${high.toFixed(0)} ms, worst ${worst.toFixed(0)} ms`;
}

/** Gives the server's peak memory in MiB. */
async function send(db: TestDatabase, rows: number): Promise<number> {
  await Reading.query().delete({ all: true });
  await using server = await startSyncServer("./bulk.ts", db.url);
  const peak = async () => await (await fetch(`http://${server.authority}/peak`)).json() / 1024;
  using _paused = await PausedReader.subscribe(server.url, "Reading");
  using client = connect(server.url);
  const receipt = new Receipt(WIDTH);
  await client.changes("Reading", {}, receipt.add).ready;
  let newest: unknown;
  client.live("Reading", { orderBy: [{ id: "DESC" }], limit: 20 }).subscribe((rows) => newest = rows[0]?.id ?? 0);
  await until("the live query has its first result", () => newest === 0);
  const idle = await peak();

  // Timed from the commit, because on SQLite the insert blocks this process and so the timing too.
  await insertReadings(db.adapter, rows, WIDTH);
  const start = performance.now();
  const health = await healthUntil(server.authority, () => receipt.count === rows && newest === rows);
  const [seconds, loaded] = [(performance.now() - start) / 1000, await peak()];
  console.log(
    `${db.kind}: ${rows} rows delivered in ${seconds.toFixed(1)} s, peak ${loaded.toFixed(0)} MiB ` +
      `(${idle.toFixed(0)} before)\n  /health meanwhile: ${health}`,
  );
  return loaded;
}

const many = Number(Deno.args[0] ?? 200_000);
assert.ok(Number.isInteger(many) && many >= 10, "The argument is a number of rows, 10 or more.");
for await (const db of eachDatabase()) {
  await db.sync(Reading);
  const [small, large] = [await send(db, Math.floor(many / 10)), await send(db, many)];
  console.log(`${db.kind}: memory ratio ${(large / small).toFixed(2)}`);
  if (large / small > MAX_RATIO) Deno.exitCode = 1;
}

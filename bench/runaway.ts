/**
 * A server's memory, and the latency of small requests, while two clients keep sending queries that would run away.
 *
 *     deno run -A bench/runaway.ts [queries = 1600]
 *
 * It runs on SQLite, and on the servers named by REX_TEST_POSTGRES_URL and REX_TEST_MYSQL_URL, in databases that it
 * makes and drops. It exits with 1 if the peak memory at the end is over 1.25 times that after a quarter of the queries.
 */
import assert from "node:assert/strict";
import { createHandler, DatabaseFactory } from "../mod.ts";
import { data, graphql } from "../tests/support/clients.ts";
import { ROOT, startServer } from "../tests/support/commands.ts";
import { CYCLIC_QUERY, DEEP_FILTERS, fillGraph, Peer, SMALL_QUERY } from "../tests/support/dense_graph.ts";
import { eachDatabase } from "./databases.ts";
import { peakMemory, percentile } from "./measures.ts";

const MAX_RATIO = 1.25;

async function serve(url: string) {
  const adapter = DatabaseFactory.createAdapter(url);
  await adapter.connect();
  const app = await createHandler({ adapter, models: [Peer] });
  Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(`http://127.0.0.1:${port}/health`) },
    async (request) => request.url.endsWith("/peak") ? Response.json(await peakMemory()) : app.fetch(request),
  );
}

async function sendRunaways(server: string, count: number) {
  let sent = 0;
  const client = async () => {
    while (sent < count) {
      const filter = sent++ % 2 === 1 && DEEP_FILTERS[sent % DEEP_FILTERS.length];
      if (filter) assert.equal((await data(server, filter.query)).aggregatePeers.count, filter.count);
      else assert.equal((await graphql(server, CYCLIC_QUERY)).errors?.[0].extensions.code, "LIMIT_EXCEEDED");
    }
  };
  await Promise.all([client(), client()]);
}

async function latencyDuring(server: string, work: Promise<unknown>): Promise<string> {
  const times: number[] = [];
  let running = true;
  const ask = async () => {
    while (running) {
      const start = performance.now();
      await data(server, SMALL_QUERY);
      times.push(performance.now() - start);
    }
  };
  await Promise.all([ask(), work.finally(() => running = false)]);
  return `median ${percentile(times, 50).toFixed(1)} ms, 99th percentile ${percentile(times, 99).toFixed(1)} ms`;
}

async function measure(count: number) {
  assert.ok(Number.isInteger(count) && count >= 4, "The argument is a number of queries, 4 or more.");
  const first = Math.floor(count / 4);
  for await (const db of eachDatabase()) {
    await db.sync(Peer);
    await fillGraph(db.adapter);
    const args = ["run", "-A", import.meta.filename!, "--serve"];
    await using server = await startServer(ROOT, args, { REX_BENCH_URL: db.url });
    const { authority } = server;
    const peak = async () => await (await fetch(`http://${authority}/peak`)).json() / 1024;

    const alone = await latencyDuring(authority, new Promise((resolve) => setTimeout(resolve, 1000)));
    await sendRunaways(authority, first);
    const early = await peak();
    const loaded = await latencyDuring(authority, sendRunaways(authority, count - first));
    const late = await peak();
    console.log(
      `${db.kind}: peak after ${first} queries ${early.toFixed(0)} MiB, after ${count} ${late.toFixed(0)} MiB, ` +
        `ratio ${(late / early).toFixed(2)}\n  small requests alone: ${alone}\n  among runaway queries: ${loaded}`,
    );
    if (late / early > MAX_RATIO) Deno.exitCode = 1;
  }
}

if (Deno.args[0] === "--serve") await serve(Deno.env.get("REX_BENCH_URL")!);
else await measure(Number(Deno.args[0] ?? 1600));

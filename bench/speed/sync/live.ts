import { cpuUsage } from "node:process";
import type { Job } from "../core/suite.ts";
import { secondsOf } from "../graphql/serving.ts";
import { commentOfQuery, MARK } from "./changes.ts";
import { connectClients } from "./clients.ts";
import { start } from "./rex_server.ts";

const SOCKETS = 50;

/** Setting 5,000 queries up warms code that 50 leave cold, so both get the same number of writes before the timing. */
const WARM_UP = 3000;

export default async function run(job: Job<{ queries: number }>): Promise<Record<string, number>> {
  const queries = job.quick ? Math.min(job.options.queries, 2 * SOCKETS) : job.options.queries;
  const server = await start(job.url);
  await using clients = await connectClients(server.port, { kind: "live", sockets: SOCKETS, queries });
  let writes = 0;
  // One at a time, so that no batch shares out a cost that grows with the number of queries.
  const write = (n = writes++) => clients.deliver(() => server.editComment(commentOfQuery(n % queries), MARK + n));
  while (writes < (job.quick ? queries : WARM_UP)) await write();
  const [first, before, end] = [writes, cpuUsage(), performance.now() + secondsOf(job) * 1000];
  do await write(); while (performance.now() < end);
  const { user, system } = cpuUsage(before);
  return { "write-cost": (user + system) / (writes - first) };
}

import { setTimeout as delay } from "node:timers/promises";
import { percentile } from "../../measures.ts";
import type { Job } from "../core/suite.ts";
import { secondsOf } from "../graphql/serving.ts";
import { inserter } from "./bare_server.ts";
import { postOf } from "./changes.ts";
import { connectClients } from "./clients.ts";
import { type ServerName, startServer } from "./server.ts";

/** Another program's writes are spread evenly over the time between two polls of the change log. */
const POLL_MS = 100;
const OUTSIDE_WRITES = 100;

export default async function run(
  job: Job<{ server: ServerName; outside?: boolean }>,
): Promise<Record<string, number>> {
  const server = await startServer(job.options.server, job.url);
  await using clients = await connectClients(server.port, { kind: "feed", sockets: 1, batch: 1 });
  let writes = 0;
  const time = async (insert = server.insert): Promise<number> => {
    const post = postOf(writes++);
    const start = performance.now();
    await clients.deliver(() => insert(post));
    return performance.now() - start;
  };
  const backToBack = async (): Promise<number[]> => {
    const times: number[] = [];
    const end = performance.now() + secondsOf(job) * 1000;
    do times.push(await time()); while (performance.now() < end);
    return times;
  };
  // Rex knows nothing of this connection, and so hears of its writes as it would of another program's.
  const fromOutside = async (): Promise<number[]> => {
    const times: number[] = [];
    const insert = inserter(job.url);
    const count = job.quick ? 2 : OUTSIDE_WRITES;
    await time(insert);
    for (let n = 0; n < count; n++) {
      await delay(n * POLL_MS / count);
      times.push(await time(insert));
    }
    return times;
  };
  if (!job.options.outside) await backToBack();
  const times = await (job.options.outside ? fromOutside() : backToBack());
  return { median: percentile(times, 50), p99: percentile(times, 99) };
}

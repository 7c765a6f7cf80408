import type { Job } from "../core/suite.ts";
import { rate } from "../core/timing.ts";
import { secondsOf } from "../graphql/serving.ts";
import { BATCH, postsOf } from "./changes.ts";
import { connectClients } from "./clients.ts";
import { type ServerName, startServer } from "./server.ts";

export default async function run(job: Job<{ server: ServerName }>): Promise<Record<string, number>> {
  const sockets = job.quick ? 20 : 1000;
  const server = await startServer(job.options.server, job.url);
  await using clients = await connectClients(server.port, { kind: "feed", sockets, batch: BATCH });
  const seconds = secondsOf(job);
  const commits = await rate({ ...job, seconds }, (n) => clients.deliver(() => server.broadcast(postsOf(n, BATCH))));
  return { "fan-out": commits * BATCH * sockets };
}

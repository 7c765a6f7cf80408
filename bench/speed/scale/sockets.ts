import { rate } from "../core/timing.ts";
import { BATCH, postsOf } from "../sync/changes.ts";
import { type Clients, connectClients } from "../sync/clients.ts";
import { startServer } from "../sync/server.ts";
import { memory } from "./memory.ts";
import type { ScaleJob } from "./run.ts";

export default async function run(job: ScaleJob): Promise<Record<string, number>> {
  const count = (job.quick ? 5 : 500) * job.options.times;
  const server = await startServer(job.options.server, job.url);
  const connect = (sockets: number) => connectClients(server.port, { kind: "feed", sockets, batch: BATCH });
  const commit = (clients: Clients, n: number) => clients.deliver(() => server.broadcast(postsOf(n, BATCH)));
  {
    // Few, since the sockets that are measured would reuse their memory.
    await using clients = await connect(5);
    await commit(clients, 0);
  }
  const before = await memory();
  await using clients = await connect(count);
  const grown = (await memory()).resident - before.resident;
  return {
    "sockets-open": clients.openingMs,
    "sockets-memory": grown,
    "sockets-idle": grown * 1024 / count,
    "sockets-deliver": 1000 / await rate(job, (n) => commit(clients, n)),
  };
}

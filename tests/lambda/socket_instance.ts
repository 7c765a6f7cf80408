/** One invocation in a process of its own, which dies in the middle of a call. */
import { createLambdaHandlers } from "../../src/serverless/mod.ts";
import { setTimeout as delay } from "node:timers/promises";

const { database, connectionsUrl, event } = JSON.parse(Deno.args[0]);
const app = createLambdaHandlers({
  database,
  connectionsUrl,
  models: [],
  handlers: {
    async work() {
      // By then the socket has been let go.
      while ((await app.relayHandler({})).isComplete === false) await delay(10);
      Deno.kill(Deno.pid, "SIGKILL");
    },
  },
});
await app.realtimeHandler(event, { getRemainingTimeInMillis: () => 3000 });

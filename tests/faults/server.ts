import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT, startServer } from "../support/commands.ts";

export type Server = Awaited<ReturnType<typeof startSyncServer>>;

/** A process that serves the `MODELS` of a module, whose path is relative to this folder. */
export async function startSyncServer(models: string, databaseUrl: string) {
  const args = ["run", "-A", join(import.meta.dirname!, "serve.ts"), models];
  const server = await startServer(ROOT, args, { DATABASE_URL: databaseUrl });
  return {
    ...server,
    url: `ws://${server.authority}/sync`,
    async kill() {
      const { signal } = await server.stop("SIGKILL");
      assert.equal(signal, "SIGKILL", `The server had ended by itself:\n${server.text()}`);
    },
  };
}

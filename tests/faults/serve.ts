/** A server's process: `server.ts <module that exports MODELS>`. A token is its user's id. */
import { createHandler, DatabaseFactory, ORM } from "../../mod.ts";
import { MySQLPlugin } from "../../src/dialects/mysql/mod.ts";
import { peakMemory } from "../../bench/measures.ts";

ORM.initialize([new MySQLPlugin()]);
const adapter = DatabaseFactory.createAdapter(Deno.env.get("DATABASE_URL")!);
await adapter.connect();
const app = await createHandler({
  adapter,
  models: Object.values((await import(Deno.args[0])).MODELS),
  authenticate: ({ token }) => token ? { id: Number(token) } : null,
});
Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(`http://127.0.0.1:${port}/health`) },
  async (request) => request.url.endsWith("/peak") ? Response.json(await peakMemory()) : app.fetch(request),
);

/** The routes of Rex in a Hono app, sockets included. */
import { BaseModel, Column, createHandler, DatabaseFactory, Model, PrimaryKey, syncSchema } from "@rex/orm";
import { Hono } from "npm:hono@4";

@Model({ tableName: "notes", access: "public" })
class Note extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "text" })
  body!: string;
}

const adapter = DatabaseFactory.createAdapter(Deno.env.get("DATABASE_URL") || "sqlite:./data/notes.db");
await adapter.connect();
await syncSchema(adapter, [Note]);
const rex = await createHandler({ adapter, models: [Note] });

const app = new Hono();
app.get("/", async (c) => c.text(`Notes: ${await Note.query().count()}`));
// Deno upgrades only the very request that it made, so Rex gets that and not a copy.
app.on("ALL", ["/graphql", "/api/*", "/sync", "/health"], (c) => rex.fetch(c.req.raw));

const server = Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.env.get("PORT") ?? 8000),
  onListen: ({ port }) => console.log(`Serving. Try http://127.0.0.1:${port}/health`),
}, app.fetch);

Deno.addSignalListener("SIGTERM", async () => {
  await rex.close();
  // A client that never reads its answer would keep shutdown() waiting.
  await Promise.race([server.shutdown(), new Promise((resolve) => setTimeout(resolve, 5000))]);
  await adapter.disconnect();
  Deno.exit();
});

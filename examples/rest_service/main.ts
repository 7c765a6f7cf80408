/** A REST service for a reading list. Anyone may read it, and whoever has the API key may write. */
import { createHash, timingSafeEqual } from "node:crypto";
import { createHandler, DatabaseFactory, syncSchema } from "@rex/orm";
import { Book } from "./book.ts";

const apiKey = Deno.env.get("API_KEY");
if (!apiKey) throw new Error("Set API_KEY to the bearer token that may write.");

/** Digests have one length, so comparing them takes the same time for any token. */
const digest = (text: string) => createHash("sha256").update(text).digest();
const expected = digest(apiKey);

const adapter = DatabaseFactory.createAdapter(Deno.env.get("DATABASE_URL") || "sqlite:./data/books.db");
await adapter.connect();
await syncSchema(adapter, [Book]);

const rex = await createHandler({
  adapter,
  models: [Book],
  authenticate: ({ token }) => token && timingSafeEqual(digest(token), expected) ? { id: "editor" } : null,
});

async function route(request: Request): Promise<Response> {
  const { pathname } = new URL(request.url);
  if (pathname === "/unread") return Response.json({ count: await Book.as(null).where({ finished: false }).count() });
  if (pathname.startsWith("/api/") || pathname === "/health") return await rex.fetch(request);
  return new Response("Not found", { status: 404 });
}

const server = Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.env.get("PORT") ?? 8000),
  onListen: ({ port }) => console.log(`Serving. Try http://127.0.0.1:${port}/health`),
}, route);

Deno.addSignalListener("SIGTERM", async () => {
  await rex.close();
  // A client that never reads its answer would keep shutdown() waiting.
  await Promise.race([server.shutdown(), new Promise((resolve) => setTimeout(resolve, 5000))]);
  await adapter.disconnect();
  Deno.exit();
});

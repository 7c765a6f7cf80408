/** The process under load. It needs `--v8-flags=--expose-gc`, for `/memory`. */
import { createHandler, DatabaseFactory } from "../../mod.ts";
import { GraphQLError } from "../../src/graphql/mod.ts";
import { Entry, Lane } from "./models.ts";

declare const gc: () => void;

const adapter = DatabaseFactory.createAdapter(Deno.env.get("DATABASE_URL")!);
await adapter.connect();

function editAll(_: unknown, { ids, undo }: { ids: number[]; undo: boolean }): Promise<boolean> {
  return adapter.transaction(async () => {
    for (const id of ids) {
      const entry = await Entry.where({ id }).firstOrFail();
      entry.edits++;
      await entry.save();
    }
    if (undo) throw new GraphQLError("Undone, as asked.", { extensions: { code: "UNDONE" } });
    return true;
  });
}

const app = await createHandler({
  adapter,
  models: [Lane, Entry],
  authenticate: ({ token }) => token ? { id: token } : null,
  // Short enough for the log to be pruned during the run.
  capture: { maxAge: 120_000 },
  typeDefs: "type Mutation { editAll(ids: [Int!]!, undo: Boolean!): Boolean }",
  resolvers: { Mutation: { editAll } },
});

Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(`http://127.0.0.1:${port}/health`) },
  (request, info) => {
    if (!request.url.endsWith("/memory")) return (app.fetch as Deno.ServeHandler)(request, info);
    gc();
    return Response.json(Deno.memoryUsage());
  },
);

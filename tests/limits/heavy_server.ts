/** Serves the database at the URL that it is given, with every limit at its default. */
import { createHandler, DatabaseFactory, ORM } from "../../mod.ts";
import { MySQLPlugin } from "../../src/dialects/mysql/mod.ts";
import { Block, Quarry } from "./heavy_models.ts";

ORM.initialize([new MySQLPlugin()]);
await using adapter = DatabaseFactory.createAdapter(Deno.args[0]);
await adapter.connect();
await using app = await createHandler({ adapter, models: [Quarry, Block] });
await using _server = Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) },
  app.fetch,
);
await Deno.stdin.readable.pipeTo(new WritableStream());

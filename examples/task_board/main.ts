/** The task board. `deno task demo` runs it; `PORT` and `DEMO_DATABASE_URL` change where. */
import { fileURLToPath } from "node:url";
import { createHandler, DatabaseFactory, MigrationRunner, ORM } from "@rex/orm";
import { MySQLPlugin } from "@rex/orm/mysql";
import { Member } from "./models/mod.ts";
import { options } from "./options.ts";
import { pageFile } from "./page_files.ts";
import { DEMO_LOGIN, seed } from "./seed.ts";
import { tokenFor } from "./sign_in.ts";

ORM.initialize([new MySQLPlugin()]);
const adapter = DatabaseFactory.createAdapter(Deno.env.get("DEMO_DATABASE_URL") ?? "sqlite:./data/task_board.db");
await adapter.connect();

const migrations = fileURLToPath(new URL("../../migrations", import.meta.url));
await new MigrationRunner(adapter, { migrations, log: console.log }).up();
await adapter.transaction(seed);
const token = await tokenFor(await Member.where({ email: DEMO_LOGIN.email }).firstOrFail());

const app = await createHandler({ ...options, adapter, graphiql: true });

const serve = (request: Request) => pageFile(request) ?? app.fetch(request);

function onListen({ port }: Deno.NetAddr): void {
  const query = "{ listBoards { name tasks { title status assignee { name } labels { name } } } }";
  const curl = `curl http://127.0.0.1:${port}/graphql -H 'content-type: application/json' -d '${
    JSON.stringify({ query })
  }'`;
  console.log(`
The task board is running.
  Board:        http://127.0.0.1:${port}/ (open it in two windows)
  GraphQL:      http://127.0.0.1:${port}/graphql (GraphiQL, in a browser)
  Live changes: ws://127.0.0.1:${port}/sync
  Health:       http://127.0.0.1:${port}/health

Try:
  ${curl}

Signed in, you also see a private board, and may write:
  ${curl} -H 'authorization: Bearer ${token}'

For a new token: mutation { signIn(email: "${DEMO_LOGIN.email}", password: "${DEMO_LOGIN.password}") }`);
}

function listen(port: number): Deno.HttpServer {
  try {
    return Deno.serve({ hostname: "127.0.0.1", port, onListen }, serve);
  } catch (error) {
    if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    return listen(0);
  }
}

const server = listen(Number(Deno.env.get("PORT") ?? 4000));

Deno.addSignalListener("SIGTERM", async () => {
  await app.close();
  // A client that never reads its answer would keep shutdown() waiting.
  await Promise.race([server.shutdown(), new Promise((resolve) => setTimeout(resolve, 5000))]);
  await adapter.disconnect();
  Deno.exit();
});

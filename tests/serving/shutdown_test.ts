import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHandler } from "../../mod.ts";
import { connect } from "../../src/client/mod.ts";
import { PausedReader } from "../faults/paused_reader.ts";
import { Account } from "../support/accounts.ts";
import { data, graphql, openSocket } from "../support/clients.ts";
import { CLI, startServer } from "../support/commands.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { makeProject } from "../support/projects.ts";
import { until } from "../support/until.ts";

const FILES = {
  "models/note.ts": `import { BaseModel, Model, PrimaryKey } from "@rex/orm";
    @Model({ tableName: "notes", access: "public" })
    export class Note extends BaseModel { @PrimaryKey({ type: "integer", generated: false }) id!: number; }`,
  "config/server.ts": `import { Note } from "../models/note.ts";
    const signalled = new Promise((resolve) => Deno.addSignalListener("SIGTERM", () => setTimeout(resolve, 200)));
    const write = (adapter, id, until) => adapter.transaction(async () => {
      await Note.create({ id });
      console.log("Holding", id);
      await until;
      return id;
    });
    export default {
      typeDefs: "type Query { large: String } type Mutation { slow: Int, forget: Boolean }",
      resolvers: {
        Query: { large: () => "x".repeat(12 << 20) },
        Mutation: {
          slow: (_, __, { adapter }) => write(adapter, 1, signalled),
          forget: (_, __, { adapter }) => void setTimeout(() => write(adapter.inBackground(), 2, new Promise(() => {})), 200),
        },
      },
      handlers: { flood: (_, { emit }) => void emit({ type: "FLOOD", payload: "x".repeat(500_000) }) },
    };`,
};

async function serve(db: TestDatabase, stack: AsyncDisposableStack) {
  await db.adapter.execute("CREATE TABLE notes (id integer PRIMARY KEY)");
  const project = stack.use(await makeProject(FILES));
  const args = ["run", "-A", "--config", "deno.json", CLI, "serve", "--port", "0", "--url", db.url];
  return stack.use(await startServer(project.path, args));
}

const stored = async (db: TestDatabase) => (await db.adapter.execute("SELECT id FROM notes")).rows;

onEveryDatabase("SIGTERM lets a transaction commit, and the sockets hear of it before they close", async (db) => {
  await using stack = new AsyncDisposableStack();
  const server = await serve(db, stack);
  const url = `ws://${server.authority}/sync`;
  const bare = await openSocket(url);
  const client = stack.adopt(connect(url), (client) => client.close());
  const heard: unknown[] = [];
  await client.changes("Note", {}, ({ row }) => heard.push(row)).ready;
  const answer = data(server.authority, "mutation { slow }");
  await until("the transaction is open", () => server.text().includes("Holding 1"));

  assert.equal((await server.stop()).code, 0, server.text());
  assert.deepEqual(await answer, { slow: 1 });
  assert.deepEqual(await stored(db), [{ id: 1 }]);
  assert.equal((await bare.closed).code, 1001);
  await until("the client has seen its socket close", () => client.status.current === "offline");
  assert.deepEqual(heard, [{ id: 1 }]);
});

onEveryDatabase("SIGTERM ends a server with a forgotten transaction, and clients that never read", async (db) => {
  await using stack = new AsyncDisposableStack();
  const server = await serve(db, stack);
  const url = `ws://${server.authority}/sync`;
  stack.use(await PausedReader.subscribe(url, "Note"));
  const client = stack.adopt(connect(url), (client) => client.close());
  for (let i = 0; i < 20; i++) await client.call("flood");
  const deaf = stack.use(await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(url).port) }));
  const head = [`GET /graphql?query=%7Blarge%7D HTTP/1.1`, `Host: ${server.authority}`, "\r\n"];
  await deaf.write(Buffer.from(head.join("\r\n")));
  const status = Buffer.alloc(12);
  await deaf.read(status);
  assert.equal(`${status}`, "HTTP/1.1 200");
  await graphql(server.authority, "mutation { forget }");
  await until("the transaction is open", () => server.text().includes("Holding 2"));

  assert.equal((await server.stop()).code, 0, server.text());
  assert.deepEqual(await stored(db), []);
}, { only: "sqlite" });

onEveryDatabase("close() does not wait for a change log that another program has locked", async (db) => {
  await db.sync(Account);
  const app = await createHandler({ adapter: db.adapter, models: [Account] });
  await using locker = await (await db.connect()).begin();
  await locker.execute("LOCK TABLE rex_changes");
  const waiters = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'rex_changes'::regclass";
  await until("the reader waits", async () => (await locker.execute(waiters)).rowCount > 0);
  let closed = false;
  app.close().then(() => closed = true);
  await until("the handler has closed", () => closed);
}, { only: "postgres" });

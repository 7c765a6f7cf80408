import assert from "node:assert/strict";
import { join } from "node:path";
import { connect } from "../../src/client/mod.ts";
import { ROOT, startServer, temporaryFolder } from "../support/commands.ts";
import { until } from "../support/until.ts";

function start(example: string, folder: string, env = {}) {
  const args = ["run", "-A", "--no-lock", join(ROOT, "examples", example, "main.ts")];
  return startServer(folder, args, { PORT: "0", ...env });
}

async function send(url: string, body?: object, token = "") {
  const headers = { "content-type": "application/json", ...token && { authorization: `Bearer ${token}` } };
  const response = await fetch(url, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  return { status: response.status, text: await response.text() };
}

Deno.test("the REST example lets anyone read and its key write, and stops on SIGTERM", async () => {
  await using folder = await temporaryFolder();
  await using server = await start("rest_service", folder.path, { API_KEY: "key" });
  const base = `http://${server.authority}`;
  const book = { title: "Middlemarch" };

  assert.equal((await send(`${base}/api/books`, book)).status, 403);
  assert.equal((await send(`${base}/api/books`, book, "wrong")).status, 403);
  assert.equal((await send(`${base}/api/books`, book, "key")).status, 201);
  assert.equal((await send(`${base}/api/books`, { title: "" }, "key")).status, 422);
  const { text } = await send(`${base}/api/books?finished=false&orderBy=title`);
  assert.deepEqual(JSON.parse(text), [{ id: 1, ...book, finished: false }]);
  assert.equal((await send(`${base}/unread`)).text, `{"count":1}`);
  assert.equal((await send(`${base}/api/openapi.json`)).status, 200);
  assert.equal((await send(`${base}/graphql`, { query: "{ __typename }" })).status, 404);
  assert.equal((await server.stop()).code, 0);
});

Deno.test("the Hono example serves its own route, REST, GraphQL and a live query, and stops on SIGTERM", async () => {
  await using folder = await temporaryFolder();
  await using server = await start("hono", folder.path);
  const base = `http://${server.authority}`;
  const client = connect(`ws://${server.authority}/sync`);
  try {
    const live = client.live("Note", {});
    live.subscribe(() => {});
    await until("the live query has loaded", () => live.loaded);
    assert.equal((await send(`${base}/api/notes`, { body: "Hello" })).status, 201);
    await until("the note arrives", () => live.rows.length);
    assert.deepEqual(live.rows, [{ id: 1, body: "Hello" }]);
  } finally {
    client.close();
  }
  assert.equal((await send(base)).text, "Notes: 1");
  const { text } = await send(`${base}/graphql`, { query: "{ listNotes { body } }" });
  assert.deepEqual(JSON.parse(text), { data: { listNotes: [{ body: "Hello" }] } });
  assert.equal((await server.stop()).code, 0);
});

Deno.test("the task board stops in order on SIGTERM", async () => {
  await using folder = await temporaryFolder();
  const env = { PORT: "0", DEMO_DATABASE_URL: `sqlite:${join(folder.path, "board.db")}` };
  await using server = await startServer(ROOT, ["run", "-A", "examples/task_board/main.ts"], env);
  assert.equal((await send(`http://${server.authority}/health`)).status, 200);
  assert.equal((await server.stop()).code, 0);
});

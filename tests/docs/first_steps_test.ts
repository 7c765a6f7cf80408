import assert from "node:assert/strict";
import { cli, startServer, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { makeProject, REX } from "../support/projects.ts";
import { until } from "../support/until.ts";
import { postGraphQL, rexCommands, runCommands, serve } from "./follow.ts";
import { blocksOf, proseOf } from "./pages.ts";

Deno.test("the README's example goes from a model to a live query", async () => {
  const [server, browser] = blocksOf("README.md", "ts").map(({ code }) => code);
  // A free port, announced in the way that startServer waits for.
  const onFreePort = "Deno.serve({ port: 0, onListen: ({ port }) => console.log(`http://127.0.0.1:${port}/health`),";
  await using project = await makeProject({ "main.ts": server.replace("Deno.serve({", () => onFreePort) });
  await using running = await startServer(project.path, ["run", "-A", "main.ts"]);
  assert.match(running.text(), /Make tea/);

  const results: unknown[] = [];
  const source = browser
    .replace("@rex/orm/client", new URL("src/client/mod.ts", REX).href)
    .replace("127.0.0.1:8000", running.authority);
  const wrapped = `${source}\nconst console = {};\nexport { client, console };`;
  const { client, console } = await import(`data:text/javascript,${encodeURIComponent(wrapped)}`);
  console.log = (tasks: unknown) => results.push(tasks);
  try {
    await until("the first result", () => results.length === 1);
    const query = "mutation { updateTask(id: 1, input: { done: true }) { id } }";
    await postGraphQL(running.authority, JSON.stringify({ query }));
    await until("the second result", () => results.length === 2);
  } finally {
    client.close();
  }
  assert.deepEqual(results, [[{ id: 1, title: "Make tea", done: false }], []]);
});

Deno.test("getting started works as it is written", async () => {
  const page = "docs/getting-started.md";
  const [generate, up, serving] = rexCommands(page);
  await using folder = await temporaryFolder();
  await succeeds(cli(folder.path, ["init"]));
  await writeFiles(folder.path, { "models/note.ts": blocksOf(page, "ts")[0].code });
  await runCommands(folder.path, [generate, up]);
  await using server = await serve(folder.path, serving);

  const heard: string[] = [];
  const socket = new WebSocket(`ws://${server.authority}/sync`);
  socket.onmessage = ({ data }) => heard.push(data);
  await until("the socket is open", () => socket.readyState === WebSocket.OPEN);
  const [, body] = /-d '(.+)'/.exec(blocksOf(page, "sh").map(({ code }) => code).join(""))!;
  assert.deepEqual(await postGraphQL(server.authority, body), { data: { createNote: { id: 1 } } });
  await until("the change arrives", () => heard.length);
  socket.close();
  await until("the socket is closed", () => socket.readyState === WebSocket.CLOSED);
  assert.ok(proseOf(page).includes(`The listener prints \`${heard[0]}\``), heard[0]);
});

import assert from "node:assert/strict";
import { join } from "node:path";
import { GraphQLServerWrapper } from "../../mod.ts";
import { deno, ROOT, startServer } from "../support/commands.ts";
import { browserTest } from "../support/browser.ts";
import { makeProject, REX } from "../support/projects.ts";
import { Note, notesDatabase, openApi } from "./support.ts";

const HTML = { accept: "text/html,*/*;q=0.8" };

/** Rex by its path, with no import map. */
const MAIN = `import * as rex from "${REX}";
  @rex.Model({ tableName: "notes" })
  class Note extends rex.BaseModel { @rex.PrimaryKey() id!: number; @rex.Column({ type: "text" }) title!: string; }
  const adapter = rex.DatabaseFactory.createAdapter("sqlite::memory:");
  await adapter.connect();
  await rex.syncSchema(adapter, [Note]);
  await Note.create({ title: "Green tea" });
  const server = new rex.GraphQLServerWrapper({}, { adapter }, { port: 0 });
  await server.start();
  const mounted = await rex.createHandler({ adapter, graphiql: true });
  console.log(await (await mounted.fetch(new Request("http://localhost/graphql?graphiql=react.js"))).text().then((text) => text.slice(0, 40)));
  console.log(\`http://127.0.0.1:\${server.port}/health\`);`;

browserTest("GraphiQL runs a query in local development, and nothing leaves the origin", async (browser) => {
  await using project = await makeProject({ "main.ts": MAIN }, { imports: {} });
  await using server = await startServer(project.path, [
    "run",
    "--allow-read",
    "--allow-net",
    "--allow-env",
    "main.ts",
  ]);
  assert.match(server.text(), /@license React/);
  assert.doesNotMatch(server.text(), /peer dependency/);
  const page = await browser.newPage({ viewport: { width: 1200, height: 700 } });
  const [origins, problems] = [new Set<string>(), [] as string[]];
  page.on("request", (request) => request.url().startsWith("data:") || origins.add(new URL(request.url()).origin));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));

  const response = await page.goto(`http://${server.authority}/graphql`);
  assert.match(response!.headers()["content-security-policy"], /^default-src 'none'(?!.*unsafe)/);
  await page.locator(".graphiql-query-editor .CodeMirror").click();
  await page.keyboard.press("ControlOrMeta+A");
  await page.keyboard.insertText("{ listNotes { id title } }");
  await page.locator(".graphiql-execute-button").click();
  await page.locator(".result-window").getByText("Green tea").waitFor();
  await page.locator(".graphiql-query-editor .CodeMirror").click();
  await page.keyboard.press("ControlOrMeta+A");
  await page.keyboard.insertText("subscription { liveNotes { title } }");
  // GraphiQL parses and stores the text a moment after it is typed, and only then knows it for a subscription.
  await page.waitForFunction(() => localStorage.getItem("graphiql:query")?.includes("liveNotes"));
  await page.locator(".graphiql-execute-button").click();
  await page.locator(".result-window").getByText("liveNotes").waitFor();
  await page.locator(".result-window").getByText("Green tea").waitFor();
  await page.getByLabel("Show Documentation Explorer").click();
  await page.locator(".graphiql-doc-explorer").getByText("Mutation", { exact: true }).first().waitFor();
  const folder = Deno.env.get("REX_TEST_SCREENSHOTS");
  if (folder) await page.screenshot({ path: join(folder, "graphiql.png") });
  await page.getByLabel("Open settings dialog").click();
  await page.getByText("Persist headers").waitFor();
  assert.deepEqual([[...origins], problems], [[`http://${server.authority}`], []]);
});

Deno.test("GraphiQL is off outside local development, and when switched off", async () => {
  await using api = await openApi();
  assert.equal((await api.send({ headers: HTML })).code, "BAD_REQUEST");
  assert.equal((await api.get({ graphiql: "react.js" })).code, "BAD_REQUEST");
  await using adapter = await notesDatabase();
  const cases: [object, object][] = [[{ graphiql: false }, {}], [{ authenticate: () => null }, {}], [{}, {
    via: "proxy",
  }]];
  for (const [options, headers] of cases) {
    await using server = new GraphQLServerWrapper({ models: [Note] }, { adapter }, { port: 0, ...options });
    await server.start();
    const response = await fetch(`http://127.0.0.1:${server.port}/graphql`, { headers: { ...HTML, ...headers } });
    assert.equal((await response.clone().json()).errors[0].extensions.code, "BAD_REQUEST");
    assert.match(await response.text(), /graphiql: true/);
  }
  await using on = await openApi({ graphiql: true });
  assert.equal((await on.get({ graphiql: "../package.json" }, HTML)).code, "BAD_REQUEST");
  assert.deepEqual((await on.get({ query: "{ __typename }" }, HTML)).data, { __typename: "Query" });
});

Deno.test("a program that uses Rex depends on neither GraphiQL nor the tests' packages", async () => {
  const { modules } = JSON.parse((await deno(ROOT, ["info", "--json", "cli.ts"])).out);
  const named = modules.flatMap(({ dependencies = [] }) => dependencies.map(({ specifier }) => specifier)).join("\n");
  assert.match(named, /^npm:graphql@/m);
  assert.doesNotMatch(named, /^npm:.*(graphiql|react|graphql-http|apollo|urql|codegen|playwright)/m);
});

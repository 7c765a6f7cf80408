/** Where GraphiQL cannot load, its page says why and what to do. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { eventOf } from "../lambda/emulator/events.ts";
import { lambdaTest, unpack } from "../lambda/zips.ts";
import { cli, startServer, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { makeProject } from "../support/projects.ts";

const MODEL = `import { BaseModel, Model, PrimaryKey } from "@rex/orm";
  @Model({ tableName: "notes", access: "public" })
  export class Note extends BaseModel { @PrimaryKey() id!: number; }`;

lambdaTest("the Lambda zip's GraphiQL page says that it is not in the zip", async () => {
  await using project = await temporaryFolder();
  await writeFiles(project.path, { "models/note.ts": MODEL, "config/server.ts": "export default { graphiql: true };" });
  await succeeds(cli(project.path, ["init", "--serverless"]));
  const arch = Deno.build.arch === "aarch64" ? "arm64" : "x86_64";
  await succeeds(cli(project.path, ["lambda:build", "--arch", arch, "--out", "app.zip"]));
  await using code = await unpack(join(project.path, "app.zip"));
  await using api = await code.start("graphqlHandler", { DATABASE_URL: "sqlite::memory:" });
  const get = (target: string) =>
    api.invoke(
      eventOf("HTTP API", { method: "GET", target, headers: [["accept", "text/html,*/*"]], body: new Uint8Array() }),
    );
  const page = await get("/graphql");
  assert.equal(page.statusCode, 503);
  assert.match(page.body, /^Cannot load GraphiQL: .* Lambda zip\. Run the serve command /);
  assert.deepEqual(JSON.parse((await get("/graphql?query=%7B__typename%7D")).body), { data: { __typename: "Query" } });
});

Deno.test("without --allow-read, GraphiQL's page asks for it, and names no path", async () => {
  await using project = await makeProject({
    "note.ts": MODEL,
    "main.ts": `import { DatabaseFactory, GraphQLServerWrapper } from "@rex/orm";
      import "./note.ts";
      const adapter = DatabaseFactory.createAdapter("sqlite::memory:");
      await adapter.connect();
      const server = new GraphQLServerWrapper({}, { adapter }, { port: 0, graphiql: true });
      await server.start();
      console.log(\`http://127.0.0.1:\${server.port}/health\`);`,
  });
  await using server = await startServer(project.path, ["run", "--allow-net", "--allow-env", "main.ts"]);
  const message = "Cannot load GraphiQL: it may not read its files. Start the server with --allow-read.";
  const page = await fetch(`http://${server.authority}/graphql`, { headers: { accept: "text/html" } });
  assert.deepEqual([page.status, await page.text()], [503, `${message}\n`]);
  const file = await fetch(`http://${server.authority}/graphql?graphiql=react.js`);
  assert.deepEqual((await file.json()).errors, [{ message, extensions: { code: "UNAVAILABLE" } }]);
});

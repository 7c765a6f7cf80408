import assert from "node:assert/strict";
import { buildSchema } from "../../src/graphql/library.ts";
import { data, graphql } from "../support/clients.ts";
import { CLI, deno, startServer, writeFiles } from "../support/commands.ts";
import { makeProject } from "../support/projects.ts";

const FILES = {
  "models/note.ts": `import { BaseModel, Model, PrimaryKey } from "@rex/orm";
    console.log("Loading notes");
    @Model({ tableName: "notes", access: "public" }) export class Note extends BaseModel { @PrimaryKey() id!: number; }`,
  "config/server.ts": `export default {
    authenticate: ({ token }) => token ? { name: token } : null,
    typeDefs: "type Query { me: String }",
    resolvers: { Query: { me: (_, __, { user }) => user?.name } },
    limits: { maxAliases: 1 },
  };`,
};

const RUN = ["run", "-A", "--config", "deno.json", CLI];

Deno.test("graphql:schema prints only the SDL, with no database", async () => {
  await using project = await makeProject(FILES);
  const fields = buildSchema(await project.deno([...RUN, "graphql:schema"])).getQueryType()!.getFields();
  assert.ok(fields.me && fields.listNotes);
});

Deno.test("serve takes its options from the project's module", async () => {
  await using project = await makeProject(FILES);
  const serve = [...RUN, "serve", "--port", "0", "--url", "sqlite::memory:"];
  await using server = await startServer(project.path, serve);
  assert.deepEqual(await data(server.authority, "{ me }", {}, { authorization: "Bearer ada" }), { me: "ada" });
  assert.equal((await graphql(server.authority, "{ a: me b: me }")).errors![0].extensions.code, "LIMIT_EXCEEDED");
  assert.equal((await server.stop()).code, 0);

  await writeFiles(project.path, {
    "typo.ts": "export default { autenticate() {} }",
    "bare.ts": "export const cors = false",
  });
  const cases = [["typo.ts", /typo.ts has no option.*"authenticate"/], ["bare.ts", /export default/], [
    "no.ts",
    /no file no.ts/,
  ]] as const;
  for (const [file, message] of cases) {
    const { code, err } = await deno(project.path, [...RUN, "graphql:schema", "--server", file]);
    assert.equal(code, 1);
    assert.match(err, message);
  }
});

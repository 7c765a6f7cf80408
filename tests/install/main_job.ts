/** What a new user does first, with whichever copy of Rex they have. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { deno, startServer, succeeds, writeFiles } from "../support/commands.ts";

const MODEL = `import { BaseModel, Column, Model, PrimaryKey } from "@rex/orm";

@Model({ tableName: "notes" })
export class Note extends BaseModel {
  @PrimaryKey() id!: number;
  @Column({ type: "text" }) text!: string;
}
`;

const VISITOR = `import { connect } from "@rex/orm/client";

async function graphql(query: string) {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ query }) };
  return await (await fetch(\`http://\${Deno.args[0]}/graphql\`, request)).json();
}

setTimeout(() => Deno.exit(3), 60_000);
const heard = Promise.withResolvers<unknown>();
await connect(\`ws://\${Deno.args[0]}/sync\`).changes("Note", {}, ({ op, row }) => heard.resolve({ op, row })).ready;
await graphql('mutation { createNote(input: { text: "tea" }) { id } }');
console.log(JSON.stringify([await graphql("{ listNotes { text } }"), await heard.promise]));
Deno.exit(0);
`;

async function assertGraphiqlLoads(authority: string) {
  const url = `http://${authority}/graphql`;
  const page = await (await fetch(url, { headers: { accept: "text/html" } })).text();
  const files = page.match(/\?graphiql=[\w.-]+/g) ?? [];
  assert.equal(files.length, 4, page);
  for (const file of files) {
    const response = await fetch(url + file);
    assert.match(await response.text(), file.includes("react") ? /@license React/ : /graphiql-container/);
  }
}

/** Runs `init` from `cli`, and the rest through the task that it wrote. Gives the imports that it wrote. */
export async function mainJob(project: string, cli: string): Promise<Record<string, string>> {
  await succeeds(deno(project, ["run", "-A", cli, "init"]));
  const { imports, tasks } = JSON.parse(await Deno.readTextFile(join(project, "deno.json")));
  // The task's own command line, so that the server's process is the one that gets the signal.
  const [, ...rex] = tasks.rex.split(" ");
  await writeFiles(project, { "models/note.ts": MODEL, "visitor.ts": VISITOR });
  await succeeds(deno(project, [...rex, "migration:generate", "notes"]));
  assert.match(await succeeds(deno(project, ["task", "rex", "migrate:up"])), /Applied \d+_notes/);
  assert.match(await succeeds(deno(project, ["task", "start"])), /Pending migrations: 0/);

  await using server = await startServer(project, [...rex, "serve", "--port", "0"]);
  const { code, out, text } = await deno(project, ["run", "-A", "visitor.ts", server.authority]);
  assert.equal(code, 0, text + server.text());
  assert.deepEqual(JSON.parse(out), [
    { data: { listNotes: [{ text: "tea" }] } },
    { op: "insert", row: { id: 1, text: "tea" } },
  ]);
  await assertGraphiqlLoads(server.authority);
  return imports;
}

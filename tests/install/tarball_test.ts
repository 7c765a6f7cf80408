import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { deno, ROOT, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { findProgram, program } from "../support/programs.ts";
import { mainJob } from "./main_job.ts";

const ignore = !findProgram(["npm"]);

const PAGE = `import * as rex from "@rex/orm";
  @rex.Model({ tableName: "notes", access: "public" })
  class Note extends rex.BaseModel { @rex.PrimaryKey() id!: number; }
  await using adapter = rex.DatabaseFactory.createAdapter("sqlite::memory:");
  await adapter.connect();
  const app = await rex.createHandler({ adapter, models: [Note], graphiql: true });
  const page = await app.fetch(new Request("http://localhost/graphql", { headers: { accept: "text/html" } }));
  console.log(page.status, await page.text());
  await app.close();`;

Deno.test(`Rex works from its tarball${ignore ? " (skipped: npm is not installed)" : ""}`, { ignore }, async () => {
  await using project = await temporaryFolder();
  await succeeds(deno(ROOT, ["pack", "--allow-dirty", "--output", join(project.path, "rex.tgz")]));
  await writeFiles(project.path, { "package.json": `{ "type": "module" }` });
  await program(project.path, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", "./rex.tgz");

  // Deno refuses TypeScript under node_modules, and a module that nothing imports would be packed as it is.
  const packed = readdirSync(join(project.path, "node_modules/@rex/orm"), { recursive: true, encoding: "utf8" });
  assert.deepEqual(packed.filter((path) => /(?<!\.d)\.ts$/.test(path)), []);

  // The page says what it lacks, and the very command that it and the manual give mends that.
  await writeFiles(project.path, { "page.ts": PAGE });
  const { out } = await deno(project.path, ["run", "-A", "page.ts"]);
  const [, command] = /^503 .* not in node_modules\..*: npm (.*)$/m.exec(out) ?? assert.fail(out);
  for (const page of ["installing", "serving"]) {
    assert.ok(Deno.readTextFileSync(join(ROOT, `docs/${page}.md`)).includes(`\nnpm ${command}\n`));
  }
  await program(project.path, "npm", ...command.split(" "), "--no-audit", "--no-fund", "--prefer-offline");

  const imports = await mainJob(project.path, "node_modules/@rex/orm/cli.js");
  assert.deepEqual(imports, { "@rex/orm/cli": "./node_modules/@rex/orm/cli.js" });

  // The types are files of their own here. If they were lost, everything would be `any` and the mistake would pass.
  await writeFiles(project.path, {
    "typed.ts": `import { Note } from "./models/note.ts";
      // @ts-expect-error: there is no such field
      Note.where({ txet: "tea" });`,
  });
  await succeeds(deno(project.path, ["check", "typed.ts", "main.ts", "migrations"]));
});

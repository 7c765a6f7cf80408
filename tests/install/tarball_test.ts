import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { deno, ROOT, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { findProgram, program } from "../support/programs.ts";
import { mainJob } from "./main_job.ts";

const ignore = !findProgram(["npm"]);

Deno.test(`Rex works from its tarball${ignore ? " (skipped: npm is not installed)" : ""}`, { ignore }, async () => {
  await using project = await temporaryFolder();
  await succeeds(deno(ROOT, ["pack", "--allow-dirty", "--output", join(project.path, "rex.tgz")]));
  await writeFiles(project.path, { "package.json": `{ "type": "module" }` });
  await program(project.path, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", "./rex.tgz");

  // Deno refuses TypeScript under node_modules, and a module that nothing imports would be packed as it is.
  const packed = readdirSync(join(project.path, "node_modules/@rex/orm"), { recursive: true, encoding: "utf8" });
  assert.deepEqual(packed.filter((path) => /(?<!\.d)\.ts$/.test(path)), []);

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

import assert from "node:assert/strict";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT, temporaryFolder } from "../support/commands.ts";
import { findProgram, program } from "../support/programs.ts";
import { mainJob } from "./main_job.ts";

const ignore = !findProgram(["git"]);

Deno.test(`Rex works from a clone${ignore ? " (skipped: git is not installed)" : ""}`, { ignore }, async () => {
  // A repository of the files as they are now, so that the test covers what is not committed yet.
  await using origin = await temporaryFolder();
  for (const path of ["mod.ts", "cli.ts", "src", "deno.json", ".gitignore"]) {
    await cp(join(ROOT, path), join(origin.path, path), { recursive: true });
  }
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"].flatMap((s) => ["-c", s]);
  for (const args of [["init"], ["add", "."], [...settings, "commit", "--message=Rex"]]) {
    await program(origin.path, "git", ...args);
  }

  await using project = await temporaryFolder();
  await program(project.path, "git", "clone", pathToFileURL(origin.path).href, "rex orm");
  const imports = await mainJob(project.path, "rex orm/cli.ts");
  assert.equal(imports["@rex/orm"], "./rex%20orm/mod.ts");
  assert.deepEqual(JSON.parse(await Deno.readTextFile(join(project.path, "deno.json"))).exclude, ["rex orm/"]);
});

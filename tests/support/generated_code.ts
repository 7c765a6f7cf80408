/** Checks the code that the CLI wrote. Each `deno check` takes seconds over Rex's own source, so a test file has one. */
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { deno, succeeds, temporaryFolder } from "./commands.ts";
import type { TestDatabase } from "./databases.ts";
import { initProject } from "./projects.ts";

let copies: Awaited<ReturnType<typeof temporaryFolder>> | undefined;
let count = 0;

/** An error names the copy's folder, which begins with the kind of database. */
Deno.test.afterAll(async () => {
  if (!copies) return;
  await using folder = copies;
  await initProject(folder.path);
  await succeeds(deno(folder.path, ["check", "copies"]));
});

/** Type-checks these files and folders, as they are now, after the last test of the file. */
export async function compilesLater({ folder, kind }: TestDatabase, ...paths: string[]) {
  copies ??= await temporaryFolder();
  const copy = join(copies.path, "copies", `${kind}_${++count}`);
  for (const path of paths) await cp(join(folder, path), join(copy, path), { recursive: true });
}

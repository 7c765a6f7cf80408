/** A user's project in a folder of its own, which imports Rex as `@rex/orm`. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { cli, deno, succeeds, temporaryFolder, writeFiles } from "./commands.ts";

export const REX = new URL("../../mod.ts", import.meta.url).href;

let initialized: Promise<Record<string, string>> | undefined;

async function runInit() {
  await using folder = await temporaryFolder();
  // The second run writes deno.lock, which spares each later one from resolving the npm packages.
  for (const command of ["init", "help"]) await succeeds(cli(folder.path, [command]));
  return readFiles(folder.path);
}

/** The files under a folder, as `writeFiles` takes them. */
export function readFiles(root: string, folder = ""): Record<string, string> {
  return Object.fromEntries([...Deno.readDirSync(join(root, folder))].flatMap(({ name, isDirectory }) => {
    const path = join(folder, name);
    return isDirectory ? Object.entries(readFiles(root, path)) : [[path, Deno.readTextFileSync(join(root, path))]];
  }));
}

/** Fills a folder as `init` does, which is run once for a test file. */
export async function initProject(folder: string, files: Record<string, string> = {}) {
  for (const empty of ["migrations", "models"]) await Deno.mkdir(join(folder, empty));
  await writeFiles(folder, { ...await (initialized ??= runInit()), ...files });
}

export async function makeProject(files: Record<string, string>, config: object = {}) {
  const folder = await temporaryFolder();
  await writeFiles(folder.path, {
    "deno.json": JSON.stringify({ imports: { "@rex/orm": REX }, lock: false, ...config }),
    ...files,
  });
  return {
    ...folder,
    /** Runs Deno there, and gives what it printed. It must succeed. */
    async deno(args: string[], env?: Record<string, string>) {
      const { code, out, text } = await deno(folder.path, args, env);
      assert.equal(code, 0, text);
      return out.trim();
    },
  };
}

/** A user's project in a folder of its own, which imports Rex as `@rex/orm`. */
import assert from "node:assert/strict";
import { deno, temporaryFolder, writeFiles } from "./commands.ts";

export const REX = new URL("../../mod.ts", import.meta.url).href;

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

/** A user's project in a folder of its own, which imports Rex as `@rex/orm`. */
import assert from "node:assert/strict";
import { join } from "node:path";

export const REX = new URL("../../mod.ts", import.meta.url).href;

export interface Project extends AsyncDisposable {
  /** Runs Deno there, and gives what it printed. It must succeed. */
  deno(args: string[], env?: Record<string, string>): Promise<string>;
}

export async function makeProject(files: Record<string, string>, config: object = {}): Promise<Project> {
  const cwd = await Deno.makeTempDir({ prefix: "rex-project-" });
  const all = { "deno.json": JSON.stringify({ imports: { "@rex/orm": REX }, lock: false, ...config }), ...files };
  for (const [name, text] of Object.entries(all)) await Deno.writeTextFile(join(cwd, name), text);
  return {
    async deno(args, env) {
      const output = await new Deno.Command(Deno.execPath(), { args, cwd, env: { NO_COLOR: "1", ...env } }).output();
      const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) => new TextDecoder().decode(bytes));
      assert.ok(output.success, `deno ${args.join(" ")} failed:\n${stdout}${stderr}`);
      return stdout.trim();
    },
    [Symbol.asyncDispose]: () => Deno.remove(cwd, { recursive: true }),
  };
}

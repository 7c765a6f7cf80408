import { join } from "node:path";
import type { Job } from "../core/suite.ts";
import { measure } from "./measure.ts";
import { HOST } from "./serving.ts";

const documents = {
  post: `query ($key: Int!) {
    post: postByRowId(rowId: $key) {
      id: rowId title body published views author: userByAuthorId { id: rowId name email }
    }
  }`,
  tree: `query ($key: Int!) {
    users: allUsersList(condition: { idAbove: $key }, first: 20, orderBy: PRIMARY_KEY_ASC) {
      id: rowId name posts: postsByAuthorIdList(first: 5, orderBy: PRIMARY_KEY_ASC) {
        id: rowId title comments: commentsByPostIdList(first: 3, orderBy: PRIMARY_KEY_ASC) { id: rowId body }
      }
    }
  }`,
};

/** Prints its port, and lives until its input closes. */
const NODE_MAIN = `
  import { listen } from "./server.mts";
  process.stdin.resume().on("end", () => process.exit(0));
  console.log(await listen(...process.argv.slice(1)));`;

/** Node.js needs a `node_modules`, which is made from Deno's cache, at the versions of the lock file. */
async function install(folder: string): Promise<void> {
  const here = (path: string): URL => new URL(path, import.meta.url);
  const { imports: { postgraphile, graphql, pg } } = JSON.parse(await Deno.readTextFile(here("../deno.json")));
  const config = { imports: { postgraphile, graphql, pg }, nodeModulesDir: "auto" };
  await Deno.writeTextFile(join(folder, "deno.json"), JSON.stringify(config));
  await Deno.copyFile(here("../deno.lock"), join(folder, "deno.lock"));
  await Deno.copyFile(here("./postgraphile_server.ts"), join(folder, "server.mts"));
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args: ["install"], cwd: folder }).output();
  if (!success) throw new Error(`Cannot install PostGraphile for Node.js.\n${new TextDecoder().decode(stderr)}`);
}

async function listenInNode(url: string, cleanUp: AsyncDisposableStack): Promise<number> {
  const folder = await Deno.makeTempDir({ prefix: "rex-postgraphile-" });
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  await install(folder);
  const args = ["--input-type=module", "--eval", NODE_MAIN, url, HOST];
  const child = new Deno.Command("node", { args, cwd: folder, stdin: "piped", stdout: "piped" }).spawn();
  cleanUp.defer(async () => void await Promise.allSettled([child.stdin.close(), child.status]));
  const { value } = await child.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
  if (!Number(value)) throw new Error(`PostGraphile did not start in Node.js. ${value ?? ""}`);
  return Number(value);
}

export default async function run(job: Job<{ runtime: "deno" | "node" }>): Promise<Record<string, number>> {
  Deno.env.set("GRAPHILE_ENV", "production");
  await using cleanUp = new AsyncDisposableStack();
  const port = job.options.runtime === "node"
    ? await listenInNode(job.url, cleanUp)
    : await (await import("./postgraphile_server.ts")).listen(job.url, HOST);
  return await measure(job, { port, documents });
}

import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT, temporaryFolder } from "../support/commands.ts";
import { mainJob } from "./main_job.ts";

Deno.test("Rex works from a URL", async () => {
  // Deno caches by URL, and a port may come round again.
  const prefix = `/${crypto.randomUUID()}/`;
  await using host = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
    const path = new URL(url).pathname.slice(prefix.length);
    if (!/^(mod|cli|src\/[\w/]+)\.ts$/.test(path)) return new Response(null, { status: 404 });
    const headers = { "content-type": "application/typescript" };
    return new Response(await Deno.readFile(join(ROOT, path)), { headers });
  });
  const base = `http://127.0.0.1:${host.addr.port}${prefix}`;

  await using project = await temporaryFolder();
  const imports = await mainJob(project.path, `${base}cli.ts`);
  const { exports } = JSON.parse(await Deno.readTextFile(join(ROOT, "deno.json")));
  const entries = Object.entries<string>(exports);
  assert.deepEqual(
    imports,
    Object.fromEntries(entries.map(([name, path]) => [`@rex/orm${name.slice(1)}`, new URL(path, base).href])),
  );
});

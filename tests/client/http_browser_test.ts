import assert from "node:assert/strict";
import { openShop } from "../rest/shop.ts";
import { browserTest } from "../support/browser.ts";
import { openDatabase, TARGETS } from "../support/databases.ts";
import { makeProject } from "../support/projects.ts";

/** Two users take turns in one browser, and so share its cache. */
const SCRIPT = `
  import { httpClient } from "@rex/orm/client";
  globalThis.run = async (url) => {
    const [admin, ada] = ["admin", "ada"].map((token) => httpClient(url, { token, validate: true }));
    const { id, version } = await admin.create("Item", { name: "tea", cost: 4 });
    const costs = [];
    for (const api of [admin, admin, ada]) costs.push((await api.get("Item", id)).cost ?? "withheld");
    const { stock } = await ada.update("Item", id, { stock: { increment: 2 } }, { ifMatch: version });
    const { code } = await admin.delete("Item", id, { ifMatch: version }).catch((error) => error);
    const etag = (await fetch(url + "/items/1", { headers: { authorization: "Bearer admin" } })).headers.get("etag");
    return { costs, stock, code, etag: etag.replace("W/", "") };
  };`;

browserTest("the HTTP client works from another origin's page, and the cache keeps users apart", async (browser) => {
  await using cleanUp = new AsyncDisposableStack();
  const imports = { "@rex/orm/client": import.meta.resolve("@rex/orm/client") };
  await using project = await makeProject({ "page.js": SCRIPT }, { imports });
  const script = await project.deno(["bundle", "--platform", "browser", "page.js"]);
  const serve = (handler: Deno.ServeHandler<Deno.NetAddr>) =>
    `http://127.0.0.1:${cleanUp.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler)).addr.port}`;
  const site = serve(() =>
    new Response(`<script type="module">${script}</script>`, { headers: { "content-type": "text/html" } })
  );
  const shop = cleanUp.use(await openShop(await openDatabase(TARGETS[0], cleanUp), { cors: { origins: [site] } }));
  const statuses: number[] = [];
  const api = serve(async (request) => {
    const response = await shop.app.fetch(request);
    if (request.method === "GET" && request.url.endsWith("@Item/1")) statuses.push(response.status);
    return response;
  });
  await using page = await browser.newPage();
  await page.goto(site);
  assert.deepEqual(await page.evaluate(`run("${api}/api")`), {
    costs: [4, 4, "withheld"],
    stock: 2,
    code: "STALE_RECORD",
    etag: '"2"',
  });
  assert.deepEqual(statuses, [200, 304, 200]);
});

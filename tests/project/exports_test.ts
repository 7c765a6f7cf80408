/** Whatever is exported stays supported, so a name comes or goes only with an edit of exports.json. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import { deno, ROOT } from "../support/commands.ts";
import pinned from "./exports.json" with { type: "json" };

Deno.test("each entry point exports the pinned values and types, and no others", async () => {
  const { code, out, err } = await deno(ROOT, ["doc", "--no-lock", "--json", ...Object.values(manifest.exports)]);
  assert.equal(code, 0, err);
  const modules: Record<string, { symbols?: { name: string; declarations: { declarationKind: string }[] }[] }> =
    JSON.parse(out).nodes;

  const found: Record<string, { values: string[]; types: string[] }> = {};
  for (const [entry, path] of Object.entries(manifest.exports)) {
    const url = pathToFileURL(join(ROOT, path)).href;
    const values = Object.keys(await import(url));
    const types = (modules[url].symbols ?? [])
      .filter(({ name, declarations }) => !values.includes(name) && declarations[0].declarationKind === "export")
      .map(({ name }) => name);
    found[entry] = { values: values.sort(), types: types.sort() };
  }
  assert.deepEqual(found, pinned);
});

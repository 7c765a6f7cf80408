import assert from "node:assert/strict";
import { dirname, join, relative, sep } from "node:path";
import { deno, ROOT } from "../support/commands.ts";

/** A folder may import only from the rows above its own. */
const ROWS = [
  ["errors", "protocol"],
  ["client", "sql"],
  ["database"],
  ["dialects"],
  ["model"],
  ["query"],
  ["changes", "serving", "plugins"],
  ["migrations", "realtime"],
  ["graphql", "rest"],
  ["app"],
  ["serverless"],
  ["cli"],
];

const SRC = join(ROOT, "src");

function filesIn(folder: string): string[] {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesIn(join(folder, name)) : join(folder, name)
  );
}

const sources = filesIn(SRC).map((path) => {
  const code = Deno.readTextFileSync(path).replace(/^\s*(\/?\*|\/\/).*$/gm, "");
  const imports = [...code.matchAll(/(?:^(?:import|export)\b[^;=`]*?\bfrom |^import |\bimport\()"([^"]+)"/gm)].map((
    match,
  ) => match[1]);
  return { path, code, imports };
});

const partsOf = (path: string) => relative(SRC, path).split(sep);

Deno.test("each folder imports only from the rows above its own", () => {
  const rowOf = (path: string) => ROWS.findIndex((row) => row.includes(partsOf(path)[0]));
  assert.deepEqual(sources.filter(({ path }) => rowOf(path) < 0).map(({ path }) => path), []);
  // The CLI's templates hold imports for the user's project.
  const links = sources.flatMap(({ path, imports }) =>
    imports.filter((item) => /^\.\.?\/.*\.ts$/.test(item)).map((item) => [path, join(dirname(path), item)])
  );
  assert.ok(links.length > 500);
  const isSibling = (a: string[], b: string[]) =>
    a[0] === "dialects" && b[0] === a[0] && a.length > 2 && b.length > 2 && a[1] !== b[1];
  const wrong = links.filter(([from, to]) =>
    isSibling(partsOf(from), partsOf(to)) || rowOf(to) < 0 ||
    (partsOf(from)[0] !== partsOf(to)[0] && rowOf(to) >= rowOf(from))
  );
  assert.deepEqual(wrong, []);
});

Deno.test("each npm package is named in one file, and nothing comes from JSR or a URL", () => {
  const outside = sources.flatMap(({ path, imports }) =>
    [...new Set(imports)].filter((item) => /^\w+:/.test(item)).map((item) => [item, path])
  );
  assert.deepEqual(outside.filter(([item]) => !/^(npm|node):/.test(item)), []);
  const packages = Map.groupBy(outside.filter(([item]) => item.startsWith("npm:")), ([item]) => item.split("@")[0]);
  assert.ok(packages.has("npm:postgres"));
  for (const [name, uses] of packages) assert.equal(new Set(uses.map(([, path]) => path)).size, 1, name);
});

Deno.test("shared code never compares a database's name", () => {
  const shared = sources.filter(({ path }) =>
    partsOf(path)[0] !== "dialects" && !path.endsWith(join("database", "config.ts"))
  );
  assert.deepEqual(
    shared.filter(({ code }) => /(===?|!==?|case) "(postgres|sqlite|mysql)"/.test(code)).map(({ path }) => path),
    [],
  );
});

Deno.test("importing mod.ts runs no third-party package", async () => {
  const { modules, roots } = JSON.parse((await deno(ROOT, ["info", "--json", "mod.ts"])).out);
  const reached = new Set<string>(roots);
  for (const specifier of reached) {
    const { dependencies = [] } = modules.find((item: { specifier: string }) => item.specifier === specifier) ?? {};
    for (const { code, isDynamic } of dependencies) if (code && !isDynamic) reached.add(code.specifier);
  }
  assert.ok(reached.size > 100);
  assert.deepEqual([...reached].filter((specifier) => specifier.startsWith("npm:")), []);
});

Deno.test("the client imports only itself and the protocol", () => {
  const reached = sources.filter(({ path }) => ["client", "protocol"].includes(partsOf(path)[0]))
    .flatMap(({ imports }) => imports);
  assert.ok(reached.includes("../protocol/sync.ts"));
  assert.deepEqual(reached.filter((item) => !/^\.(\.\/protocol)?\/\w+\.ts$/.test(item)), []);
});

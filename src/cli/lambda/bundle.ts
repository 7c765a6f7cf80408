/** The functions' code: the runtime loop, the handler module, the models and the migrations, with all they import. */
import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { checksumOf } from "../../migrations/files.ts";
// Only the bundle runs it, and `deno pack` compiles only what something imports.
import type {} from "../../serverless/runtime.ts";
import { importFlags, ownModule } from "../installation.ts";
import { runDeno } from "./run_deno.ts";

export interface Sources {
  readonly handler: string;
  readonly models: readonly string[];
  readonly migrations: readonly string[];
  /** The module that exports the project's plugins. */
  readonly plugins?: string;
}

/** The file of the bundle that `bootstrap` runs. */
export const ENTRY = "main.js";

const literal = (path: string): string => JSON.stringify(pathToFileURL(resolve(path)).href);
const own = (path: string): string => JSON.stringify(ownModule(`src/${path}`));

function initializing(plugins: string): string {
  return `await (await import(${own("plugins/orm.ts")})).ORM.initialize((await import(${literal(plugins)})).default);`;
}

/** The user's code is loaded by the loop, which can then tell Lambda why it failed to start. */
function mainModule({ migrations, plugins }: Sources): string {
  const listed = migrations.map((path) =>
    `{ path: ${JSON.stringify(basename(path))}, checksum: "${checksumOf(Deno.readTextFileSync(path))}", ` +
    `load: () => import(${literal(path)}) }`
  );
  return [
    `import { bundled } from ${own("serverless/bundled.ts")};`,
    `import { runFunction } from ${own("serverless/runtime.ts")};`,
    // Minified, the bundler's stand-in for a CommonJS package's `require` of Node's modules looks only here.
    `globalThis.require ??= (name) => process.getBuiltinModule("node:module").createRequire(import.meta.url)(name);`,
    `bundled.migrations = [${listed.join(", ")}];`,
    `runFunction(async () => { ${plugins ? initializing(plugins) : ""} return await import("./handler.js"); });`,
  ].join("\n");
}

/** Models are declared first, as `serve` does, so that a handler that lists none serves them all. */
function handlerModule({ handler, models }: Sources): string {
  return [...models.map((path) => `import ${literal(path)};`), `export * from ${literal(handler)};`].join("\n");
}

/** The config that Deno would find if it ran the file itself. */
function configFlags(path: string): string[] {
  const folder = dirname(path);
  const config = ["deno.json", "deno.jsonc"].map((name) => join(folder, name)).find(existsSync);
  return config ? ["--config", config] : folder === path ? [] : configFlags(folder);
}

/** Two copies refuse each other's types, and only once a request comes. */
function warnOfGraphqlCopies(inputs: readonly string[]): void {
  const { length } = inputs.filter((path) => /\/graphql(\/[^/]+)?\/type\/definition\.m?[jt]s$/.test(path));
  if (length < 2) return;
  console.error(
    `The bundle has ${length} copies of graphql, which cannot use each other's types. Import its classes from ` +
      `"@rex/orm/graphql". \`deno info\` on the handler module shows what brings each copy.`,
  );
}

/**
 * A CommonJS package that is imported lazily, as mysql2 is, becomes a file with a default export alone, where Deno
 * would give its named exports too. `import()` adopts what a module's `then` gives, which brings them back.
 */
function withNamedExports(code: string): string {
  return code.replace(
    /export default ([\w$]+\(\));(?=\s*(\/\*![^]*)?$)/,
    "const __rexExports = $1; export const then = (give) => give({ ...__rexExports, default: __rexExports });",
  );
}

/** The bundle's files, by name. */
export async function bundle(sources: Sources, minify = true): Promise<Map<string, string>> {
  const folder = await Deno.makeTempDir({ prefix: "rex-lambda-" });
  try {
    const [main, out] = [join(folder, ENTRY), join(folder, "out")];
    await Deno.writeTextFile(main, mainModule(sources));
    await Deno.writeTextFile(join(folder, "handler.js"), handlerModule(sources));
    // Class names are GraphQL's type names. Splitting leaves what is imported lazily unread until it is used.
    const flags = ["--keep-names", "--code-splitting", "--sourcemap=external", ...minify ? ["--minify"] : []];
    await runDeno(
      ["bundle", ...configFlags(resolve(sources.handler)), ...importFlags(), ...flags, "--outdir", out, main],
      `Cannot bundle ${sources.handler}.`,
    );
    await Deno.writeTextFile(join(out, "package.json"), `{ "type": "module" }\n`);
    // The maps only tell what went in. Deno would parse them at every cold start, so they are left out.
    const { maps = [], code = [] } = Object.groupBy(
      Array.from(Deno.readDirSync(out), ({ name }) => name),
      (name) => name.endsWith(".map") ? "maps" : "code",
    );
    warnOfGraphqlCopies(maps.flatMap((name) => JSON.parse(Deno.readTextFileSync(join(out, name))).sources));
    return new Map(code.map((name) => [name, withNamedExports(Deno.readTextFileSync(join(out, name)))]));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

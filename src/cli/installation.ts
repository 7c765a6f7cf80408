/** Where the running copy of Rex is, and how a project in the current folder reaches it. */
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";

const ROOT = new URL("../../", import.meta.url);
/** `deno pack` turns each module into JavaScript. */
const PACKED = new URL(import.meta.url).pathname.endsWith(".js");

const ENTRY_POINTS = {
  "@rex/orm": "mod.ts",
  "@rex/orm/cli": "cli.ts",
  "@rex/orm/client": "src/client/mod.ts",
  "@rex/orm/graphql": "src/graphql/mod.ts",
  "@rex/orm/lambda": "src/serverless/mod.ts",
  "@rex/orm/mysql": "src/dialects/mysql/mod.ts",
};

/** The URL of one of Rex's modules, given by its path in the source. */
export function ownModule(path: string): string {
  return new URL(PACKED ? path.replace(/\.ts$/, ".js") : path, ROOT).href;
}

/** What Deno needs in order to load this copy. */
export function importFlags(): string[] {
  return ROOT.protocol === "file:" ? [] : [`--allow-import=${ROOT.host}`];
}

/** A copy inside the project moves with it. */
function fromProject(url: string): string {
  const project = pathToFileURL(join(Deno.cwd(), sep)).href;
  return url.startsWith(project) ? `./${url.slice(project.length)}` : url;
}

/** A clone inside the project, which the project's own check, lint and tests have to pass over. */
export function vendoredFolder(): string | undefined {
  const path = fromProject(ROOT.href);
  return !PACKED && /^\.\/./.test(path) ? decodeURIComponent(path.slice(2)) : undefined;
}

/** The `imports` of a project's deno.json. */
export function projectImports(): Record<string, string> {
  // package.json maps the names, with their types, but `deno run` looks for its script in deno.json alone. The path is
  // the package manager's link, since the folder behind it may be named after the version.
  if (PACKED && ROOT.pathname.includes("/node_modules/")) return { "@rex/orm/cli": "./node_modules/@rex/orm/cli.js" };
  return Object.fromEntries(Object.entries(ENTRY_POINTS).map(([name, path]) => [name, fromProject(ownModule(path))]));
}

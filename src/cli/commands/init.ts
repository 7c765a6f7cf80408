import { existsSync } from "node:fs";
import { basename } from "node:path";
import { NPM_INSTALL } from "../../graphql/http/graphiql.ts";
import type { Command } from "../command.ts";
import { importFlags, projectImports, vendoredFolder } from "../installation.ts";
import { deployScript, HANDLER, SERVER_OPTIONS, serverlessYml } from "../lambda/templates.ts";
import { CONFIG_PATH } from "../project.ts";
import { readText, writeText } from "../text_files.ts";

const MAIN = `import config from "./config/default.json" with { type: "json" };
import { DatabaseFactory, MigrationRunner, MySQLPlugin, ORM } from "./deps.ts";

ORM.initialize([new MySQLPlugin()]); // Only MySQL and MariaDB need this.
const env = Deno.permissions.querySync({ name: "env" }).state === "granted";
const url = env ? Deno.env.get("DATABASE_URL") : undefined;
type Folders = { models?: string; migrations?: string; seeds?: string };
const { models: _models, seeds: _seeds, migrations: folder, ...database } =
  config as typeof config & Folders;
await using adapter = DatabaseFactory.createAdapter(url || database);
await adapter.connect();

const migrations = await new MigrationRunner(adapter, folder).status();
const pending = migrations.filter(({ state }) => state === "pending");
console.log(\`Connected. Pending migrations: \${pending.length}.\`);
`;

function json(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

/** The service is named after the folder, within what CloudFormation and Lambda allow in a name. */
function serverlessFiles(): Record<string, string> {
  const words = basename(Deno.cwd()).toLowerCase().match(/[a-z][a-z\d]*/g) ?? ["app"];
  const service = words.join("-").slice(0, 30).replace(/-$/, "");
  const deployment = { service, cli: [...importFlags(), "@rex/orm/cli"].join(" "), variables: ["DATABASE_URL"] };
  return {
    "config/server.ts": SERVER_OPTIONS,
    "serverless/handler.ts": HANDLER,
    "serverless/serverless.yml": serverlessYml(deployment),
    "serverless/deploy.sh": deployScript(deployment),
    "serverless/.gitignore": "dist/\n.serverless/\n",
  };
}

export const init: Command = {
  about: "Start a project in this folder. Files that exist are kept",
  options: ["serverless"],
  async run({ serverless }): Promise<void> {
    const run = ["deno run --allow-read --allow-write --allow-env --allow-net", ...importFlags()].join(" ");
    // lambda:build runs Deno's bundler.
    const rex = `${run}${serverless ? " --allow-run" : ""} @rex/orm/cli`;
    const vendored = vendoredFolder();
    const deno = {
      imports: projectImports(),
      tasks: { start: `${run} main.ts`, rex },
      exclude: vendored && [vendored],
    };
    const denoPath = await readText("deno.jsonc") === undefined ? "deno.json" : "deno.jsonc";
    const files = {
      [CONFIG_PATH]: json({ database: "sqlite", databasePath: "./data/app.db" }),
      [denoPath]: json(deno),
      "deps.ts": `export * from "@rex/orm";\nexport { MySQLPlugin } from "@rex/orm/mysql";\n`,
      "types.ts": `export type { Migration } from "@rex/orm";\n`,
      "main.ts": MAIN,
      ".gitignore": "data/\nnode_modules/\n",
      ...serverless && serverlessFiles(),
    };
    for (const folder of ["migrations", "models"]) await Deno.mkdir(folder, { recursive: true });
    for (const [path, text] of Object.entries(files)) {
      const existing = await readText(path);
      if (existing === undefined) await writeText(path, text, text.startsWith("#!") ? 0o755 : undefined);
      console.log(`${existing === undefined ? "Wrote" : "Kept"} ${path}`);
      const needed = serverless ? "@rex/orm/lambda" : "@rex/orm";
      const mapped = JSON.stringify(needed in deno.imports ? needed : "@rex/orm/cli");
      if (path === denoPath && existing?.includes(mapped) === false) console.log(`Add this to it:\n${text}`);
    }
    console.log(`\nRun it with: deno task start\nSee what else there is with: deno task rex --help`);
    if (existsSync("package.json") && !existsSync("node_modules/graphiql")) {
      console.log(`For the GraphiQL page, add its packages with: ${NPM_INSTALL}`);
    }
    if (serverless) console.log("Deploy it with: DATABASE_URL=postgres://… serverless/deploy.sh");
  },
};

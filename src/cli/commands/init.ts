import type { Command } from "../command.ts";
import { CONFIG_PATH } from "../project.ts";
import { readText, writeText } from "../text_files.ts";

const MAIN = `import config from "./config/default.json" with { type: "json" };
import { DatabaseFactory, MigrationRunner, MySQLPlugin, ORM } from "./deps.ts";

ORM.initialize([new MySQLPlugin()]); // Only MySQL and MariaDB need this.
await using adapter = DatabaseFactory.createAdapter(config);
await adapter.connect();

const migrations = await new MigrationRunner(adapter).status();
const pending = migrations.filter(({ state }) => state === "pending");
console.log(\`Connected. Pending migrations: \${pending.length}.\`);
`;

/** Each name points at the copy of Rex that is running now. */
function imports(): Record<string, string> {
  const entries = {
    "": "mod.ts",
    "/cli": "cli.ts",
    "/client": "src/client/mod.ts",
    "/graphql": "src/graphql/mod.ts",
    "/mysql": "src/dialects/mysql/mod.ts",
  };
  return Object.fromEntries(
    Object.entries(entries).map((
      [name, path],
    ) => [`@rex/orm${name}`, new URL(`../../../${path}`, import.meta.url).href]),
  );
}

function json(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

export const init: Command = {
  about: "Start a project in this folder. Files that exist are kept",
  options: [],
  async run(): Promise<void> {
    const run = "deno run --allow-read --allow-write --allow-env --allow-net";
    const deno = { imports: imports(), tasks: { start: `${run} main.ts`, rex: `${run} @rex/orm/cli` } };
    const denoPath = await readText("deno.jsonc") === undefined ? "deno.json" : "deno.jsonc";
    const files = {
      [CONFIG_PATH]: json({ database: "sqlite", databasePath: "./data/app.db" }),
      [denoPath]: json(deno),
      "deps.ts": `export * from "@rex/orm";\nexport { MySQLPlugin } from "@rex/orm/mysql";\n`,
      "types.ts": `export type { Migration } from "@rex/orm";\n`,
      "main.ts": MAIN,
    };
    for (const folder of ["migrations", "models"]) await Deno.mkdir(folder, { recursive: true });
    for (const [path, text] of Object.entries(files)) {
      const existing = await readText(path);
      if (existing === undefined) await writeText(path, text);
      console.log(`${existing === undefined ? "Wrote" : "Kept"} ${path}`);
      if (path === denoPath && existing?.includes(`"@rex/orm"`) === false) console.log(`Add this to it:\n${text}`);
    }
    console.log(`\nRun it with: deno task start\nSee what else there is with: deno task rex --help`);
  },
};

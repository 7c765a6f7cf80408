import { resolve } from "node:path";
import type { Adapter } from "../../database/adapter.ts";
import { withAmbient } from "../../database/ambient.ts";
import { ConfigError, MigrationError } from "../../errors/errors.ts";
import { messageOf } from "../../errors/hints.ts";
import { importFile, modulesIn } from "../../migrations/files.ts";
import { type Command, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";
import { readText } from "../text_files.ts";

type Seed = (adapter: Adapter) => unknown;

async function loadSeed(path: string): Promise<Seed> {
  if (/\.sql$/i.test(path)) {
    const script = await readText(path) ?? "";
    return (adapter) => adapter.execute(script);
  }
  const { default: run } = await importFile(path).catch((error) => {
    throw new ConfigError(`Cannot load ${path}: ${messageOf(error)}`, { cause: error });
  });
  if (typeof run === "function") return run as Seed;
  throw new ConfigError(
    `The default export of ${path} must be a function that takes the adapter. A helper's name should start with _.`,
  );
}

export const seed: Command = {
  about: "Run the seed files, each in a transaction",
  options: [...PROJECT_OPTIONS, "seeds"],
  async run(flags): Promise<void> {
    const project = await Project.open(flags);
    const paths = await modulesIn(project.seeds, false, /\.(?:m?[jt]s|sql)$/i).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory)) throw error;
      throw new ConfigError(`There is no seeds folder at ${resolve(project.seeds)}. Create it, or pass --seeds DIR.`);
    });
    await using adapter = await project.connect();
    // A file that cannot be loaded is found before any has run.
    const seeds = new Map<string, Seed>();
    for (const path of paths) seeds.set(path, await loadSeed(path));
    if (seeds.size === 0) console.log(`There are no seed files in ${project.seeds}.`);
    for (const [path, run] of seeds) {
      await adapter.transaction((tx) => withAmbient({ adapter: tx }, () => run(tx))).catch((cause) => {
        throw new MigrationError(`${path} failed, and was rolled back: ${messageOf(cause)}`, { cause });
      });
      console.log(`Ran ${path}`);
    }
  },
};

/** The project in the current folder: its config, its database and its models. */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Adapter } from "../database/adapter.ts";
import { asAdapter } from "../database/choose_adapter.ts";
import { type DatabaseConfig, resolveConfig } from "../database/config.ts";
import { DatabaseFactory } from "../dialects/factory.ts";
import { ConfigError, OrmError } from "../errors/errors.ts";
import { isPlainObject, messageOf, quoted, suggest } from "../errors/hints.ts";
import { importFile, modulesIn } from "../migrations/files.ts";
import { declaredModels } from "../model/declarations.ts";
import type { ModelClass } from "../query/types.ts";
import type { Flags } from "./command.ts";
import { readJson } from "./text_files.ts";

export const CONFIG_PATH = "config/default.json";

interface Settings {
  readonly database?: DatabaseConfig;
  readonly models?: string;
  readonly migrations?: string;
  readonly seeds?: string;
}

const FOLDERS = ["models", "migrations", "seeds"];

async function readSettings(): Promise<Settings> {
  const json = await readJson(CONFIG_PATH);
  if (json === undefined) return {};
  if (!isPlainObject(json)) {
    throw new ConfigError(`${CONFIG_PATH} must hold an object, such as { "url": "sqlite:./app.db" }.`);
  }
  const { models, migrations, seeds, ...database } = json;
  if ([models, migrations, seeds].some((folder) => folder !== undefined && typeof folder !== "string")) {
    throw new ConfigError(`In ${CONFIG_PATH}, "models", "migrations" and "seeds" are the paths of folders.`);
  }
  // Checked here, since with --url nothing else would look at a mistyped folder.
  for (const key of Object.keys(database)) {
    const hint = suggest(key, FOLDERS);
    if (hint.startsWith("Did you mean")) throw new ConfigError(`${CONFIG_PATH} has no key ${quoted(key)}. ${hint}`);
  }
  if (typeof database.url === "string" && database.databasePath !== undefined) {
    console.error(`Warning: in ${CONFIG_PATH}, "database" and "databasePath" win over "url". To use it, remove them.`);
  }
  return { models, migrations, seeds, database: Object.keys(database).length > 0 ? database : undefined } as Settings;
}

/** Asking without the permission would stop at a prompt. */
function urlFromEnvironment(): string | undefined {
  if (Deno.permissions.querySync({ name: "env", variable: "DATABASE_URL" }).state === "granted") {
    return Deno.env.get("DATABASE_URL") || undefined;
  }
  console.error("DATABASE_URL was not read, because there is no --allow-env.");
  return undefined;
}

/** Runs one of the project's own modules. */
export function importModule(path: string): Promise<Record<string, unknown>> {
  return importFile(path).catch((error) => {
    const unmapped = /not a dependency|not prefixed with/.test(messageOf(error));
    const hint = unmapped ? "\nIf your deno.json maps that name, run Rex with it: deno run --config deno.json …" : "";
    throw new ConfigError(`Cannot load ${path}: ${messageOf(error)}${hint}`, { cause: error });
  });
}

export class Project {
  readonly models: string;
  readonly migrations: string;
  readonly seeds: string;
  readonly #flags: Flags;
  readonly #settings: Settings;
  #missingFile = false;

  private constructor(flags: Flags, settings: Settings) {
    this.models = flags.models ?? settings.models ?? "models";
    this.migrations = flags.migrations ?? settings.migrations ?? "migrations";
    this.seeds = flags.seeds ?? settings.seeds ?? "seeds";
    this.#flags = flags;
    this.#settings = settings;
  }

  static async open(flags: Flags): Promise<Project> {
    return new Project(flags, await readSettings());
  }

  /** Says which database it is before anything touches it. With `mustExist`, a missing file is not created. */
  async connect(mustExist = false, say: (line: string) => void = console.log): Promise<Adapter> {
    let adapter = this.#adapter(mustExist);
    const dryRun = this.#flags["dry-run"];
    // What a dry run prints is SQL throughout.
    say(`${dryRun ? "-- " : ""}Database: ${adapter.database.label}`);
    if (dryRun && this.#missingFile) adapter = asAdapter(DatabaseFactory.createAdapter("sqlite::memory:"));
    await adapter.connect();
    return adapter;
  }

  async loadModels(mayBeNone = false): Promise<ModelClass[]> {
    const paths = await modulesIn(this.models, true).catch((error) => {
      if (error instanceof Deno.errors.NotFound) return [];
      throw error;
    });
    for (const path of paths) await importModule(path);
    if (declaredModels.length > 0 || mayBeNone) return [...declaredModels] as ModelClass[];
    throw new ConfigError(
      `There are no models in ${resolve(this.models)}. Write a class with @Model(), run db:pull, or pass --models DIR.`,
    );
  }

  #adapter(mustExist: boolean): Adapter {
    const url = this.#flags.url ?? urlFromEnvironment();
    const config = url ?? this.#settings.database;
    if (config === undefined) {
      throw new ConfigError(`No database is named. Pass --url, set DATABASE_URL, or run init to write ${CONFIG_PATH}.`);
    }
    try {
      const { databasePath } = resolveConfig(config);
      this.#missingFile = !!databasePath && !existsSync(databasePath);
      if (mustExist && this.#missingFile) {
        throw new ConfigError(`There is no file ${resolve(databasePath!)}. This command needs a database that exists.`);
      }
      return asAdapter(DatabaseFactory.createAdapter(config));
    } catch (error) {
      if (!(error instanceof OrmError)) throw error;
      const source = this.#flags.url !== undefined ? "--url" : url ? "DATABASE_URL" : CONFIG_PATH;
      throw new ConfigError(`${source}: ${error.message}`);
    }
  }
}

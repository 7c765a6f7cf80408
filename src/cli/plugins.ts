/** The project's plugins, and the commands that they add. */
import { existsSync } from "node:fs";
import type { Adapter } from "../database/adapter.ts";
import { MySQLPlugin } from "../dialects/mysql/mod.ts";
import { ConfigError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { addedCommands, type PluginCommand } from "../plugins/commands.ts";
import { ORM } from "../plugins/orm.ts";
import { type Command, PROJECT_OPTIONS } from "./command.ts";
import { importModule, Project } from "./project.ts";

export const PLUGINS_PATH = "config/plugins.ts";

async function initializePlugins(isQuiet: boolean): Promise<void> {
  await ORM.initialize([new MySQLPlugin()]);
  // Without the permission, looking would stop at a prompt, and --help needs none.
  const mayRead = Deno.permissions.querySync({ name: "read", path: PLUGINS_PATH }).state === "granted";
  if (!mayRead && !isQuiet) console.error(`No plugin was loaded, because --allow-read does not cover ${PLUGINS_PATH}.`);
  if (!mayRead || !existsSync(PLUGINS_PATH)) return;
  const { default: plugins } = await importModule(PLUGINS_PATH);
  if (!Array.isArray(plugins)) {
    throw new ConfigError(`${PLUGINS_PATH} must export a list of plugins: export default [new MyPlugin()].`);
  }
  await Promise.try(() => ORM.initialize(plugins)).catch((cause) => {
    throw new ConfigError(`Cannot initialize the plugins of ${PLUGINS_PATH}: ${messageOf(cause)}`, { cause });
  });
}

function asCommand(command: PluginCommand): Command {
  const { about, arguments: words = [], options: ownOptions = {} } = command;
  return {
    about,
    argument: words.join(" ") || undefined,
    options: PROJECT_OPTIONS,
    ownOptions,
    async run({ url, models, migrations, ...options }, ...args): Promise<number | void> {
      const project = await Project.open({ url, models, migrations });
      let connecting: Promise<Adapter> | undefined;
      // Standard output is the command's alone, so that it can be piped.
      const connect = (): Promise<Adapter> => connecting ??= project.connect(false, console.error);
      try {
        const code = await command.run({ args, options, connect, models: () => project.loadModels() });
        return Number.isInteger(code) ? code : undefined;
      } finally {
        await connecting?.then((adapter) => adapter.disconnect(), () => {});
      }
    },
  };
}

/** Initializes the project's plugins, and gives the built-in commands with theirs. */
export async function withPlugins(
  builtIn: ReadonlyMap<string, Command>,
  isForHelp: boolean,
): Promise<ReadonlyMap<string, Command>> {
  await initializePlugins(isForHelp);
  const commands = new Map(builtIn);
  for (const [name, { command, source }] of addedCommands) {
    if (builtIn.has(name) || name === "help") {
      throw new ConfigError(`The command "${name}" of ${source} is one of Rex's own. Give it another name.`);
    }
    const taken = [...PROJECT_OPTIONS, "help"].find((option) => Object.hasOwn(command.options ?? {}, option));
    if (taken) {
      throw new ConfigError(`The command "${name}" of ${source} cannot declare --${taken}, which Rex gives it.`);
    }
    commands.set(name, asCommand(command));
  }
  return commands;
}

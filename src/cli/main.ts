import { parseArgs } from "node:util";
import { OrmError } from "../errors/errors.ts";
import { messageOf, quoted, suggest } from "../errors/hints.ts";
import { type Command, type Flags, type Option, OPTIONS, PROJECT_OPTIONS, UsageError } from "./command.ts";
import { baseline } from "./commands/baseline.ts";
import { captureInstall, captureRemove, captureStatus } from "./commands/capture.ts";
import { diagram } from "./commands/diagram.ts";
import { check, generate, push } from "./commands/generate.ts";
import { graphqlSchema } from "./commands/graphql_schema.ts";
import { init } from "./commands/init.ts";
import { lambdaBuild } from "./commands/lambda_build.ts";
import { down, mark, reset, status, up } from "./commands/migrate.ts";
import { createMigration } from "./commands/migration_files.ts";
import { pull } from "./commands/pull.ts";
import { seed } from "./commands/seed.ts";
import { serve } from "./commands/serve.ts";
import { withPlugins } from "./plugins.ts";

const COMMANDS: ReadonlyMap<string, Command> = new Map([
  ["init", init],
  ["migration:create", createMigration],
  ["migration:init", baseline],
  ["migration:generate", generate],
  ["migrate:up", up],
  ["migrate:down", down],
  ["migrate:reset", reset],
  ["migrate:status", status],
  ["migrate:mark", mark],
  ["migrate:check", check],
  ["db:pull", pull],
  ["db:push", push],
  ["db:seed", seed],
  ["capture:install", captureInstall],
  ["capture:status", captureStatus],
  ["capture:remove", captureRemove],
  ["schema:diagram", diagram],
  ["graphql:schema", graphqlSchema],
  ["serve", serve],
  ["lambda:build", lambdaBuild],
]);

/** What people who come from other tools type. */
const ELSEWHERE: ReadonlyMap<string, string> = new Map([
  ["migration:run", "migrate:up"],
  ["migration:revert", "migrate:down"],
  ["migration:show", "migrate:status"],
  ["generate", "migration:generate"],
  ["migrate", "migrate:up"],
  ["push", "db:push"],
  ["pull", "db:pull"],
]);

function table(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

function usageOf(name: string, { argument }: Command): string {
  return argument ? `${name} ${argument}` : name;
}

function optionsOf({ options, ownOptions }: Pick<Command, "options" | "ownOptions">): Map<string, Option> {
  return new Map([...Object.entries(ownOptions ?? {}), ...options.map((name) => [name, OPTIONS[name]] as const)]);
}

function help(commands: ReadonlyMap<string, Command>, name: string | undefined): string {
  const command = commands.get(name ?? "");
  const options = table([
    ...[...optionsOf(command ?? { options: PROJECT_OPTIONS })].map(([option, { value = "", about }]) =>
      [`--${option} ${value}`, about] as const
    ),
    ["--help", command ? "Show this" : "Show this, or after a command, that command's options"],
  ]);
  if (command) return `${command.about}.\n\nUsage: cli.ts ${usageOf(name!, command)} [options]\n\nOptions:\n${options}`;
  const listed = table([...commands].map(([each, item]) => [usageOf(each, item), item.about]));
  return `Usage: cli.ts COMMAND [options]\n\nCommands:\n${listed}\n\nOptions:\n${options}\n\n` +
    `The exit code is 0 on success, 1 on failure, and 2 for a wrong command line.`;
}

interface CommandLine {
  readonly name?: string;
  readonly rest: readonly string[];
  readonly flags: Readonly<Record<string, unknown>>;
  readonly wantsHelp: boolean;
}

function parse(args: readonly string[], ownOptions?: Command["ownOptions"]): CommandLine {
  const types = Object.entries<Option>({ ...OPTIONS, ...ownOptions })
    .map(([name, { value }]) => [name, { type: value === undefined ? "boolean" : "string" }]);
  const options = { ...Object.fromEntries(types), help: { type: "boolean", short: "h" } };
  const { values: { help, ...flags }, positionals } = parseArgs({ args: [...args], options, strict: false });
  const [name, ...rest] = positionals[0] === "help" ? positionals.slice(1) : positionals;
  return { name, rest, flags, wantsHelp: !!help || positionals[0] === "help" };
}

/** `init` runs none of the project's code, and a broken plugin does not take the help away. */
async function commandsFor({ name, wantsHelp }: CommandLine): Promise<ReadonlyMap<string, Command>> {
  if (name === "init") return COMMANDS;
  return await withPlugins(COMMANDS, wantsHelp || name === undefined).catch((error) => {
    if (!wantsHelp || (name !== undefined && !COMMANDS.has(name))) throw error;
    console.error(`The plugins' commands are left out. ${messageOf(error)}`);
    return COMMANDS;
  });
}

async function dispatch(args: readonly string[]): Promise<number | void> {
  const line = parse(args);
  const { name, wantsHelp } = line;
  const commands = await commandsFor(line);
  const command = commands.get(name ?? "");
  if (name !== undefined && !command) {
    throw new UsageError(
      `There is no command ${quoted(name)}. ${suggest(ELSEWHERE.get(name) ?? name, commands.keys())}`,
    );
  }
  if (wantsHelp) return console.log(help(commands, name));
  if (!command) throw new UsageError(`Name a command.\n\n${help(commands, undefined)}`);
  // Only now is it known which of a plugin's options take a value.
  const { flags, rest } = parse(args, command.ownOptions);
  const options = optionsOf(command);
  for (const [option, given] of Object.entries(flags)) {
    if (!options.has(option)) {
      throw new UsageError(
        `${name} has no option --${option}. ${suggest(`--${option}`, options.keys().map((item) => `--${item}`))}`,
      );
    }
    const takesValue = options.get(option)!.value !== undefined;
    if (takesValue ? typeof given !== "string" || /^(--|$)/.test(given) : given !== true) {
      throw new UsageError(`--${option} ${takesValue ? "needs a value" : "takes no value"}.`);
    }
  }
  if (rest.length !== (command.argument?.split(" ").length ?? 0)) {
    // Only counted, since a stray one may be a URL with its password.
    throw new UsageError(
      `${name} takes ${command.argument ?? "no argument"}, and was given ${rest.length} ${
        rest.length === 1 ? "word" : "words"
      }.\n` +
        `Usage: cli.ts ${usageOf(name!, command)} [options]`,
    );
  }
  return await command.run(flags as Flags, ...rest);
}

/** A missing permission or an unwritable folder is for the user to mend, and a stack would not help. */
function isForTheUser(error: unknown): error is Error {
  return error instanceof OrmError || Object.values(Deno.errors).some((kind) => error instanceof kind);
}

/** Gives the exit code. */
export async function main(args: readonly string[]): Promise<number> {
  try {
    return await dispatch(args) ?? 0;
  } catch (error) {
    if (!isForTheUser(error)) throw error;
    console.error(`Error: ${error.message}`);
    return error instanceof UsageError ? 2 : 1;
  }
}

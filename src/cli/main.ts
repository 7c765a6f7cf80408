import { parseArgs } from "node:util";
import { OrmError } from "../errors/errors.ts";
import { quoted, suggest } from "../errors/hints.ts";
import { type Command, type Flags, type OptionName, OPTIONS, UsageError } from "./command.ts";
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

function table(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

function usageOf(name: string, { argument }: Command): string {
  return argument ? `${name} ${argument}` : name;
}

function help(name: string | undefined): string {
  const command = COMMANDS.get(name ?? "");
  const options = table([
    ...(command?.options ?? ["url", "models", "migrations"] as const).map((option) => {
      const { value = "", about } = OPTIONS[option] as { value?: string; about: string };
      return [`--${option} ${value}`, about] as const;
    }),
    ["--help", command ? "Show this" : "Show this, or after a command, that command's options"],
  ]);
  if (command) return `${command.about}.\n\nUsage: cli.ts ${usageOf(name!, command)} [options]\n\nOptions:\n${options}`;
  const commands = table([...COMMANDS].map(([each, item]) => [usageOf(each, item), item.about]));
  return `Usage: cli.ts COMMAND [options]\n\nCommands:\n${commands}\n\nOptions:\n${options}\n\n` +
    `The exit code is 0 on success, 1 on failure, and 2 for a wrong command line.`;
}

async function dispatch(args: readonly string[]): Promise<number | void> {
  const types = Object.entries(OPTIONS).map((
    [name, option],
  ) => [name, { type: "value" in option ? "string" : "boolean" }]);
  const options = { ...Object.fromEntries(types), help: { type: "boolean", short: "h" } };
  const { values: { help: wantsHelp, ...flags }, positionals } = parseArgs({ args: [...args], options, strict: false });
  const [name, ...rest] = positionals[0] === "help" ? positionals.slice(1) : positionals;
  const command = COMMANDS.get(name);
  if (name !== undefined && !command) {
    throw new UsageError(`There is no command ${quoted(name)}. ${suggest(name, COMMANDS.keys())}`);
  }
  if (wantsHelp || positionals[0] === "help") return console.log(help(name));
  if (!command) throw new UsageError(`Name a command.\n\n${help(undefined)}`);
  for (const [option, given] of Object.entries(flags)) {
    if (!command.options.includes(option as OptionName)) {
      throw new UsageError(
        `${name} has no option --${option}. ${suggest(`--${option}`, command.options.map((item) => `--${item}`))}`,
      );
    }
    const takesValue = "value" in OPTIONS[option as OptionName];
    if (takesValue ? typeof given !== "string" || /^(--|$)/.test(given) : given !== true) {
      throw new UsageError(`--${option} ${takesValue ? "needs a value" : "takes no value"}.`);
    }
  }
  if (rest.length !== (command.argument?.split(" ").length ?? 0)) {
    throw new UsageError(`Usage: cli.ts ${usageOf(name, command)} [options]`);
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

/** The commands that plugins add to the command line. */
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, quoted } from "../errors/hints.ts";
import type { ModelClass } from "../query/types.ts";

/** What a plugin's command is given. */
export interface CommandContext {
  /** One for each of the command's `arguments`. */
  readonly args: readonly string[];
  /** The command's own options that were given: text for one that has a `value`, and otherwise `true`. */
  readonly options: Readonly<Record<string, string | boolean | undefined>>;
  /** The project's database, which is disconnected when the command ends. */
  connect(): Promise<DatabaseAdapter>;
  /** Loads the project's models. */
  models(): Promise<ModelClass[]>;
}

/** What `ORM.addCommand` takes. */
export interface PluginCommand {
  /** One line for `--help`. */
  readonly about: string;
  /** What its arguments are called, such as `["MODEL", "KEY"]`. All are required. */
  readonly arguments?: readonly string[];
  /** By name, without the dashes. One with a `value`, such as `"N"`, takes one. */
  readonly options?: Readonly<Record<string, { readonly about: string; readonly value?: string }>>;
  /** May give an exit code. */
  run(context: CommandContext): number | void | Promise<number | void>;
}

export const addedCommands: Map<string, { readonly command: PluginCommand; readonly source: string }> = new Map();

function checkCommand(name: string, command: PluginCommand): void {
  if (typeof name !== "string" || !/^[a-z][a-z\d-]*(:[a-z\d-]+)*$/.test(name)) {
    throw new ConfigError(`A command's name is lower-case words, such as "audit:history", not ${quoted(name)}.`);
  }
  checkOptions(`The command "${name}"`, command, ["about", "arguments", "options", "run"]);
  const refuse = (need: string): never => {
    throw new ConfigError(`The command "${name}" needs ${need}.`);
  };
  const { about, run, arguments: words = [], options = {} } = command;
  if (typeof about !== "string" || typeof run !== "function") refuse(`a text "about" and a function "run"`);
  if (!Array.isArray(words) || !words.every((word) => typeof word === "string" && /^\S+$/.test(word))) {
    refuse(`"arguments" to be a list of single words, such as ["MODEL", "KEY"]`);
  }
  if (!isPlainObject(options)) refuse(`"options" to be an object, such as { limit: { value: "N", about: "…" } }`);
  for (const [option, given] of Object.entries(options)) {
    if (!/^[a-z][a-z\d-]*$/.test(option)) refuse(`lower-case option names with no leading dash, not ${quoted(option)}`);
    checkOptions(`--${option} of "${name}"`, given, ["about", "value"]);
    if (typeof given.about !== "string" || typeof (given.value ?? "") !== "string") {
      refuse(`--${option} to have a text "about", and a text "value" if it takes one`);
    }
  }
}

export function addCommand(name: string, command: PluginCommand, source: string): () => void {
  checkCommand(name, command);
  const rival = addedCommands.get(name);
  if (rival) throw new ConfigError(`The command "${name}" is added twice: by ${rival.source}, and by ${source}.`);
  const entry = { command, source };
  addedCommands.set(name, entry);
  return () => void (addedCommands.get(name) === entry && addedCommands.delete(name));
}

import { OrmError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";

/** The command line is wrong. Exits with 2, where a failure exits with 1. */
export class UsageError extends OrmError {
  override name = "UsageError";
  override readonly code: string = "USAGE";
}

/** Every option of any command. One with a `value` takes one. */
export const OPTIONS = {
  url: { value: "URL", about: "The database. The default is DATABASE_URL, then config/default.json" },
  models: { value: "DIR", about: "The models' folder. The default is models" },
  migrations: { value: "DIR", about: "The migrations' folder. The default is migrations" },
  port: { value: "N", about: "The port, by default 4000. 0 takes any free one" },
  host: { value: "HOST", about: "The address to listen on. The default is 127.0.0.1" },
  server: { value: "FILE", about: "The module with the server's options. The default is config/server.ts" },
  seeds: { value: "DIR", about: "The seeds' folder. The default is seeds" },
  to: { value: "ID", about: "Make this the last applied migration. Its name or timestamp will do" },
  step: { value: "N", about: "Run this many migrations" },
  batch: { about: "Undo all that the last migrate:up applied" },
  resume: { about: "Go on with a migration that stopped partway" },
  "lock-timeout": { value: "MS", about: "The longest wait for a lock, by default 5000. 0 is no limit" },
  "dry-run": { about: "Print the SQL, and change nothing" },
  "allow-data-loss": { about: "Go ahead with drops and narrowings" },
  online: { about: "Build indexes and validate constraints without blocking writes" },
  serverless: { about: "Also write serverless/, for deploying to AWS Lambda" },
  handler: { value: "FILE", about: "The module that exports the handlers. The default is serverless/handler.ts" },
  arch: { value: "ARCH", about: "The functions' architecture: x86_64, the default, or arm64" },
  out: { value: "FILE", about: "The zip. The default is serverless/dist/lambda-ARCH.zip" },
  "no-minify": { about: "Keep the code readable, for stack traces, at some cost to a cold start" },
  include: { value: "TABLES", about: "Also pull these history tables of other tools. Put commas between them" },
  force: { about: "Overwrite files that have been edited" },
  yes: { about: "Do not ask" },
} as const;

export type OptionName = keyof typeof OPTIONS;

export type Flags = {
  readonly [Name in OptionName]?: typeof OPTIONS[Name] extends { value: string } ? string : boolean;
};

export interface Option {
  readonly value?: string;
  readonly about: string;
}

export interface Command {
  readonly about: string;
  /** What its arguments are called, a word for each. */
  readonly argument?: string;
  readonly options: readonly OptionName[];
  /** A plugin's options, which are not among `OPTIONS`. */
  readonly ownOptions?: Readonly<Record<string, Option>>;
  /** May give an exit code. */
  run(flags: Flags, ...args: string[]): Promise<number | void>;
}

/** Any command may be told where the project's parts are, so that one set of flags serves them all. */
export const PROJECT_OPTIONS: readonly OptionName[] = ["url", "models", "migrations"];

export function wholeNumberFlag(name: OptionName, given: string | undefined): number | undefined {
  if (given === undefined) return undefined;
  if (/^\d{1,9}$/.test(given)) return Number(given);
  throw new UsageError(`--${name} takes a whole number, not ${quoted(given)}.`);
}

/** Migrations as an invocation, for a database that only the functions can reach. */
import type { Adapter } from "../database/adapter.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, quoted, suggest } from "../errors/hints.ts";
import { bundledMigration } from "../migrations/files.ts";
import type { Migration } from "../migrations/migration.ts";
import { type MigrateOptions, MigrationRunner, type MigrationStatus } from "../migrations/runner.ts";
import { bundled } from "./bundled.ts";

/** What `migrateHandler` answers. */
export interface MigrateResult {
  /** The command that ran. */
  readonly command: string;
  /** The ids that were applied or undone, or in a dry run would be. */
  readonly ran: readonly string[];
  /** Where every migration stands afterwards. */
  readonly migrations: readonly {
    readonly id: string;
    readonly state: "pending" | "applied" | "partial" | "edited" | "missing";
    readonly appliedAt?: string;
    readonly batch?: number;
  }[];
  /** What the CLI would have printed. */
  readonly log: readonly string[];
}

type Options = MigrateOptions & { readonly id?: string; readonly state?: "applied" | "pending" };

const RUN = ["to", "step", "dryRun", "resume", "lockTimeout"];

/** Each with the keys that its event may have. */
const COMMANDS = new Map<
  unknown,
  [readonly string[], (runner: MigrationRunner, options: Options) => Promise<string[]>]
>([
  ["up", [RUN, (runner, options) => runner.up(options)]],
  ["down", [[...RUN, "batch"], (runner, options) => runner.down(options)]],
  ["status", [[], () => Promise.resolve([])]],
  ["mark", [["id", "state"], (runner, { id, state }) => runner.mark(id!, state!).then(() => [])]],
]);

async function defaultSource(): Promise<string | Migration[]> {
  if (!bundled.migrations) return "./migrations";
  const found: Migration[] = [];
  for (const { path, checksum, load } of bundled.migrations) {
    found.push(bundledMigration(path, checksum, (await load()).default));
  }
  return found;
}

const inJson = ({ appliedAt, ...rest }: MigrationStatus) => ({ ...rest, appliedAt: appliedAt?.toISOString() });

/** An empty event means `up`. One that is not wholly understood changes nothing. */
export async function migrate(
  adapter: Adapter,
  event: unknown,
  source?: string | readonly Migration[],
): Promise<MigrateResult> {
  const given = event ?? {};
  if (!isPlainObject(given)) {
    throw new ConfigError(`The event of migrateHandler must be an object, such as { "command": "status" }.`);
  }
  const { command = "up", lockTimeout, ...options } = given;
  const [keys, run] = COMMANDS.get(command) ?? [];
  if (!keys || !run) {
    const hint = suggest(String(command), COMMANDS.keys() as Iterable<string>);
    throw new ConfigError(`migrateHandler has no command ${quoted(command)}. ${hint}`);
  }
  checkOptions(`The event for "${command}"`, given, ["command", ...keys]);
  const log: string[] = [];
  const runner = new MigrationRunner(adapter, {
    migrations: source ?? await defaultSource(),
    lockTimeout: lockTimeout as number | undefined,
    // Printed at once too, since a failure or a time-out gives no result.
    log: (line) => (log.push(line), console.log(line)),
  });
  const ran = await run(runner, options);
  return { command: command as string, ran, migrations: (await runner.status()).map(inJson), log };
}

/** The commands that run migrations. */
import type { Adapter } from "../../database/adapter.ts";
import { MigrationError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import { type MigrateOptions, MigrationRunner, type MigrationStatus } from "../../migrations/runner.ts";
import { type Command, type Flags, type OptionName, PROJECT_OPTIONS, UsageError, wholeNumberFlag } from "../command.ts";
import { Project } from "../project.ts";

const NOTES: Partial<Record<MigrationStatus["state"], string>> = {
  edited: "its file changed after it ran, and the change is not in this database",
  missing: "it ran, and its file is gone",
  partial: "it is under way or stopped partway, and migrate:up says where",
};

const RUN_OPTIONS: readonly OptionName[] = ["dry-run", "resume", "lock-timeout"];

function optionsOf({ to, step, batch, resume, "dry-run": dryRun }: Flags): MigrateOptions {
  const count = wholeNumberFlag("step", step);
  if (count === 0) throw new UsageError("--step takes 1 or more, not 0.");
  const extents = Object.entries({ to, step: count, batch }).filter(([, given]) => given !== undefined);
  if (extents.length > 1) {
    throw new UsageError(`Give only one of ${extents.map(([name]) => `--${name}`).join(" and ")}.`);
  }
  return { ...Object.fromEntries(extents), resume, dryRun };
}

async function withRunner(
  flags: Flags,
  work: (runner: MigrationRunner, adapter: Adapter) => Promise<void>,
): Promise<void> {
  const lockTimeout = wholeNumberFlag("lock-timeout", flags["lock-timeout"]);
  const project = await Project.open(flags);
  await using adapter = await project.connect();
  await work(new MigrationRunner(adapter, { migrations: project.migrations, log: console.log, lockTimeout }), adapter);
}

function migrating(
  about: string,
  options: readonly OptionName[],
  nothing: string,
  work: (runner: MigrationRunner, options: MigrateOptions, flags: Flags, adapter: Adapter) => Promise<string[]>,
): Command {
  return {
    about,
    options: [...PROJECT_OPTIONS, ...options, ...RUN_OPTIONS],
    run(flags): Promise<void> {
      const given = optionsOf(flags);
      return withRunner(flags, async (runner, adapter) => {
        const ids = await work(runner, given, flags, adapter);
        if (given.dryRun) console.log(`-- ${ids.length > 0 ? "This was a dry run: nothing has changed." : nothing}`);
        else if (ids.length === 0) console.log(nothing);
      });
    },
  };
}

export const up: Command = migrating(
  "Apply the pending migrations",
  ["to", "step"],
  "Nothing to apply.",
  async (runner, options) => {
    for (const { id, state } of await runner.status()) {
      if (state === "edited" || state === "missing") console.error(`Warning: ${id}: ${NOTES[state]}.`);
    }
    return await runner.up(options);
  },
);

export const down: Command = migrating(
  "Undo the last migration",
  ["to", "step", "batch"],
  "Nothing to undo.",
  (runner, options) => runner.down(options),
);

export const reset: Command = migrating(
  "Undo every migration",
  ["yes"],
  "Nothing to undo.",
  (runner, options, { yes }, { database }) => {
    // A script may reset a local file unasked, but not a server that others could be using.
    const agreed = yes || options.dryRun ||
      (Deno.stdin.isTerminal()
        ? confirm(`Undo every migration of ${database.label}, and lose its data?`)
        : !database.label.includes("://"));
    if (!agreed) {
      throw new MigrationError(`Nothing was undone. To reset ${database.label} and lose its data, pass --yes.`);
    }
    return runner.reset(options);
  },
);

export const mark: Command = {
  about: "Record a migration as applied or pending, without running it",
  argument: "ID applied|pending",
  options: PROJECT_OPTIONS,
  run(flags, id, state): Promise<void> {
    if (state !== "applied" && state !== "pending") {
      throw new UsageError(`A migration can be marked "applied" or "pending", not ${quoted(state)}.`);
    }
    return withRunner(flags, (runner) => runner.mark(id, state));
  },
};

export const status: Command = {
  about: "List the migrations, and which have run",
  options: PROJECT_OPTIONS,
  run: (flags) =>
    withRunner(flags, async (runner) => {
      const all = await runner.status();
      if (all.length === 0) console.log("There are no migrations.");
      for (const { id, state, appliedAt, batch } of all) {
        const cells = [
          state.padEnd(7),
          id,
          batch && `batch ${batch}`,
          appliedAt?.toISOString(),
          NOTES[state] && `(${NOTES[state]})`,
        ];
        console.log(cells.filter(Boolean).join("  "));
      }
    }),
};

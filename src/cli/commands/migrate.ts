/** The commands that run migrations. */
import type { Adapter } from "../../database/adapter.ts";
import { MigrationError } from "../../errors/errors.ts";
import { MigrationRunner, type MigrationStatus } from "../../migrations/runner.ts";
import { type Command, type Flags, type OptionName, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";

const NOTES: Partial<Record<MigrationStatus["state"], string>> = {
  edited: "its file changed after it ran, and the change is not in this database",
  missing: "it ran, and its file is gone",
};

function migrating(
  about: string,
  options: readonly OptionName[],
  work: (runner: MigrationRunner, flags: Flags, adapter: Adapter) => Promise<void>,
): Command {
  return {
    about,
    options: [...PROJECT_OPTIONS, ...options],
    async run(flags): Promise<void> {
      const project = await Project.open(flags);
      await using adapter = await project.connect();
      await work(new MigrationRunner(adapter, { migrations: project.migrations, log: console.log }), flags, adapter);
    },
  };
}

export const up: Command = migrating("Apply the pending migrations", [], async (runner) => {
  for (const { id, state } of await runner.status()) {
    if (NOTES[state]) console.error(`Warning: ${id}: ${NOTES[state]}.`);
  }
  if ((await runner.up()).length === 0) console.log("Nothing to apply.");
});

export const down: Command = migrating("Undo the last migration", [], async (runner) => {
  if ((await runner.down()).length === 0) console.log("Nothing to undo.");
});

export const reset: Command = migrating("Undo every migration", ["yes"], async (runner, { yes }, { database }) => {
  // A script may reset a local file unasked, but not a server that others could be using.
  const agreed = yes ||
    (Deno.stdin.isTerminal()
      ? confirm(`Undo every migration of ${database.label}, and lose its data?`)
      : !database.label.includes("://"));
  if (!agreed) {
    throw new MigrationError(`Nothing was undone. To reset ${database.label} and lose its data, pass --yes.`);
  }
  if ((await runner.reset()).length === 0) console.log("Nothing to undo.");
});

export const status: Command = migrating("List the migrations, and which have run", [], async (runner) => {
  const all = await runner.status();
  if (all.length === 0) console.log("There are no migrations.");
  for (const { id, state, appliedAt } of all) {
    console.log(
      [state.padEnd(7), id, appliedAt?.toISOString(), NOTES[state] && `(${NOTES[state]})`].filter(Boolean).join("  "),
    );
  }
});

/** The commands that compare the models with the database. */
import { join } from "node:path";
import type { Adapter } from "../../database/adapter.ts";
import { MigrationError } from "../../errors/errors.ts";
import { compare } from "../../migrations/diff/compare.ts";
import type { Plan } from "../../migrations/diff/plan.ts";
import { assertCarriable, bulleted, stepWarnings } from "../../migrations/diff/verdict.ts";
import { draftsOf } from "../../migrations/generate.ts";
import { migrationFile } from "../../migrations/migration_file.ts";
import { MigrationRunner } from "../../migrations/runner.ts";
import { pushModels } from "../../migrations/sync_schema.ts";
import { metasOf, type ModelMeta } from "../../model/metadata.ts";
import { type Command, type Flags, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";
import { writeText } from "../text_files.ts";
import { nextId } from "./migration_files.ts";

const SAFE_FORM = "To avoid that, delete the file and generate it again with --online.";

async function open(flags: Flags): Promise<{ project: Project; models: ModelMeta[] }> {
  const project = await Project.open(flags);
  return { project, models: metasOf(await project.loadModels()) };
}

function consentOf(flags: Flags): string | undefined {
  return flags["allow-data-loss"] ? undefined : "--allow-data-loss";
}

function reportLeftAlone({ leftAlone }: Plan): void {
  if (leftAlone.length > 0) console.log(`Left alone, since they did not come from a model:${bulleted(leftAlone)}`);
}

function warn(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`Warning: ${warning}`);
}

/** A diff against a database that lags behind the files would repeat what they do. */
async function assertUpToDate(adapter: Adapter, migrations: string): Promise<void> {
  const all = await new MigrationRunner(adapter, { migrations }).status();
  const waiting = all.filter(({ state }) => state === "pending" || state === "partial").map(({ id }) => id);
  if (waiting.length > 0) {
    throw new MigrationError(
      `Nothing was written, because these migrations are pending:${bulleted(waiting)}\n` +
        `Apply them with migrate:up, or delete the ones that you do not want, and try again.`,
    );
  }
  const stray = all.filter(({ state }) => state === "missing" || state === "edited");
  warn(stray.map(({ id, state }) => `${id} is ${state} since it ran, so other databases may differ from this one.`));
}

export const generate: Command = {
  about: "Write a migration for what has changed in the models",
  argument: "NAME",
  options: [...PROJECT_OPTIONS, "allow-data-loss", "online"],
  async run(flags, name): Promise<void> {
    const { project, models } = await open(flags);
    await nextId(project.migrations, name);
    await using adapter = await project.connect();
    await assertUpToDate(adapter, project.migrations);
    const plan = await compare(adapter, models, { whole: true });
    assertCarriable(plan, "Nothing was written.", consentOf(flags));
    const drafts = draftsOf(plan.steps, flags.online ?? false);
    for (const draft of drafts) {
      const id = await nextId(project.migrations, name + draft.suffix);
      const path = join(project.migrations, `${id}.ts`);
      await writeText(path, migrationFile({ ...draft, id }));
      console.log(`Wrote ${path}${bulleted(draft.steps.map((step) => step.text))}`);
    }
    if (drafts.length === 0) console.log("No changes: there is nothing to generate.");
    reportLeftAlone(plan);
    const blocking = await stepWarnings(adapter, drafts.flatMap((draft) => draft.steps), SAFE_FORM);
    warn([...plan.mismatches, ...plan.losses, ...plan.misfits, ...blocking]);
  },
};

export const check: Command = {
  about: "Exit with 1, and print the difference, if the models and the database disagree",
  options: PROJECT_OPTIONS,
  async run(flags): Promise<number> {
    const { project, models } = await open(flags);
    await using adapter = await project.connect();
    const plan = await compare(adapter, models, { whole: true, schemaOnly: true });
    const problems = [...plan.mismatches, ...plan.obstacles];
    if (plan.steps.length > 0) {
      console.log(`To match the models, the database would have to:${bulleted(plan.steps.map((step) => step.text))}`);
      console.log("Run migrate:up if a migration is pending, and otherwise migration:generate.");
    }
    if (problems.length > 0) console.log(`These need your attention:${bulleted(problems)}`);
    const agree = plan.steps.length + problems.length === 0;
    if (agree) console.log("No difference: the models and the database agree.");
    reportLeftAlone(plan);
    return agree ? 0 : 1;
  },
};

export const push: Command = {
  about: "Make the database match the models, with no migration file",
  options: [...PROJECT_OPTIONS, "allow-data-loss"],
  async run(flags): Promise<void> {
    const { project, models } = await open(flags);
    await using adapter = await project.connect();
    const plan = await pushModels(adapter, models, { whole: true, consent: consentOf(flags), log: console.log });
    console.log(plan.steps.length > 0 ? "Done." : "No changes: there is nothing to push.");
    reportLeftAlone(plan);
    warn(plan.mismatches);
  },
};

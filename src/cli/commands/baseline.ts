import { join } from "node:path";
import { MigrationError } from "../../errors/errors.ts";
import { modulesIn } from "../../migrations/files.ts";
import { MigrationRunner } from "../../migrations/runner.ts";
import { metasOf } from "../../model/metadata.ts";
import { tablesOf } from "../../model/tables.ts";
import { type Command, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";
import { writeText } from "../text_files.ts";
import { nextId } from "./migration_files.ts";

export const baseline: Command = {
  about: "Write a first migration from an existing database, and mark it as applied",
  options: PROJECT_OPTIONS,
  async run(flags): Promise<void> {
    const { adoptionsOf, baselineFile } = await import("../../migrations/baseline.ts");
    const project = await Project.open(flags);
    const { migrations } = project;
    const id = await nextId(migrations, "baseline");
    const [existing] = await modulesIn(migrations);
    if (existing) {
      throw new MigrationError(
        `A baseline must be the first migration, and there is already ${existing}. ` +
          `If this database has what a migration makes, record that with migrate:mark ID applied.`,
      );
    }
    const declared = tablesOf(metasOf(await project.loadModels(true)));
    await using adapter = await project.connect(true);
    const { dialect, rows, database: { label } } = adapter;
    const runner = new MigrationRunner(adapter, { migrations, log: console.log });
    const [applied] = await runner.status();
    if (applied) {
      throw new MigrationError(
        `${label} has already run ${applied.id}, which is not in ${migrations}. ` +
          `Restore its file, or pass --migrations DIR.`,
      );
    }
    const dump = await dialect.catalog.dump(rows, dialect);
    if (dump.steps.length === 0) {
      throw new MigrationError(`${label} is empty, so it needs no baseline. Start with migration:generate.`);
    }
    const adoptions = await adoptionsOf(declared, adapter);
    const path = join(migrations, `${id}.ts`);
    await writeText(path, baselineFile(id, dump, adoptions, dialect));
    try {
      for (const { table, except } of adoptions) await adapter.schema.adopt(table, { except });
      await runner.mark(id, "applied");
    } catch (error) {
      // Left as pending, it would be run on the database that it came from.
      await Deno.remove(path);
      throw error;
    }
    console.log(`Wrote ${path}`);
    console.log(`It leaves out: ${["rows", ...dump.leftOut].join("; ")}.`);
  },
};

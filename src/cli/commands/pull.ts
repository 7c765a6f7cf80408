import { dirname, join, relative } from "node:path";
import { ConfigError } from "../../errors/errors.ts";
import { checksumOf } from "../../migrations/files.ts";
import { declarableTables } from "../../migrations/pull/declarable.ts";
import { type Command, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";
import { readJson, readText, writeText } from "../text_files.ts";

/** The checksum of each file as it was pulled, which is how an edit is told from a change of the schema. */
const RECORD_PATH = ".rex/pulled.json";

/** For a file whose table has gone. Even --force keeps an edited one, since nothing would take its place. */
async function removeIfUntouched(path: string, checksum: string): Promise<boolean> {
  const text = await readText(path);
  if (text === undefined) return true;
  if (checksumOf(text) !== checksum) {
    console.error(`Warning: ${path} no longer matches a table. It has been edited, so delete it yourself.`);
    return false;
  }
  await Deno.remove(path);
  console.log(`Removed ${path}`);
  return true;
}

export const pull: Command = {
  about: "Write a model for each table and view of the database",
  options: [...PROJECT_OPTIONS, "force"],
  async run(flags): Promise<void> {
    const { planModels } = await import("../../migrations/pull/plan.ts");
    const { fileNameOf, modelFile } = await import("../../migrations/pull/model_file.ts");
    const project = await Project.open(flags);
    await using adapter = await project.connect(true);
    const tables = await declarableTables(adapter, (text) => console.error(`Warning: ${text}`));
    if (tables.length === 0) {
      throw new ConfigError(`${adapter.database.label} has no tables. Is it the right database?`);
    }
    const files = planModels(tables).map((model) => ({
      path: join(project.models, fileNameOf(model)),
      text: modelFile(model, adapter.dialect),
    }));

    const record = { ...await readJson(RECORD_PATH) as Record<string, string> | undefined };
    const keyOf = (path: string): string => relative(".", path).replaceAll("\\", "/");
    const edited: string[] = [];
    for (const { path, text } of files) {
      const existing = await readText(path);
      if (existing !== undefined && existing !== text && checksumOf(existing) !== record[keyOf(path)]) {
        edited.push(path);
      }
    }
    if (edited.length > 0 && !flags.force) {
      throw new ConfigError(
        `Nothing was written, because these files have been edited: ${edited.join(", ")}. ` +
          `Pass --force to overwrite them, or --models DIR to pull into another folder.`,
      );
    }
    const current = new Set(files.map(({ path }) => keyOf(path)));
    for (const key of Object.keys(record)) {
      const isGone = !current.has(key) && keyOf(dirname(key)) === keyOf(project.models);
      if (isGone && await removeIfUntouched(key, record[key])) delete record[key];
    }
    for (const { path, text } of files) {
      await writeText(path, text);
      record[keyOf(path)] = checksumOf(text);
      console.log(`Wrote ${path}`);
    }
    await writeText(RECORD_PATH, `${JSON.stringify(record, null, 2)}\n`);
  },
};

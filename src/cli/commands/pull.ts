import { dirname, join, relative } from "node:path";
import { ConfigError } from "../../errors/errors.ts";
import { quoted, suggest } from "../../errors/hints.ts";
import { stringLiteral } from "../../migrations/code.ts";
import { checksumOf } from "../../migrations/files.ts";
import { declarableTables } from "../../migrations/pull/declarable.ts";
import { keeperOf } from "../../migrations/pull/other_tools.ts";
import { type TableDescription, tableLabel } from "../../sql/table.ts";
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

/**
 * Leaves out other tools' history, but for the tables that are named or that an earlier pull gave a model.
 * A baseline may have adopted those, and without its model a table would be dropped.
 */
function withoutHistories(
  tables: readonly TableDescription[],
  named: readonly string[],
  pulledFiles: readonly (string | undefined)[],
): TableDescription[] {
  const namesOf = (table: TableDescription): string[] => [tableLabel(table), table.name];
  const unknown = named.find((name) => !tables.some((table) => namesOf(table).includes(name)));
  if (unknown !== undefined) {
    throw new ConfigError(
      `Cannot include ${quoted(unknown)}: no such table. ${suggest(unknown, tables.map(tableLabel))}`,
    );
  }
  return tables.filter((table) => {
    const [tool, label] = [keeperOf(table, tables), tableLabel(table)];
    if (!tool || namesOf(table).some((name) => named.includes(name))) return true;
    if (pulledFiles.some((text) => text?.includes(`tableName: ${stringLiteral(table.name)}`))) return true;
    console.log(
      `Left out ${quoted(label)}, which belongs to the migrations of ${tool}. To pull it: --include ${label}`,
    );
    return false;
  });
}

function keyOf(path: string): string {
  return relative(".", path).replaceAll("\\", "/");
}

export const pull: Command = {
  about: "Write a model for each table and view of the database",
  options: [...PROJECT_OPTIONS, "include", "force"],
  async run(flags): Promise<void> {
    const { planModels } = await import("../../migrations/pull/plan.ts");
    const { fileNameOf, modelFile } = await import("../../migrations/pull/model_file.ts");
    const project = await Project.open(flags);
    await using adapter = await project.connect(true);
    const tables = await declarableTables(adapter, (text) => console.error(`Warning: ${text}`));
    if (tables.length === 0) {
      throw new ConfigError(`${adapter.database.label} has no tables. Is it the right database?`);
    }
    const record = { ...await readJson(RECORD_PATH) as Record<string, string> | undefined };
    const pulled = Object.keys(record).filter((key) => keyOf(dirname(key)) === keyOf(project.models));
    const named = flags.include?.split(",").map((name) => name.trim()) ?? [];
    const wanted = withoutHistories(tables, named, await Promise.all(pulled.map(readText)));
    const files = planModels(wanted).map((model) => ({
      path: join(project.models, fileNameOf(model)),
      text: modelFile(model, adapter.dialect),
    }));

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
    for (const key of pulled) {
      if (!current.has(key) && await removeIfUntouched(key, record[key])) delete record[key];
    }
    for (const { path, text } of files) {
      await writeText(path, text);
      record[keyOf(path)] = checksumOf(text);
      console.log(`Wrote ${path}`);
    }
    await writeText(RECORD_PATH, `${JSON.stringify(record, null, 2)}\n`);
  },
};

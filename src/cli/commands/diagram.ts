import { ConfigError } from "../../errors/errors.ts";
import { diagramOf } from "../../migrations/diagram.ts";
import { declarableTables } from "../../migrations/pull/declarable.ts";
import { metasOf } from "../../model/metadata.ts";
import { tablesOf } from "../../model/tables.ts";
import type { TableDescription } from "../../sql/table.ts";
import { type Command, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";

async function storedTables(project: Project): Promise<TableDescription[]> {
  // Only the diagram goes to stdout, so that it can be sent to a file.
  await using adapter = await project.connect(true, console.error);
  const tables = await declarableTables(adapter, (text) => console.error(`Warning: ${text}`));
  if (tables.length > 0) return tables;
  throw new ConfigError(`There is nothing to draw: no models in ${project.models}, and no tables in the database.`);
}

export const diagram: Command = {
  about: "Print a Mermaid diagram of the models, or of the database if there are none",
  options: PROJECT_OPTIONS,
  async run(flags): Promise<void> {
    const project = await Project.open(flags);
    const models = await project.loadModels(true);
    console.log(diagramOf(models.length > 0 ? tablesOf(metasOf(models)) : await storedTables(project)));
  },
};

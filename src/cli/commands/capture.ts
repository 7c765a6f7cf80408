import { ensureLog, type Finding, inspectCapture } from "../../changes/capture.ts";
import { keepCaptured, tablesOf } from "../../changes/captured_tables.ts";
import { dropLog } from "../../database/capture_log.ts";
import { capturedTables } from "../../database/keep_capture.ts";
import { hasOwnTable } from "../../database/own_tables.ts";
import { changeSchema, limitingLockWaits } from "../../database/schema_lock.ts";
import { metasOf, type TableMeta } from "../../model/metadata.ts";
import { tableLabel } from "../../sql/table.ts";
import { type Command, PROJECT_OPTIONS } from "../command.ts";
import { Project } from "../project.ts";

const FINDINGS: Record<Finding, string> = {
  "no table": "the table does not exist",
  absent: "not captured",
  broken: "a trigger is missing or disabled",
  outdated: "the triggers are out of date",
  interrupted: "captured, but changes may have got past the triggers",
  current: "captured",
};

const DONE = {
  nothing: "already captured",
  installed: "installed",
  repaired: "repaired",
  reset: "readers get a reset",
};

async function wantedTables(project: Project): Promise<Map<string, TableMeta>> {
  const tables = metasOf(await project.loadModels()).flatMap(tablesOf);
  return new Map(tables.map((meta) => [tableLabel(meta.table), meta]));
}

export const captureInstall: Command = {
  about: "Install the change log, and triggers on the models' tables",
  options: PROJECT_OPTIONS,
  async run(flags): Promise<void> {
    const project = await Project.open(flags);
    const wanted = await wantedTables(project);
    await using adapter = await project.connect(true);
    await ensureLog(adapter);
    for (const [label, meta] of wanted) console.log(`${label}: ${DONE[await keepCaptured(adapter, meta, true)]}`);
  },
};

export const captureStatus: Command = {
  about: "Show which tables are captured. Exits with 1 if a model's table is not",
  options: PROJECT_OPTIONS,
  async run(flags): Promise<number> {
    const project = await Project.open(flags);
    const wanted = await wantedTables(project);
    await using adapter = await project.connect(true);
    if (!await hasOwnTable(adapter, "changes")) {
      console.log("There is no change log.");
      return wanted.size > 0 ? 1 : 0;
    }
    let code = 0;
    for (const [label, { table }] of wanted) {
      const found = await inspectCapture(adapter, table);
      if (found !== "current") code = 1;
      console.log(`${label}: ${FINDINGS[found]}`);
    }
    const nameOf = adapter.dialect.capture!.loggedName;
    const names = new Set(wanted.values().map(({ table }) => nameOf(table)));
    for (const table of await capturedTables(adapter)) {
      if (!names.has(nameOf(table))) console.log(`${tableLabel(table)}: has triggers, which no model asks for`);
    }
    return code;
  },
};

export const captureRemove: Command = {
  about: "Remove every capture trigger, and the change log",
  options: PROJECT_OPTIONS,
  async run(flags): Promise<void> {
    await using adapter = await (await Project.open(flags)).connect(true);
    const tables = await changeSchema(adapter, async (locked) => {
      const captured = await capturedTables(locked);
      await limitingLockWaits(locked, () => dropLog(locked));
      return captured.map(tableLabel);
    });
    if (tables.length > 0) console.log(`Removed the triggers of ${tables.join(", ")}.`);
    console.log("There is no change log now. A server that watches a model installs it again.");
  },
};

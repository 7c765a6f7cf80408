/** The commands that write migrations. */
import { basename, join } from "node:path";
import { quoted } from "../../errors/hints.ts";
import { modulesIn } from "../../migrations/files.ts";
import { type Command, PROJECT_OPTIONS, UsageError } from "../command.ts";
import { Project } from "../project.ts";
import { writeText } from "../text_files.ts";

function stampOf(time: number): string {
  return new Date(time).toISOString().replace(/\D/g, "").slice(0, 14);
}

/** The time in UTC and the name. It sorts after the files that are there, even ones from the same second. */
export async function nextId(folder: string, name: string): Promise<string> {
  const safe = name.trim().replace(/\s+/g, "_");
  if (!/^[\p{L}\p{N}_-]{1,100}$/u.test(safe)) {
    throw new UsageError(
      `Cannot name a migration ${quoted(name)}. Use up to 100 letters, digits, _ and -, such as "add_due_date".`,
    );
  }
  await Deno.mkdir(folder, { recursive: true });
  const times = (await modulesIn(folder)).map((path) =>
    Date.parse(basename(path).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)_.*|.*/s, "$1-$2-$3T$4:$5:$6Z")) + 1000 ||
    0
  );
  return `${stampOf(Math.max(Date.now(), ...times))}_${safe}`;
}

export const createMigration: Command = {
  about: "Write an empty migration",
  argument: "NAME",
  options: PROJECT_OPTIONS,
  async run(flags, name): Promise<void> {
    const { migrations } = await Project.open(flags);
    const id = await nextId(migrations, name);
    const path = join(migrations, `${id}.ts`);
    await writeText(
      path,
      `import type { Migration } from "@rex/orm";

const migration: Migration = {
  id: "${id}",

  async up(adapter) {
    // Write SQL here, or use adapter.schema, which is the same on every database.
    await adapter.execute(\`\`);
  },

  async down(adapter) {
    // Undo what up did.
    await adapter.execute(\`\`);
  },
};

export default migration;
`,
    );
    console.log(`Wrote ${path}`);
  },
};

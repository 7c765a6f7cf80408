/** Rex's own tables each have a format version in `rex_meta`, so that a later release knows what it is opening. */
import { MigrationError } from "../errors/errors.ts";
import { column, compare, value } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { Adapter } from "./adapter.ts";

const FORMATS = { migrations: 1, changes: 1 };
const META = { name: OWN_TABLES.meta };

export type OwnTable = keyof typeof FORMATS;

export async function readSetting(adapter: Adapter, name: string): Promise<string | undefined> {
  const where = compare(column("name"), "=", value(name));
  const [row] = await adapter.rows({
    kind: "select",
    columns: [{ expr: column("value") }],
    source: { from: META },
    where,
  });
  return row?.[0] as string | undefined;
}

export async function writeSetting(adapter: Adapter, name: string, text: string): Promise<void> {
  const conflict = { columns: ["name"], set: [{ column: "value", value: value(text) }] };
  await adapter.run({
    kind: "insert",
    table: META,
    columns: ["name", "value"],
    rows: [[value(name), value(text)]],
    conflict,
  });
}

/** Whether the table is there. Throws if a later release wrote it, since this one could damage it. */
export async function hasOwnTable(adapter: Adapter, table: OwnTable): Promise<boolean> {
  const format = await adapter.schema.hasTable(META) ? await readSetting(adapter, `${table}.format`) : undefined;
  if (format === undefined) return false;
  if (Number(format) === FORMATS[table]) return await adapter.schema.hasTable(OWN_TABLES[table]);
  throw new MigrationError(
    `${OWN_TABLES[table]} has format ${format}, and this version of Rex knows only format ${
      FORMATS[table]
    }. Upgrade Rex.`,
  );
}

/** The caller holds the schema lock. The format is recorded last, so an interrupted `create` is run again. */
export async function ensureOwnTable(locked: Adapter, table: OwnTable, create: () => Promise<void>): Promise<void> {
  if (await hasOwnTable(locked, table)) return;
  if (!await locked.schema.hasTable(META)) {
    await locked.schema.createTable(META, {
      columns: { name: { type: "varchar", length: 190 }, value: { type: "text" } },
      primaryKey: ["name"],
    });
  }
  await create();
  await writeSetting(locked, `${table}.format`, `${FORMATS[table]}`);
}

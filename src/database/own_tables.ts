/** Rex's own tables each have a format version in `rex_meta`, so that a later release knows what it is opening. */
import { MigrationError } from "../errors/errors.ts";
import { column, compare, value } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { Adapter } from "./adapter.ts";

const FORMATS = { migrations: 1, changes: 1 };
const META = { name: OWN_TABLES.meta };

export type OwnTable = keyof typeof FORMATS;

async function storedFormat(adapter: Adapter, table: OwnTable): Promise<number | undefined> {
  if (!await adapter.schema.hasTable(META)) return undefined;
  const where = compare(column("name"), "=", value(`${table}.format`));
  const [row] = await adapter.rows({
    kind: "select",
    columns: [{ expr: column("value") }],
    source: { from: META },
    where,
  });
  return row && Number(row[0]);
}

/** Whether the table is there. Throws if a later release wrote it, since this one could damage it. */
export async function hasOwnTable(adapter: Adapter, table: OwnTable): Promise<boolean> {
  const format = await storedFormat(adapter, table);
  if (format === undefined) return false;
  if (format === FORMATS[table]) return await adapter.schema.hasTable(OWN_TABLES[table]);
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
  if (await storedFormat(locked, table) !== undefined) return;
  const row = [value(`${table}.format`), value(`${FORMATS[table]}`)];
  await locked.run({ kind: "insert", table: META, columns: ["name", "value"], rows: [row] });
}

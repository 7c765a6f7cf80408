/** Rex's own tables each have a format version in `rex_meta`, so that a later release knows what it is opening. */
import { MigrationError } from "../errors/errors.ts";
import { allOf, column, compare, escapeLike, like, value } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import type { Adapter } from "./adapter.ts";

const FORMATS = { migrations: 1, changes: 1, sockets: 1, owned: 1 };
const META = { name: OWN_TABLES.meta };

/** `owned` is the ledger, which has rows in `rex_meta` and no table. */
type Format = keyof typeof FORMATS;

export type OwnTable = Exclude<Format, "owned">;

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

/** Changes a setting only if it still has the value that was read. */
export async function replaceSetting(adapter: Adapter, name: string, from: string, to: string): Promise<boolean> {
  const where = allOf([compare(column("name"), "=", value(name)), compare(column("value"), "=", value(from))]);
  const set = [{ column: "value", value: value(to) }];
  return (await adapter.run({ kind: "update", table: META, set, where })).rowCount > 0;
}

/** Each setting whose name starts with `prefix`, with its value. */
export async function readSettings(adapter: Adapter, prefix: string): Promise<[string, string][]> {
  return await adapter.rows({
    kind: "select",
    columns: [{ expr: column("name") }, { expr: column("value") }],
    source: { from: META },
    where: like(column("name"), `${escapeLike(prefix)}%`, false),
  }) as [string, string][];
}

export async function deleteSetting(adapter: Adapter, name: string): Promise<void> {
  await adapter.run({ kind: "delete", table: META, where: compare(column("name"), "=", value(name)) });
}

/** Whether anything is stored in this format. Throws if a later release wrote it, since this one could damage it. */
export async function hasFormat(adapter: Adapter, of: Format): Promise<boolean> {
  const [meta] = await adapter.dialect.introspect(adapter.rows, META);
  const format = meta && await readSetting(adapter, `${of}.format`);
  if (format === undefined) return false;
  if (Number(format) === FORMATS[of]) return true;
  const subject = of === "owned" ? `The record of owned objects in ${META.name}` : OWN_TABLES[of];
  throw new MigrationError(
    `${subject} has format ${format}, and this version of Rex knows only format ${FORMATS[of]}. Upgrade Rex.`,
  );
}

export async function hasOwnTable(adapter: Adapter, table: OwnTable): Promise<boolean> {
  return await hasFormat(adapter, table) && await adapter.schema.hasTable(OWN_TABLES[table]);
}

/** The format is recorded last, so an interrupted `create` is run again. */
async function start(locked: Adapter, of: Format, create?: () => Promise<void>): Promise<void> {
  if (!await locked.schema.hasTable(META)) {
    await locked.schema.createTable(META, {
      columns: { name: { type: "varchar", length: 190 }, value: { type: "text" } },
      primaryKey: ["name"],
    });
  }
  await create?.();
  await writeSetting(locked, `${of}.format`, `${FORMATS[of]}`);
}

/** The caller holds the schema lock. */
export async function ensureFormat(locked: Adapter, of: Format): Promise<void> {
  if (!await hasFormat(locked, of)) await start(locked, of);
}

/** The caller holds the schema lock. */
export async function ensureOwnTable(locked: Adapter, table: OwnTable, create: () => Promise<void>): Promise<void> {
  if (!await hasOwnTable(locked, table)) await start(locked, table, create);
}

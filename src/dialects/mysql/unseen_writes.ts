/** Two kinds of write fire no trigger and are not logged row by row. They are noticed, so that readers can reset. */
import { DatabaseError } from "../../errors/errors.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import type { TableForeignKey } from "./catalog.ts";
import { INTO_LOG } from "./logged_rows.ts";
import type { Server } from "./server.ts";
import { quote } from "./spelling.ts";
import { literal } from "./values.ts";

/** The tables from which an ON UPDATE action can reach this one, each with the columns whose change sets it off. */
export async function keyChangeOrigins(
  table: string,
  keysOf: (table: string) => Promise<TableForeignKey[]>,
): Promise<Map<string, string[]>> {
  const keys = new Set((await keysOf(table)).filter((key) => key.onUpdate));
  const origins = new Map<string, string[]>();
  for (const { target, targetColumns } of keys) {
    origins.set(target.name, [...new Set([...origins.get(target.name) ?? [], ...targetColumns])]);
    for (const key of await keysOf(target.name)) {
      if (key.onUpdate && key.columns.some((name) => targetColumns.includes(name))) keys.add(key);
    }
  }
  return origins;
}

/** Bytes are compared, since a change of case cascades too. */
export function resetOnChange(table: string, columns: readonly string[]): string {
  const same = columns.map((name) => `CAST(OLD.${quote(name)} AS BINARY) <=> CAST(NEW.${quote(name)} AS BINARY)`);
  return `BEGIN IF NOT (${same.join(" AND ")}) THEN ${INTO_LOG} VALUES (${
    literal(table)
  }, 'reset', NULL, NULL); END IF; END`;
}

/** TRUNCATE gives a table a new id in InnoDB. Seeing that takes the PROCESS privilege. */
export async function storageOf(run: Run, table: string, server: Server): Promise<string | undefined> {
  try {
    const [row] = await run(spell`SELECT table_id FROM information_schema.${keyword(server.innodbTables)}
      WHERE CAST(name AS BINARY) = CAST(CONCAT(DATABASE(), '/', ${value(table)}) AS BINARY)`);
    return row && String(row[0]);
  } catch (error) {
    if (error instanceof DatabaseError) return undefined;
    throw error;
  }
}

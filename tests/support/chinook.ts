/** The Chinook sample database, loaded from its own scripts. */
import { join } from "node:path";
import type { TestDatabase } from "./databases.ts";

const SAMPLES = Deno.env.get("REX_SAMPLE_DATA");
const reason = SAMPLES ? undefined : "REX_SAMPLE_DATA is not set";

export const WITHOUT_CHINOOK = { sqlite: reason, postgres: reason, mysql: reason };

export async function loadChinook(db: TestDatabase) {
  const file = db.pick({
    sqlite: "Sqlite_AutoIncrementPKs",
    postgres: "PostgreSql_SerialPKs",
    mysql: "MySql_AutoIncrementPKs",
  });
  const script = await Deno.readTextFile(join(SAMPLES!, "chinook", `Chinook_${file}.sql`));
  // The script would make a database of its own.
  await db.adapter.execute(script.replace(/^(DROP DATABASE|CREATE DATABASE|USE |\\c ).*$/gm, ""));
}

/** PostgreSQL's script spells its names in snake_case. */
export function chinookName(db: TestDatabase, pascal: string) {
  return db.kind === "postgres" ? pascal.replace(/\B[A-Z]/g, "_$&").toLowerCase() : pascal;
}

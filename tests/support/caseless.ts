import type { TestDatabase } from "./databases.ts";

const CASELESS = { postgres: "caseless", sqlite: "NOCASE", mysql: "utf8mb4_general_ci" };

/** A COLLATE clause that ignores case. PostgreSQL has no such collation until one is made. */
export async function caseless(db: TestDatabase) {
  if (db.kind === "postgres") {
    await db.adapter.execute(
      "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
    );
  }
  return `COLLATE ${CASELESS[db.kind]}`;
}

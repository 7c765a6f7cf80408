import type { TestDatabase } from "./databases.ts";

/** What the database says of how it would run a query, as text. */
export async function planOf(
  db: TestDatabase,
  query: { toSQL(): { sql: string; params: readonly unknown[] } },
  explain = db.pick({ sqlite: "EXPLAIN QUERY PLAN", postgres: "EXPLAIN", mysql: "EXPLAIN" }),
) {
  const { sql, params } = query.toSQL();
  const { rows } = await db.adapter.execute(`${explain} ${sql}`, [...params]);
  return rows.map((row) => Object.values(row).join(" ")).join("\n");
}

/** Two tables with no model, for the tests of QueryBuilder. */
import { type DatabaseAdapter, QueryBuilder, type QueryResult } from "../../mod.ts";

export const q = new QueryBuilder();

/** Ada wrote Tea and "100% tea_time", Bo wrote Coffee, Cy wrote nothing, and nobody wrote Orphan. */
export async function createLibrary({ schema }: DatabaseAdapter) {
  const id = { type: "integer", generated: true } as const;
  await schema.createTable("users", {
    columns: { id, name: { type: "varchar", length: 40 }, city: { type: "varchar", length: 40, nullable: true } },
    indexes: [{ columns: ["name"], unique: true }],
  });
  await schema.createTable("posts", {
    columns: {
      id,
      title: { type: "varchar", length: 40 },
      author_id: { type: "integer", nullable: true },
      views: { type: "integer", defaultValue: 0 },
      published: { type: "boolean", defaultValue: false },
      createdAt: { type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" },
    },
  });
  await q.insert("users", [{ name: "Ada", city: "Oslo" }, { name: "Bo" }, { name: "Cy", city: "Lima" }]).execute();
  await q.insert("posts", [
    { title: "Tea", author_id: 1, views: 30, published: true, createdAt: new Date("2020-01-01T00:00:00Z") },
    { title: "100% tea_time", author_id: 1, views: 15, createdAt: new Date("2020-01-01T00:00:00.250Z") },
    { title: "Coffee", author_id: 2, views: 20, published: true },
    { title: "Orphan" },
  ]).execute();
}

interface Executable {
  execute(): Promise<QueryResult>;
}

export async function rowsOf(query: Executable) {
  return (await query.execute()).rows;
}

/** Each row's values, without their names. */
export async function valuesOf(query: Executable) {
  return (await rowsOf(query)).map(Object.values);
}

export async function columnOf(query: Executable) {
  return (await valuesOf(query)).map(([first]) => first);
}

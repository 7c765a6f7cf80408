/** Small migrations, and what the runner's tests ask about them. */
import type { DatabaseAdapter, Migration, MigrationRunner } from "../../mod.ts";

export function scripted(id: string, up: string, down = "", more: Partial<Migration> = {}): Migration {
  return { id, up: (adapter) => adapter.execute(up), down: (adapter) => adapter.execute(down), ...more };
}

export function creating(table: string): Migration {
  return scripted(table, `CREATE TABLE ${table} (id INTEGER); INSERT INTO ${table} VALUES (1)`, `DROP TABLE ${table}`);
}

export async function states(runner: MigrationRunner) {
  return (await runner.status()).map(({ id, state }) => `${id} ${state}`);
}

/** The first value of each row. */
export async function firsts(adapter: DatabaseAdapter, query: string) {
  return (await adapter.execute(query)).rows.map((row) => Object.values(row)[0]);
}

/** Foreign keys are off during a schema change, so the rows are checked around it. Old faults are let be. */
import { DatabaseError, MigrationError } from "../../errors/errors.ts";
import type { Run } from "../../sql/dialect.ts";
import { spell, value } from "../../sql/expressions.ts";

interface Census {
  /** How many rows point at no parent, for each table that can be checked. */
  readonly orphans: Map<string, number>;
  /** SQLite's error for each table that has a key whose target is not unique. */
  readonly unchecked: Map<string, DatabaseError>;
}

function asMismatch(error: unknown): DatabaseError {
  if (error instanceof DatabaseError && error.message.startsWith("foreign key mismatch")) return error;
  throw error;
}

async function census(run: Run): Promise<Census> {
  const names = (await run(spell`SELECT name FROM sqlite_schema WHERE type = 'table'`)).flat() as string[];
  const unchecked = new Map<string, DatabaseError>();
  const counting = spell`SELECT "table", COUNT(*) FROM pragma_foreign_key_check`;
  let rows = await run(spell`${counting} GROUP BY 1`).catch(asMismatch);
  // One such table fails the check of them all.
  if (rows instanceof DatabaseError) {
    rows = [];
    for (const name of names) {
      const found = await run(spell`${counting}(${value(name)}) GROUP BY 1`).catch(asMismatch);
      if (found instanceof DatabaseError) unchecked.set(name, found);
      else rows.push(...found);
    }
  }
  const counts = new Map(rows as [string, number][]);
  const checked = names.filter((name) => !unchecked.has(name));
  return { orphans: new Map(checked.map((name) => [name, counts.get(name) ?? 0])), unchecked };
}

export async function refusingOrphans<T>(run: Run, change: () => Promise<T>): Promise<T> {
  const before = await census(run);
  const result = await change();
  const after = await census(run);
  if (after.unchecked.size > before.unchecked.size) {
    throw after.unchecked.entries().find(([name]) => !before.unchecked.has(name))![1];
  }
  const counts = [...after.orphans].filter(([name]) => !before.unchecked.has(name));
  const grown = counts.filter(([name, count]) => count > (before.orphans.get(name) ?? 0)).map(([name]) => name);
  const total = (all: readonly [string, number][]): number => all.reduce((sum, [, count]) => sum + count, 0);
  // A table that is new by its name may be an old one, with its old orphans.
  const onlyMoved = !grown.some((name) => before.orphans.has(name)) && total(counts) <= total([...before.orphans]);
  if (onlyMoved) return result;
  throw new MigrationError(
    `The change would leave rows of ${grown.join(", ")} pointing at no row, so it was rolled back. ` +
      `SQLite does not cascade during a migration: delete or update the children as well.`,
  );
}

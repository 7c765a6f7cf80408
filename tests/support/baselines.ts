/** Checks the baseline that `migration:init` wrote in a test database's folder. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { dumpOf } from "./awkward_schemas.ts";
import { cli, deno, succeeds } from "./commands.ts";
import { openDatabase, TARGETS, type TestDatabase } from "./databases.ts";
import { compilesLater } from "./generated_code.ts";

export function baselineOf({ folder }: TestDatabase) {
  const [{ name }] = [...Deno.readDirSync(join(folder, "migrations"))].filter(({ name }) => /_baseline/.test(name));
  return Deno.readTextFileSync(join(folder, "migrations", name));
}

export async function inEmptyDatabase(db: TestDatabase, work: (other: TestDatabase) => Promise<void>) {
  await using cleanUp = new AsyncDisposableStack();
  await work(
    await openDatabase(db.kind === "mysql" ? db.target : TARGETS.find(({ kind }) => kind === db.kind)!, cleanUp, {
      default: false,
    }),
  );
}

export async function rebuildsAlike(db: TestDatabase) {
  assert.match(await succeeds(cli(db.folder, ["migrate:status", "--url", db.url])), /^applied +\d+_baseline/m);
  await succeeds(deno(db.folder, ["fmt", "--check", "migrations"]));
  await compilesLater(db, "migrations");
  await inEmptyDatabase(db, async (other) => {
    await succeeds(cli(db.folder, ["migrate:up", "--url", other.url]));
    assert.deepEqual(await dumpOf(other), await dumpOf(db));
    await succeeds(cli(db.folder, ["migrate:down", "--url", other.url]));
    assert.deepEqual(await dumpOf(other), []);
  });
}

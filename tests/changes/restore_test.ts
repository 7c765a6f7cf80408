import assert from "node:assert/strict";
import { join } from "node:path";
import { inEmptyDatabase } from "../support/baselines.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { Tag } from "./models.ts";
import { openFeed } from "./support.ts";

/** Runs one of the database's own programs. */
async function program(name: string, ...args: string[]) {
  const { success, stderr } = await new Deno.Command(name, { args, stdout: "null" }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
}

function loginOf({ kind, url }: TestDatabase) {
  const { hostname, port, username, password, pathname } = new URL(url);
  if (kind === "postgres") return [Object.assign(new URL(Deno.env.get("REX_TEST_POSTGRES_URL")!), { pathname }).href];
  const secret = `--password=${decodeURIComponent(password)}`;
  return [`--host=${hostname}`, `--port=${port || 3306}`, `--user=${username}`, secret, pathname.slice(1)];
}

/** Copies a database as it is now into an empty one, and gives an adapter on that. */
async function copy(from: TestDatabase, to: TestDatabase) {
  const file = join(to.folder, "dump");
  if (from.kind === "sqlite") {
    await from.adapter.execute("VACUUM INTO ?", [file]);
    return await to.connect({ url: `sqlite:${file}` });
  }
  if (from.kind === "postgres") {
    await program("pg_dump", "--format=custom", `--file=${file}`, ...loginOf(from));
    await program("pg_restore", `--dbname=${loginOf(to)}`, file);
  } else {
    await program("mysqldump", `--result-file=${file}`, ...loginOf(from));
    await program("mysql", `--execute=source ${file}`, ...loginOf(to));
  }
  return to.adapter;
}

onEveryDatabase("after a restore, a cursor gets a reset, even once the log has grown past it", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag);
  await using original = await openFeed({ models: [Tag] });
  await Tag.create({ id: 1 });
  await inEmptyDatabase(db, async (other) => {
    const adapter = await copy(db, other);
    await Tag.create({ id: 2 });
    const [, { cursor }] = await original.take(2);
    await using fresh = await openFeed({ models: [Tag], adapter });
    for (const id of [3, 4, 5]) {
      await Tag.using(adapter).create({ id });
      assert.deepEqual(await fresh.brief(1), [`insert ${id}`]);
    }
    await using resumed = await openFeed({ models: [Tag], adapter, after: cursor });
    assert.deepEqual(await resumed.brief(1), ["reset Tag"]);
    await Tag.using(adapter).create({ id: 6 });
    assert.deepEqual(await resumed.brief(1), ["insert 6"]);
  });
});

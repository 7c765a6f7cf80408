import assert from "node:assert/strict";
import { type Migration, MigrationRunner } from "../../mod.ts";
import { ensureCapture } from "../../src/changes/capture.ts";
import { Watcher } from "../../src/changes/watcher.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { capturedTables } from "../../src/database/keep_capture.ts";
import { metaOf } from "../../src/model/metadata.ts";
import { cli, succeeds } from "../support/commands.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { initProject } from "../support/projects.ts";
import { captureReports } from "../support/reports.ts";
import { Note, Secret, Tag } from "./models.ts";
import { openFeed, openLog, tail } from "./support.ts";

async function captured(db: TestDatabase) {
  return (await capturedTables(db.adapter as Adapter)).map(({ name }) => name).sort();
}

function migrate(db: TestDatabase, up: Migration["up"]) {
  return new MigrationRunner(db.adapter, [{ id: String(performance.now()).replace(".", ""), up, down() {} }]).up();
}

async function breakCapture(db: TestDatabase) {
  if (db.kind === "postgres") return await db.adapter.execute("ALTER TABLE tags DISABLE TRIGGER USER");
  const [name] = await firsts(
    db.adapter,
    db.kind === "sqlite"
      ? "SELECT name FROM sqlite_schema WHERE name LIKE 'rex_capture%insert'"
      : "SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND event_manipulation = 'INSERT'",
  );
  await db.adapter.execute(`DROP TRIGGER ${name}`);
}

onEveryDatabase("a watcher captures join tables, and leaves a model with sync: false alone", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag, Note, Secret);
  const watcher = new Watcher(db.adapter, { page: () => Promise.resolve(), gap() {} });
  await using _stopping = { [Symbol.asyncDispose]: () => watcher.stop() };
  await watcher.watch([Tag, Note, Secret]);
  const join = metaOf(Note).relations.get("extras")!.hops[0].table.table.name;
  assert.deepEqual(await captured(db), [join, "notes", "tags"].sort());
  await assert.rejects(watcher.ensure([metaOf(Secret)]), /it has sync: false/);
});

onEveryDatabase("broken capture and a replaced table are reported, mended and followed by a reset", async (db) => {
  using reports = captureReports();
  await db.sync(Tag);
  await using feed = await openFeed({ models: [Tag] });
  await breakCapture(db);
  await Tag.create({ id: 1 });
  assert.deepEqual(await feed.brief(2), ["reset Tag", "insert 1"]);
  assert.match(reports.text(), /Capture of tags was missing, disabled or out of date/);
  await db.adapter.execute("DROP TABLE tags; CREATE TABLE tags (id int PRIMARY KEY)");
  await Tag.create({ id: 2 });
  assert.deepEqual(await feed.brief(2), ["reset Tag", "insert 2"]);
});

onEveryDatabase("a migration resets a table that it replaces or finds broken, and no other", async (db) => {
  await db.sync(Tag);
  const read = await tail(await openLog(db.adapter, "tags"));
  await migrate(db, async (adapter) => {
    await adapter.schema.addColumn("tags", "v", { type: "integer", nullable: true });
    await adapter.execute("INSERT INTO tags VALUES (1, 1)");
    await adapter.schema.alterColumn("tags", "v", { type: "bigint" });
  });
  assert.equal(await ensureCapture(db.adapter as Adapter, { name: "tags" }), "current");
  assert.deepEqual(await read(), ["insert 1"]);
  for (
    const script of [
      "CREATE TABLE fresh (id int PRIMARY KEY); DROP TABLE tags; ALTER TABLE fresh RENAME TO tags",
      "DROP TABLE tags; CREATE TABLE tags (id int PRIMARY KEY)",
    ]
  ) {
    await migrate(db, (adapter) => adapter.execute(script));
    assert.deepEqual(await read(), ["reset tags"]);
  }
  await breakCapture(db);
  await migrate(db, (adapter) => adapter.execute("ALTER TABLE tags ADD w int"));
  assert.deepEqual(await read(), ["reset tags"]);
});

onEveryDatabase("a migration installs and removes capture, for a server that may not", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag);
  const open = () => openFeed({ models: [Tag], capture: { install: false } });
  await assert.rejects(open(), /There is no change log, and "install" is false/);
  await migrate(db, async ({ schema }) => {
    await schema.installCapture("tags");
    await schema.addColumn("tags", "v", { type: "integer", nullable: true });
  });
  await using feed = await open();
  await Tag.create({ id: 1 });
  assert.deepEqual(await feed.brief(1), ["insert 1"]);
  await migrate(db, async ({ schema }) => {
    await schema.removeCapture("tags");
    await schema.dropColumn("tags", "v");
  });
  await assert.rejects(open(), /Capture of tags is absent/);
  await assert.rejects(db.adapter.schema.installCapture("tagz"), /Did you mean "tags"/);
  await db.adapter.schema.installCapture("tags");
  assert.deepEqual(await feed.brief(1), ["reset Tag"]);
});

onEveryDatabase("the command line installs capture, shows it, and removes all of it", async (db) => {
  await db.sync(Tag, Note, Secret);
  await initProject(db.folder, { "models/all.ts": `import "${import.meta.resolve("./models.ts")}";` });
  const run = (command: string) => cli(db.folder, [`capture:${command}`, "--url", db.url]);
  assert.match(await succeeds(run("install")), /notes: installed/);
  await breakCapture(db);
  const { code, text } = await run("status");
  assert.equal(code, 1);
  assert.match(text, /: a trigger is missing or disabled/);
  assert.match(text, /: captured/);
  assert.doesNotMatch(text, /secrets/);

  using _reports = captureReports();
  await using feed = await openFeed({ models: [Tag] });
  const { cursor } = feed.feed;
  await feed[Symbol.asyncDispose]();
  assert.match(await succeeds(run("remove")), /Removed the triggers of .*tags/);
  assert.deepEqual(
    await firsts(
      db.adapter,
      db.pick({
        sqlite: "SELECT name FROM sqlite_schema WHERE name LIKE 'rex_c%'",
        postgres:
          "SELECT proname FROM pg_proc WHERE proname ~ '^rex_' UNION SELECT relname FROM pg_class WHERE relname ~ '^rex_c'",
        mysql: `SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE() UNION
      SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name LIKE 'rex_c%'`,
      }),
    ),
    [],
  );
  await (await Tag.create({ id: 1 })).delete();
  await using later = await openFeed({ models: [Tag], after: cursor });
  assert.deepEqual(await later.brief(1), ["reset Tag"]);
});

onEveryDatabase("a feed outlives the loss of the log itself, with a reset", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag);
  await using feed = await openFeed({ models: [Tag] });
  await (await db.connect()).execute("DROP TABLE rex_changes");
  assert.deepEqual(await feed.brief(1), ["reset Tag"]);
  await Tag.create({ id: 1 });
  assert.deepEqual(await feed.brief(1), ["insert 1"]);
});

onEveryDatabase("installing capture works outside a transaction, and a dry run of it installs nothing", async (db) => {
  await db.sync(Tag);
  const runner = new MigrationRunner(db.adapter, [{
    id: "1",
    transaction: false,
    up: ({ schema }) => schema.installCapture("tags"),
    down: ({ schema }) => schema.removeCapture("tags"),
  }]);
  await runner.up({ dryRun: true });
  assert.equal(await db.adapter.schema.hasTable("rex_changes"), false);
  await runner.up();
  assert.deepEqual(await captured(db), ["tags"]);
  await runner.down();
  assert.deepEqual(await captured(db), []);
});

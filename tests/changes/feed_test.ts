import assert from "node:assert/strict";
import { BaseModel, changeFeed, ConfigError, ConnectionError, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { captureReports } from "../support/reports.ts";
import { Note, Secret, Tag } from "./models.ts";
import { briefChange, openFeed } from "./support.ts";

onEveryDatabase("a feed gives typed rows with their hidden columns, for cascades and soft deletes too", async (db) => {
  using reports = captureReports();
  await db.sync(Tag, Note);
  await using feed = await openFeed({ models: [Note], adapter: await db.connect() });
  assert.match(reports.text(), /Installed triggers that log the changes of notes/);
  const tag = await Tag.create({ id: 1 });
  await (await Note.create({ id: 1, pin: "a", tag })).assign({ pin: "b" }).save();
  const [, { op, row, previous }] = await feed.take(2);
  assert.deepEqual([op, row?.pin satisfies string | null | undefined, previous?.pin], ["update", "b", "a"]);
  assert.deepEqual(await db.statements(() => row!.reload()), [], "the row belongs to the feed's adapter");
  await (await Note.create({ id: 2 })).delete();
  await tag.delete();
  assert.deepEqual(await feed.brief(3), ["insert 2", "delete 2", "delete 1"]);
});

onEveryDatabase("from each cursor the rest arrives once, also between the changes of one write", async (db) => {
  @Model({ tableName: "tags" })
  class Label extends BaseModel {
    @PrimaryKey({ type: "integer" })
    id!: number;
  }
  using _reports = captureReports();
  await db.sync(Tag);
  for (const models of [[Tag], [Tag, Label]]) {
    await using feed = await openFeed({ models });
    await db.adapter.execute("INSERT INTO tags VALUES (1); UPDATE tags SET id = 2; DELETE FROM tags");
    const all = await feed.take(4 * models.length);
    for (const [i, { cursor }] of all.slice(0, -1).entries()) {
      await using resumed = await openFeed({ models: models.toReversed(), after: cursor });
      const rest = await resumed.take(all.length - i - 1);
      assert.deepEqual(
        rest.map((c) => [c.model, briefChange(c)]),
        all.slice(i + 1).map((c) => [c.model, briefChange(c)]),
      );
    }
    if (models.length === 1) assert.deepEqual(all.map(briefChange), ["insert 1", "delete 1", "insert 2", "delete 2"]);
  }
});

onEveryDatabase("an unknown cursor resets every model, even if the reader stops between the resets", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag, Note);
  await using feed = await openFeed({ models: [Tag, Note], after: "0123456789ab.1" });
  const [first, last] = await feed.take(2);
  await using early = await openFeed({ models: [Tag, Note], after: first.cursor });
  assert.deepEqual(await early.brief(2), ["reset Note", "reset Tag"]);
  await Tag.create({ id: 1 });
  await using late = await openFeed({ models: [Tag, Note], after: last.cursor });
  assert.deepEqual(await late.brief(1), ["insert 1"]);
});

onEveryDatabase("a feed loses nothing with its connections", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag);
  await using feed = await openFeed({ models: [Tag] });
  const other = await db.connect({ poolSize: 1 });
  await Tag.createMany(Array.from({ length: 600 }, (_, id) => ({ id })));
  await feed.take(500);
  if (db.kind === "postgres") {
    await other.execute(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
      WHERE datname = current_database() AND pid <> pg_backend_pid()`);
  } else {
    const others = "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()";
    for (const id of await firsts(other, others)) await other.execute(`KILL ${id}`).catch(() => {});
  }
  assert.deepEqual(await feed.brief(100), Array.from({ length: 100 }, (_, i) => `insert ${500 + i}`));
}, { skip: { sqlite: "it has no connection to lose" } });

onEveryDatabase("a feed ends with its signal, and fails with its adapter", async (db) => {
  using _reports = captureReports();
  await db.sync(Tag);
  const controller = new AbortController();
  const feed = changeFeed({ models: [Tag], signal: controller.signal });
  await feed.ready;
  const rest = Array.fromAsync(feed);
  controller.abort();
  assert.deepEqual(await rest, []);
  await assert.rejects(Array.fromAsync(feed), /serves one loop/);

  const adapter = await db.connect();
  await using orphan = await openFeed({ models: [Tag], adapter });
  await adapter.disconnect();
  await assert.rejects(orphan.take(1), ConnectionError);
}, { only: "sqlite" });

onEveryDatabase("a feed says what is wrong with its options or its tables", async () => {
  using _reports = captureReports();
  const wrong: [object, RegExp][] = [
    [{ models: [] }, /needs "models"/],
    [{ models: [Secret] }, /Secret: it has sync: false/],
    [{ after: 7 }, /"after" must be a change's cursor/],
    [{ cursor: "" }, /cursor/],
    [{ capture: { maxAge: "1d" } }, /"capture.maxAge" must be a number of milliseconds/],
    [{ capture: { maxBytes: 0 } }, /"capture.maxBytes"/],
  ];
  for (const [options, message] of wrong) assert.throws(() => changeFeed({ models: [Tag], ...options }), message);
  await assert.rejects(Array.fromAsync(changeFeed({ models: [Tag] })), (error) => {
    return error instanceof ConfigError && /tags does not exist/.test(error.message);
  });
}, { only: "sqlite" });

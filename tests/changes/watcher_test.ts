import assert from "node:assert/strict";
import { Pruner } from "../../src/changes/pruner.ts";
import type { LogSink } from "../../src/changes/follower.ts";
import { Watcher } from "../../src/changes/watcher.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { Tag } from "./models.ts";
import { brief } from "./support.ts";

async function watching(db: TestDatabase, before: LogSink["page"] = () => Promise.resolve(), skims = false) {
  const all = new AsyncDisposableStack();
  all.use(captureReports());
  await db.sync(Tag);
  const seen: string[] = [];
  const watcher: Watcher = new Watcher(db.adapter, {
    skims,
    page: (page) => before(page).then(() => void seen.push(...brief(watcher.log!, page.entries))),
    gap: () => seen.push("gap"),
  });
  all.defer(() => watcher.stop());
  await watcher.watch([Tag]);
  await watcher.catchUp();
  seen.length = 0;
  return { watcher, seen, [Symbol.asyncDispose]: () => all.disposeAsync() };
}

onEveryDatabase(
  "a page that fails comes again, and there is no boundary until its transaction is whole",
  async (db) => {
    const failed = Promise.withResolvers<void>();
    let pages = 0;
    await using live = await watching(db, ({ entries }) => {
      if (entries[0]?.op !== "insert" || ++pages !== 2) return Promise.resolve();
      failed.resolve();
      return Promise.reject(new Error("Not now."));
    });
    const ids = Array.from({ length: 600 }, (_, id) => id);
    await Tag.createMany(ids.map((id) => ({ id })));
    await failed.promise;
    const { log, position } = live.watcher;
    assert.equal(brief(log!, (await log!.read(position!))!.entries)[0], "insert 0");
    assert.equal(await live.watcher.catchUp(), true);
    assert.deepEqual(live.seen, ids.map((id) => `insert ${id}`));
  },
);

onEveryDatabase("a watcher that skims, as a feed's does, reads only the start of a large write", async (db) => {
  await using live = await watching(db, undefined, true);
  await Tag.createMany(Array.from({ length: 1200 }, (_, id) => ({ id })));
  await live.watcher.catchUp();
  await Tag.create({ id: -1 });
  await live.watcher.catchUp();
  assert.deepEqual(live.seen, ["insert 0", "insert 1", "insert -1"]);
});

onEveryDatabase("a watcher that another server prunes past says so, and goes on", async (db) => {
  const whilePaused: (() => Promise<void>)[] = [];
  await using live = await watching(db, async () => await whilePaused.pop()?.());
  whilePaused.push(async () => {
    await Tag.create({ id: 1 });
    const pruner = new Pruner(live.watcher.log!, { maxAge: Infinity, maxBytes: 1 });
    for (const _ of [1, 2]) await pruner.pass();
  });
  await live.watcher.catchUp();
  await live.watcher.catchUp();
  await Tag.create({ id: 2 });
  assert.equal(await live.watcher.catchUp(), true);
  assert.deepEqual(live.seen, ["gap", "insert 2"]);
});

import assert from "node:assert/strict";
import { type DatabaseAdapter, OrmError } from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { BLOG, Post, seedBlog } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("forUpdate keeps concurrent read-then-write transactions apart", async (db) => {
  await db.sync(...BLOG);
  const { tea } = await seedBlog();
  const locked = Post.where({ id: tea.id }).include({ author: true }).forUpdate();
  await Promise.all([1, 2, 3, 4, 5].map(() =>
    db.adapter.transaction(async () => {
      const post = await locked.firstOrFail();
      await post.assign({ views: post.views + 1 }).save();
    })
  ));
  assert.equal((await Post.findById(tea.id))!.views, 35);
  assert.equal(await db.adapter.transaction(() => Post.query().forShare().count()), 3);
  await refuses(() => locked.all(), OrmError, /transaction/);
});

onEveryDatabase(
  "skipLocked passes over the rows that another transaction holds, and noWait fails at once",
  async (db) => {
    await db.sync(...BLOG);
    await seedBlog();
    await using first = await db.adapter.begin();
    await using second = await db.adapter.begin();
    const next = (tx: DatabaseAdapter) => Post.using(tx).query().forUpdate({ skipLocked: true }).firstOrFail();
    assert.deepEqual([(await next(first)).title, (await next(second)).title], ["Tea", "Spring"]);
    await refuses(() => Post.using(second).where({ id: 1 }).forUpdate({ noWait: true }).all(), OrmError, /lock/i);
  },
  { skip: { sqlite: "a transaction locks the whole database, so two cannot be open at once" } },
);

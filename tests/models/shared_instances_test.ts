import assert from "node:assert/strict";
import { BLOG, Post, seedBlog, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

const config = { acquireTimeout: 10_000 };

onEveryDatabase("transactions that write one instance do not wait for each other in a circle", async (db) => {
  await db.sync(...BLOG);
  const { spring } = await seedBlog();
  await Promise.all([1, 2, 3].map(() =>
    db.adapter.transaction(async () => {
      await spring.increment("views");
      await spring.increment("views");
    })
  ));
  assert.equal((await Post.findById(spring.id))!.views, 16);
}, { config });

onEveryDatabase("saves that share a new row insert it once, in a transaction or not", async (db) => {
  await db.sync(...BLOG);
  const saveTogether = async (name: string) => {
    const author = new User().assign({ name });
    const posts = [1, 2, 3].map((n) => new Post().assign({ title: name + n, author }));
    await Promise.all([...posts, author].map((row) => row.save()));
    const [user, post] = [new User().assign({ name }), new Post().assign({ title: name })];
    [post.author, user.posts] = [user, [post]];
    await Promise.all([user.save(), post.save()]);
  };
  await saveTogether("outside");
  await db.adapter.transaction(() => saveTogether("inside"));
  assert.deepEqual((await User.query().withCount("posts").orderBy("id").all()).map((user) => user.postsCount), [
    3,
    1,
    3,
    1,
  ]);
}, { config });

onEveryDatabase("a save from outside does not join a transaction that wrote the instance", async (db) => {
  await db.sync(...BLOG);
  const { spring } = await seedBlog();
  const [written, started] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const failing = assert.rejects(db.adapter.transaction(async (tx) => {
    await spring.assign({ views: 1 }).save(tx);
    written.resolve();
    await started.promise;
    throw new Error("rolled back");
  }));
  await written.promise;
  const outside = spring.increment("views", 5);
  await new Promise((resolve) => setTimeout(resolve));
  started.resolve();
  await Promise.all([failing, outside]);
  assert.equal((await Post.findById(spring.id))!.views, 15);
}, { config });

onEveryDatabase("a relation that was loaded in a rolled-back transaction is loaded again", async (db) => {
  await db.sync(...BLOG);
  const { cy } = await seedBlog();
  await assert.rejects(
    db.adapter.transaction(async () => {
      await Post.create({ title: "Never", author: cy });
      throw new Error(`${(await cy.posts).length} post`);
    }),
    /1 post/,
  );
  assert.deepEqual(await cy.posts, []);
});

import assert from "node:assert/strict";
import { BaseModel, Column, Model, PrimaryKey, SerializationError, some, Version } from "../../mod.ts";
import { BLOG, Post, seedBlog } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("after a rollback, instances can be saved again", async (db) => {
  await db.sync(...BLOG);
  const { spring, coffee } = await seedBlog();
  const fresh = new Post().assign({
    title: "New",
    author: { name: "Di" },
    comments: [{ body: "First" }],
    tags: [{ label: "new" }],
  });
  spring.views = 11;
  await assert.rejects(
    db.adapter.transaction(async () => {
      await fresh.save();
      await spring.save();
      await coffee.delete();
      throw new Error("undo");
    }),
    /undo/,
  );
  assert.deepEqual([fresh.id, fresh.author.id, fresh.comments[0].id], [undefined, undefined, undefined]);
  assert.deepEqual(spring.changes(), { views: { from: 10, to: 11 } });
  await fresh.save();
  await spring.save();
  await coffee.assign({ views: 21 }).save();
  assert.deepEqual(await Post.query().orderBy("views").pluck("views"), [0, 11, 21, 30]);
  assert.ok(
    await Post.where({ author: { name: "Di" }, comments: some({ body: "First" }), tags: some({ label: "new" }) })
      .exists(),
  );
});

onEveryDatabase("a retried transaction writes its instances once", async (db) => {
  @Model()
  class Counter extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer" })
    value!: number;
    @Version()
    version!: number;
  }
  await db.sync(Counter);
  const [stored, fresh] = [await Counter.create({ value: 1 }), new Counter().assign({ value: 7 })];
  let attempts = 0;
  await db.adapter.transaction(async () => {
    await stored.assign({ value: 2 }).save();
    await stored.increment("value");
    await fresh.save();
    if (++attempts < 3) throw new SerializationError("clash");
  }, { retries: 2 });
  const rows = await Counter.query().orderBy("id").all();
  assert.deepEqual(rows.map(({ value, version }) => [value, version]), [[3, 3], [7, 1]]);
  assert.deepEqual([stored.toJSON(), fresh.toJSON()], rows.map((row) => row.toJSON()));
});

onEveryDatabase("an instance saved in a manual transaction stays in it", async (db) => {
  await db.sync(...BLOG);
  const post = new Post().assign({ title: "New", author: { name: "Di" } });
  {
    await using tx = await db.adapter.begin();
    await post.save(tx);
    await post.assign({ views: 5 }).save();
    await post.author.assign({ name: "Ed" }).save();
    assert.equal(await Post.using(tx).where({ views: 5, author: { name: "Ed" } }).count(), 1);
  }
  assert.equal(await Post.query().count(), 0);
}, { config: { acquireTimeout: 3000 } });

import assert from "node:assert/strict";
import { ForeignKeyViolationError, QueryError, UniqueViolationError } from "../../mod.ts";
import { issuesFrom, refuses, untyped } from "../support/assertions.ts";
import { BLOG, Comment, Cover, Post, seedBlog, Tag, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

const labels = (post: Post) => post.related("tags").query().orderBy("label").pluck("label");

onEveryDatabase("a to-one relation and its key stay in step", async (db) => {
  await db.sync(...BLOG);
  const { ada, bo, cy, spring, tea } = await seedBlog();
  spring.author = bo;
  assert.equal(spring.isDirty("author"), true);
  await spring.save();
  assert.equal((await Post.findById(spring.id))!.authorId, bo.id);
  spring.authorId = cy.id;
  await spring.save();
  assert.equal((await spring.author).name, "Cy");
  await refuses(() => spring.assign({ author: ada, authorId: bo.id }).save(), QueryError, /both set/);
  await refuses(() => Post.create({ title: "a", authorId: 99 }), ForeignKeyViolationError);
  await refuses(() => Post.create({ title: "a", author: untyped(tea) }), QueryError, /takes instances of User/);
  assert.deepEqual(await issuesFrom(tea.assign({ author: null }).save()), ["authorId: must not be null"]);

  const comment = (await Comment.findById(1))!;
  await comment.assign({ post: null }).save();
  assert.equal(await Comment.where({ post: null }).update({ post: spring }), 1);
  assert.deepEqual(await spring.related("comments").query().pluck("id"), [1]);
});

onEveryDatabase("a one-to-one is unique, and can be replaced or cleared from the other end", async (db) => {
  await db.sync(...BLOG);
  const { tea } = await seedBlog();
  await refuses(() => Cover.create({ url: "second", post: tea }), UniqueViolationError);
  const post = (await Post.findById(tea.id))!;
  await post.assign({ cover: { url: "new.png" } }).save();
  assert.deepEqual(await Cover.where({ post }).pluck("url"), ["new.png"]);
  await post.assign({ cover: null }).save();
  assert.equal(await Cover.where({ post: null }).count(), 2);
});

onEveryDatabase("related() adds, removes, sets and creates without loading", async (db) => {
  await db.sync(...BLOG);
  const { ada, bo, tea, spring, coffee, drinks, daily } = await seedBlog();
  const tags = spring.related("tags");
  await tags.add([drinks, drinks]);
  await tags.add([drinks, daily]);
  const fresh = await tags.create({ label: "fresh" });
  assert.deepEqual(await labels(spring), ["daily", "drinks", "fresh"]);
  await tags.remove(daily);
  assert.deepEqual((await spring.tags).map((tag) => tag.label), ["drinks", "fresh"]);
  await tags.set([daily, fresh]);
  await fresh.related("posts").add(coffee);
  assert.deepEqual([await labels(spring), await labels(coffee), await labels(tea)], [["daily", "fresh"], [
    "drinks",
    "fresh",
  ], ["daily", "drinks"]]);
  await refuses(() => tags.set([new Tag().assign({ label: "drinks" })]), UniqueViolationError);
  assert.deepEqual(await labels(spring), ["daily", "fresh"]);
  await fresh.delete();
  assert.deepEqual(await labels(spring), ["daily"]);

  const [first, second] = tea.comments;
  await spring.related("comments").add(first);
  await spring.related("comments").remove(second);
  assert.deepEqual(await tea.related("comments").query().pluck("id"), [second.id], "another post's row is left alone");
  await tea.related("comments").set([]);
  assert.deepEqual(await Comment.where({ post: null }).pluck("id"), [second.id]);
  assert.equal((await bo.related("posts").create({ title: "Milk" })).authorId, bo.id);
  assert.equal(await bo.related("posts").query().update({ views: 0 }), 2);
  await refuses(() => ada.related("posts").remove(tea), QueryError, /"authorId" cannot be null/);
  await refuses(() => new Post().related("tags"), QueryError, /Save this Post/);
});

onEveryDatabase("saving a changed list writes the difference, and a filtered include loses nothing", async (db) => {
  await db.sync(...BLOG);
  const { tea, ada, daily } = await seedBlog();
  const partial = await Post.where({ id: tea.id }).include({ tags: (q) => q.where({ label: "daily" }) }).firstOrFail();
  partial.tags.splice(0, 1, new Tag().assign({ label: "hot" }));
  assert.equal(partial.isDirty("tags"), true);
  await partial.save();
  assert.deepEqual(await labels(tea), ["drinks", "hot"]);
  assert.deepEqual(await db.statements(() => partial.save()), []);
  await (await Post.findById(tea.id))!.assign({ tags: [daily] }).save();
  assert.deepEqual(await labels(tea), ["daily"]);

  const fresh = new Post().assign({ title: "New", authorId: ada.id });
  assert.equal((await fresh.author).name, "Ada");
  (await fresh.tags).push(daily);
  await fresh.save();
  assert.deepEqual(await labels(fresh), ["daily"]);
});

onEveryDatabase("a nested create is all or nothing, from either end", async (db) => {
  await db.sync(...BLOG);
  const posts = [{ title: "a", tags: [{ label: "x" }], comments: [{ body: "b" }] }, { title: "a" }];
  await refuses(() => User.create({ name: "Ada", posts }), UniqueViolationError);
  for (const model of BLOG) assert.equal(await model.query().count(), 0);

  const [post, comment] = [
    new Post().assign({ title: "a", author: { name: "Ada" } }),
    new Comment().assign({ body: "b" }),
  ];
  [post.comments, comment.post] = [[comment], post];
  await comment.save();
  assert.equal(await Comment.where({ post: { author: { name: "Ada" } } }).count(), 1);
  assert.equal(await Comment.query().count(), 1);
}, { config: { poolSize: 1 } });

import assert from "node:assert/strict";
import {
  contains,
  every,
  type Filter,
  gt,
  ne,
  none,
  not,
  oneOf,
  QueryError,
  RelationNotLoadedError,
  some,
  startsWith,
} from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { BLOG, Comment, Cover, Post, seedBlog, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

const titles = (posts: Post[]) => posts.map((post) => post.title);

onEveryDatabase("each kind of relation loads lazily, from both ends, with one query for a whole list", async (db) => {
  await db.sync(...BLOG);
  await seedBlog();
  const posts = await Post.query().orderBy("id").all();
  const seen: unknown[] = [];
  const sent = await db.statements(async () => {
    for (const post of posts) {
      seen.push([
        (await post.author).name,
        (await post.comments).length,
        (await post.tags).map((tag) => tag.label),
        (await post.cover)?.url,
      ]);
    }
  });
  assert.deepEqual(seen, [["Ada", 2, ["drinks", "daily"], "tea.png"], ["Ada", 0, [], undefined], [
    "Bo",
    0,
    ["drinks"],
    undefined,
  ]]);
  assert.equal(sent.length, 4);

  const second = await db.statements(() =>
    Promise.all(posts.flatMap((post) => [post.author.posts, ...post.tags.map((tag) => tag.posts)]))
  );
  assert.equal(second.length, 2, "the next level is batched too, also when it is awaited all at once");
  assert.deepEqual(titles(posts[2].tags[0].posts), ["Tea", "Coffee"]);
  assert.equal((await posts[0].cover.post).title, "Tea");
  assert.equal((await (await Comment.findById(2))!.post).title, "Tea");

  const streamed = await db.statements(async () => {
    for await (const post of Post.query().stream()) await post.author;
  });
  assert.equal(streamed.length, 2);
});

onEveryDatabase("a relation that is not loaded cannot be used or passed on, and says how to load it", async (db) => {
  await db.sync(...BLOG);
  await seedBlog();
  const [tea, , coffee] = await Post.query().orderBy("id").all();
  const misuses = [
    () => tea.author.name,
    () => tea.author.name = "x",
    () => tea.comments.length,
    () => [...tea.tags],
    () => Post.create({ title: "Copy", author: tea.author }),
    () => Post.create({ title: "Copy", authorId: 1, tags: tea.tags }),
    () => Post.where({ author: tea.author }),
    () => Post.where({ id: 3 }).update({ author: tea.author }),
    () => coffee.assign({ author: tea.author }).save(),
  ];
  for (const misuse of misuses) {
    await refuses(misuse, RelationNotLoadedError, /Post\.\w+ is not loaded. Await it.*include/);
  }
  assert.match(Deno.inspect(tea), /author: \[not loaded\]/);
  await Comment.create({ body: "loose" });
  assert.equal((await Comment.where({ body: "loose" }).firstOrFail()).post, null);
});

onEveryDatabase("includes nest, with a filter, an order and a page for each parent", async (db) => {
  await db.sync(...BLOG);
  const { bo } = await seedBlog();
  await Post.createMany([1, 2, 3].map((views) => ({ title: `Bo ${views}`, views, author: bo })));
  const query = User.query().orderBy("id").include({
    posts: (q) =>
      q.where({ views: gt(1) }).orderBy("views", "DESC").limit(2).include({
        tags: (q) => q.orderBy("label").limit(1),
        cover: true,
      }),
  });
  let users: User[] = [];
  assert.equal((await db.statements(async () => users = await query.all())).length, 4);
  assert.deepEqual(
    users.map((user) => user.posts.map(({ title, tags, cover }) => [title, tags.map((tag) => tag.label), cover?.url])),
    [
      [["Tea", ["daily"], "tea.png"], ["Spring", [], undefined]],
      [["Coffee", ["drinks"], undefined], ["Bo 3", [], undefined]],
      [],
    ],
  );
  const skipped = await query.include({ posts: (q) => q.offset(1) }).all();
  assert.deepEqual(skipped.map((user) => titles(user.posts)), [["Spring"], ["Bo 3", "Bo 2"], []]);
  const { author, ...selected } = await Post.where({ title: "Tea" }).select(["title"]).include({ author: true })
    .firstOrFail();
  assert.deepEqual([selected, author.name], [{ title: "Tea" }, "Ada"]);
  await refuses(() => Post.query().include(untyped({ autor: true })), QueryError, /Did you mean "author"/);
  await refuses(() => Post.query().include({ tags: untyped(() => {}) }), QueryError, /must return the query/);
});

onEveryDatabase("relations filter, sort and count without repeating a parent", async (db) => {
  await db.sync(...BLOG);
  const { bo } = await seedBlog();
  const found = (filter: Filter<Post>) => Post.where(filter).orderBy("id").pluck("title");
  assert.deepEqual(await found({ tags: some() }), ["Tea", "Coffee"]);
  assert.deepEqual(await found({ tags: none({ label: "daily" }) }), ["Spring", "Coffee"]);
  assert.deepEqual(await found({ tags: every({ label: "drinks" }) }), ["Spring", "Coffee"]);
  assert.deepEqual(await found({ author: bo }), ["Coffee"]);
  assert.deepEqual(await found({ author: ne(bo) }), ["Tea", "Spring"]);
  assert.deepEqual([await found({ author: oneOf([bo]) }), await found({ author: oneOf([]) })], [["Coffee"], []]);
  assert.deepEqual(await found({ cover: ne(null) }), ["Tea"]);
  assert.deepEqual(await found({ cover: null }), ["Spring", "Coffee"]);
  assert.deepEqual(await found({ cover: not(null) }), ["Tea"]);
  assert.deepEqual(await found({ author: { posts: some({ comments: some({ body: contains("milk") }) }) } }), [
    "Tea",
    "Spring",
  ]);
  assert.deepEqual(
    await User.where({ posts: every({ summary: "Leaves" }) }).pluck("name"),
    ["Cy"],
    "NULL does not match",
  );
  assert.deepEqual(await Post.query().orderBy("author.name", "DESC").orderBy("cover.url").pluck("title"), [
    "Coffee",
    "Tea",
    "Spring",
  ]);
  const counted = await Post.query().withCount("tags").withCount("comments", { body: startsWith("More") }).orderBy("id")
    .all();
  assert.deepEqual(counted.map((post) => [post.tagsCount, post.toJSON().commentsCount]), [[2, 1], [0, 0], [1, 0]]);
  await refuses(() => found({ tags: untyped({ label: "a" }) }), QueryError, /some\(…\), every/);
  await refuses(() => found({ author: new User() }), QueryError, /Save it first/);
});

onEveryDatabase("toJSON nests what is loaded, and leaves out cycles and hidden columns", async (db) => {
  await db.sync(...BLOG);
  const { tea } = await seedBlog();
  const cover = await Cover.query().firstOrFail();
  assert.deepEqual(cover.toJSON(), { id: 1, url: "tea.png", postId: tea.id });
  await (await cover.post).author;
  cover.post.cover = cover;
  const createdAt = tea.createdAt.toISOString();
  assert.deepEqual(cover.toJSON().post, {
    id: 1,
    title: "Tea",
    published: true,
    views: 30,
    createdAt,
    summary: "Leaves",
    authorId: 1,
    author: { id: 1, name: "Ada" },
  });
  const selected = await Cover.query().include({
    post: (q) => q.select(["createdAt"]).include({ author: (q) => q.select(["name", "password"]) }),
  }).firstOrFail();
  assert.deepEqual(selected.toJSON().post, { createdAt, author: { name: "Ada" } });
});

onEveryDatabase("a to-one filter by many rows is one subquery", async (db) => {
  await db.sync(...BLOG);
  const { bo } = await seedBlog();
  const others = await User.createMany(Array.from({ length: 200 }, (_, i) => ({ name: `User ${i}` })));
  const query = Post.where({ author: oneOf([...others, bo]) });
  assert.deepEqual(await query.pluck("title"), ["Coffee"]);
  assert.equal(query.toSQL().sql.match(/EXISTS/g)!.length, 1);
});

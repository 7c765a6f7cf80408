import assert from "node:assert/strict";
import {
  and,
  BaseModel,
  between,
  Column,
  contains,
  endsWith,
  eq,
  every,
  field,
  type Filter,
  gt,
  gte,
  has,
  ilike,
  isNull,
  jsonPath,
  like,
  lt,
  lte,
  Model,
  ne,
  none,
  not,
  notOneOf,
  oneOf,
  or,
  PrimaryKey,
  type Query,
  QueryBuilder,
  QueryError,
  skip,
  some,
  sql,
  startsWith,
  type Values,
} from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { BLOG, Comment, Post, seedBlog, User } from "../support/blog.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

@Model()
class Item extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", nullable: true })
  name?: string | null;
  @Column({ type: "integer", nullable: true })
  size?: number | null;
  @Column({ type: "json", nullable: true })
  data?: unknown;
  @Column({ type: "text", array: true, nullable: true })
  labels?: string[];
}

async function seed(db: TestDatabase, rows: Values<Item>[]) {
  await db.sync(Item);
  await Item.createMany(rows);
  return async (filter: Filter<Item>, ...expected: number[]) =>
    assert.deepEqual(await Item.where(filter).orderBy("id").pluck("id"), expected);
}

onEveryDatabase("comparisons, lists and logic, with NULL as in SQL", async (db) => {
  const finds = await seed(db, [{ size: 1 }, { size: 2 }, { size: 30 }, { size: null }]);
  await finds({ size: eq(2) }, 2);
  await finds({ size: ne(2) }, 1, 3);
  await finds({ size: gt(2) }, 3);
  await finds({ size: gte(2) }, 2, 3);
  await finds({ size: lt(2) }, 1);
  await finds({ size: lte(2) }, 1, 2);
  await finds({ size: lt(2 ** 40) }, 1, 2, 3);
  await finds({ size: between(2, 30) }, 2, 3);
  await finds({ size: null }, 4);
  await finds({ size: not(isNull()) }, 1, 2, 3);
  await finds({ size: oneOf([1, null]) }, 1, 4);
  await finds({ size: notOneOf([1, null]) }, 2, 3);
  await finds({ size: or(1, and(gt(2), lt(40))) }, 1, 3);
  await finds(not(or({ size: 1 }, { id: 2 })), 3);
  await finds(or({ size: skip }, { id: 2 }), 2);
  await finds({ size: gt(field("id")) }, 3);
});

onEveryDatabase("an empty list matches nothing, also under not and or", async (db) => {
  const finds = await seed(db, [{ size: 1 }, { size: null }]);
  await finds({ size: oneOf([]) });
  await finds({ size: notOneOf([]) }, 1, 2);
  await finds(not({ size: oneOf([]) }), 1, 2);
  await finds(not({ size: notOneOf([]) }));
  await finds(or({ size: oneOf([]) }, { id: 2 }), 2);
  await finds(or({ size: notOneOf([]) }, { id: 2 }), 1, 2);
  await finds(or());
  assert.equal(await Item.where({ id: oneOf([]) }).delete(), 0);
});

onEveryDatabase("undefined is refused at any depth, and an unfiltered write needs all: true", async (db) => {
  await db.sync(...BLOG);
  await seedBlog();
  const unset = untyped(undefined);
  const filters: Filter<Post>[] = [
    unset,
    { id: unset },
    { id: gt(unset) },
    { id: oneOf([1, unset]) },
    { id: between(1, unset) },
    or({ id: 1 }, unset),
    not({ id: unset }),
    { author: unset },
    { author: { id: unset } },
    { tags: some(unset) },
    { tags: every({ posts: none({ id: unset }) }) },
    sql`id = ${unset}`,
  ];
  for (const filter of filters) {
    await refuses(() => Post.where(filter).all(), QueryError, /undefined/);
    await refuses(() => Post.where(filter).delete(), QueryError, /undefined/);
  }
  await refuses(() => Post.where({ title: contains(unset) }), QueryError, /must be a string/);
  await refuses(() => Post.findById(unset), QueryError, /undefined/);
  await refuses(() => User.query().include({ posts: (q) => q.where({ id: unset }) }), QueryError, /undefined/);
  for (const empty of [{}, { id: skip }, and(), or(skip), { id: notOneOf([]) }] as Filter<Post>[]) {
    await refuses(() => Post.where(empty).delete(), QueryError, /all: true/);
    await refuses(() => Post.where(empty).update({ views: 0 }), QueryError, /all: true/);
  }
  assert.equal(await Post.query().sum("views"), 60);
  assert.equal(await Comment.query().delete({ all: true }), 2);
});

onEveryDatabase("only like and ilike have wildcards, and case matters unless it is waived", async (db) => {
  const finds = await seed(db, ["abcd", "____", "50%", "a\\b", "ÉCOLE", "a*[?]", "abcd "].map((name) => ({ name })));
  await finds({ name: "____" }, 2);
  await finds({ name: "abcd" }, 1);
  await finds({ name: "ABCD" });
  await finds({ name: contains("_") }, 2);
  await finds({ name: startsWith("____", { ignoreCase: true }) }, 2);
  await finds({ name: endsWith("%") }, 3);
  await finds({ name: contains("\\") }, 4);
  await finds({ name: contains("*[?") }, 6);
  await finds({ name: contains("BC") });
  await finds({ name: contains("éco", { ignoreCase: true }) }, 5);
  await finds({ name: like("____") }, 1, 2);
  await finds({ name: like("%\\%") }, 3);
  await finds({ name: like("A%") });
  await finds({ name: ilike("A_C%") }, 1, 7);
});

onEveryDatabase("JSON paths, JSON equality and array items", async (db) => {
  const odd = `a.b'"\\ $[0]`;
  const finds = await seed(db, [
    { data: { city: "Oslo", n: 10, ok: true, list: [{ x: 1 }], [odd]: 1 }, labels: ["a", "b"] },
    { data: { city: "oslo", n: 9, ok: false, gone: null }, labels: ["ab"] },
    { data: { n: "10" }, labels: [] },
    { data: null },
  ]);
  await finds({ data: jsonPath("city", "Oslo") }, 1);
  await finds({ data: jsonPath("city", endsWith("slo")) }, 1, 2);
  await finds({ data: jsonPath("n", gt(9)) }, 1);
  await finds({ data: jsonPath("n", oneOf(["10", 9])) }, 2, 3);
  await finds({ data: jsonPath("ok", false) }, 2);
  await finds({ data: jsonPath("list.0.x", 1) }, 1);
  await finds({ data: jsonPath("list", [{ x: 1 }]) }, 1);
  await finds({ data: jsonPath([odd], 1) }, 1);
  await finds({ data: jsonPath(["') or 1=1 --"], 1) });
  await finds({ data: jsonPath("gone", null) }, 1, 2, 3, 4);
  await finds({ data: { gone: null, ok: false, n: 9, city: "oslo" } }, 2);
  await finds({ labels: has("a") }, 1);
  await finds({ labels: not(has("a")) }, 2, 3);
  await finds({ labels: [] }, 3);
  await refuses(() => finds({ name: jsonPath("a", 1) }), QueryError, /needs a json column/);
});

onEveryDatabase("subqueries and raw fragments nest, and an OR inside cannot escape", async (db) => {
  await db.sync(...BLOG);
  await seedBlog();
  const titles = (query: Query<Post>) => query.orderBy("id").pluck("title");
  const [views, published] = [field("views"), Post.where({ published: true })];
  assert.deepEqual(await titles(published.where(sql`${views} = ${10} or ${views} = ${20}`)), ["Coffee"]);
  assert.deepEqual(await titles(published.where(not(sql`${views} = 10 or ${views} = 20`))), ["Tea"]);
  assert.deepEqual(await titles(published.where(or({ views: 10 }, { views: 20 }))), ["Coffee"]);
  assert.deepEqual(await titles(published), ["Tea", "Coffee"], "the shared query is unchanged");
  assert.deepEqual(await titles(Post.where({ comments: some(sql`${field("id")} = 2 or 1 = 0`) })), ["Tea"]);
  assert.deepEqual(
    await titles(Post.where({ authorId: oneOf(User.query().orderBy("name").limit(1).select(["id"])) })),
    ["Tea", "Spring"],
  );
  assert.deepEqual(
    await titles(
      Post.where({ authorId: notOneOf(new QueryBuilder().select("id").from("users").where("name", "=", "Ada")) }),
    ),
    ["Coffee"],
  );
  assert.deepEqual(await titles(Post.where({ views: gt(new QueryBuilder().select("AVG(views)").from("posts")) })), [
    "Tea",
  ]);
  assert.deepEqual(await Post.query().orderBy(sql`abs(${views} - ${19})`).pluck("title"), ["Coffee", "Spring", "Tea"]);
  await refuses(() => Post.where({ id: oneOf(User.query()) }), QueryError, /one column/);
  const { sql: text, params } = Post.where({ title: "secret" }).toSQL();
  assert.deepEqual([text.includes("secret"), params], [false, ["secret"]]);
  assert.equal((await db.adapter.execute(text, ["Tea"])).rowCount, 1);
});

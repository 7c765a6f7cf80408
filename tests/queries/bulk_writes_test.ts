import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  decrement,
  field,
  ForeignKeyViolationError,
  gt,
  incoming,
  increment,
  Model,
  oneOf,
  PrimaryKey,
  QueryError,
  type Repository,
  sql,
} from "../../mod.ts";
import { issuesFrom, refuses, untyped } from "../support/assertions.ts";
import { BLOG, Post, Tag, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model()
class Stock extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", unique: true })
  code!: string;
  @Column({ type: "integer", defaultValue: 0 })
  units!: number;
  @Column({ type: "integer", nullable: true })
  spare?: number | null;
  @Column({ type: "varchar" })
  origin: string = "new";
  @Column({ type: "uuid", generated: true })
  token!: string;
  set dozens(count: number) {
    this.units = count * 12;
  }
}

const on = ["code"] as const;

onEveryDatabase(
  "createMany, upsertMany and oneOf go past the parameter limit, and each row gets its own id",
  async (db) => {
    await db.sync(Stock);
    const rows = Array.from({ length: 14_000 }, (_, i) => ({ code: `c${i}`, units: i, spare: i }));
    const created = await Stock.createMany(rows);
    const upserted = await Stock.upsertMany([
      { code: "first", units: -1 },
      ...rows.toReversed().map((row) => ({ ...row, spare: 0 })),
    ], { on });
    const stored = new Map((await Stock.query().select(["id", "code"]).all()).map(({ id, code }) => [code, id]));
    assert.ok(created.every((row, i) => row.code === `c${i}` && row.id === stored.get(row.code)));
    assert.ok(upserted.every((row, i) => row.id === stored.get(row.code) && row.units === (i ? rows.length - i : -1)));
    assert.deepEqual([stored.size, await Stock.query().sum("spare")], [14_001, 0]);
    const many = Array.from({ length: 70_000 }, (_, i) => i);
    assert.equal(await Stock.where({ units: oneOf(many), code: oneOf(many.map((i) => `c${i * 2}`)) }).count(), 7000);
    await refuses(() => Stock.where(sql`units in (${sql.join(many)})`).all(), QueryError, /Use oneOf/);
    assert.deepEqual([await Stock.createMany([]), await Stock.upsertMany([], { on })], [[], []]);
  },
);

onEveryDatabase("join rows and includes go past the size of one statement", async (db) => {
  await db.sync(...BLOG);
  const tags = await Tag.createMany(Array.from({ length: 2500 }, (_, i) => ({ label: `${i}` })));
  const post = await Post.create({ title: "a", author: { name: "Ada" }, tags });
  assert.equal((await Tag.query().include({ posts: true }).all()).filter((tag) => tag.posts.length === 1).length, 2500);
  await post.related("tags").set(tags.slice(0, 2));
  assert.equal(await post.related("tags").query().count(), 2);
});

onEveryDatabase("a bulk write that fails in its last statement leaves nothing", async (db) => {
  await db.sync(...BLOG);
  const { id: authorId } = await User.create({ name: "Ada" });
  const rows = [...Array.from({ length: 1100 }, (_, i) => ({ title: `${i}`, authorId })), {
    title: "last",
    authorId: 99,
  }];
  await refuses(() => Post.createMany(rows), ForeignKeyViolationError);
  await refuses(() => Post.upsertMany(rows, { on: ["title"] }), ForeignKeyViolationError);
  await db.adapter.transaction(async () => {
    await refuses(() => Post.createMany(rows), ForeignKeyViolationError);
    await Post.create({ title: "after", authorId });
  });
  assert.deepEqual(await Post.query().pluck("title"), ["after"]);
});

onEveryDatabase("an upsert overwrites only what it was given, or what update says", async (db) => {
  await db.sync(Stock);
  const { id, token } = await Stock.create({ code: "a", units: 1, spare: 1, origin: "old" });
  const after = async (...args: Parameters<Repository<Stock>["upsert"]>) => {
    const row = await Stock.upsert(...args);
    assert.deepEqual([row.id, row.token, row.origin, row.isDirty()], [id, token, "old", false]);
    return [row.units, row.spare];
  };
  assert.deepEqual(await after({ code: "a", units: 2 }, { on }), [2, 1]);
  assert.deepEqual(await after({ code: "a" }, { on }), [2, 1]);
  assert.deepEqual(await after({ id, code: "a", spare: null }), [2, null]);
  assert.deepEqual(await after({ code: "a", units: 9, spare: 3 }, { on, update: ["spare"] }), [2, 3]);
  assert.deepEqual(await after({ code: "a", units: 9 }, { on, update: [] }), [2, 3]);
  assert.deepEqual(
    await after({ code: "a", units: 5 }, {
      on,
      update: { units: sql`${field("units")} + ${incoming("units")}`, spare: 0 },
    }),
    [7, 0],
  );
  assert.deepEqual(await after({ code: "a", dozens: 2 }, { on }), [24, 0]);
  const twice = await Stock.upsertMany([{ code: "b", units: 1 }, { code: "b", units: 2 }], { on });
  assert.deepEqual([twice[1].id, await Stock.where({ code: "b" }).pluck("units")], [twice[0].id, [2]]);
});

onEveryDatabase("simultaneous upserts of one row all succeed", async (db) => {
  await db.sync(Stock);
  const rows = await Promise.all(
    Array.from({ length: 12 }, () => Stock.upsert({ code: "a", units: 1 }, { on, update: { units: increment() } })),
  );
  assert.equal(new Set(rows.map((row) => row.id)).size, 1);
  assert.deepEqual(await Stock.query().pluck("units"), [12]);
});

onEveryDatabase("a filtered update takes expressions, and a page limits a write", async (db) => {
  await db.sync(Stock);
  await Stock.createMany([1, 2, 3].map((units) => ({ code: `c${units}`, units })));
  const state = async () => (await Stock.query().orderBy("id").all()).map(({ units, spare }) => [units, spare]);
  assert.equal(
    await Stock.where({ units: gt(1) }).update({
      units: sql`${field("units")} * ${10}`,
      spare: decrement(2),
      origin: undefined,
    }),
    2,
  );
  assert.deepEqual(await state(), [[1, null], [20, -2], [30, -2]]);
  assert.equal(await Stock.where({ units: 1 }).update({ units: 1 }), 1, "a row that matches counts, changed or not");
  assert.equal(await Stock.query().orderBy("units", "DESC").limit(1).update({ spare: null }), 1);
  assert.equal(
    await Stock.where({ id: oneOf(Stock.where({ units: 1 }).select(["id"])) }).update({ units: increment(4) }),
    1,
  );
  assert.equal(await Stock.where({ units: gt(5) }).orderBy("units").limit(1).delete(), 1);
  assert.deepEqual(await state(), [[5, null], [30, null]]);
  await refuses(() => Stock.where({ id: 1 }).update({ units: undefined }), QueryError, /no value to write/);
  assert.deepEqual(await issuesFrom(Stock.where({ id: 1 }).update({ units: untyped(null) })), [
    "units: must not be null",
  ]);
});

import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  field,
  gt,
  Model,
  ne,
  not,
  oneOf,
  OrmError,
  PrimaryKey,
  QueryError,
  sql,
  UniqueViolationError,
  ValidationError,
} from "../../mod.ts";
import { issuesFrom, refuses, untyped } from "../support/assertions.ts";
import { BLOG, Post, seedBlog, Tag, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("names, directions and limits from outside are refused before any SQL is sent", async (db) => {
  const [query, attack] = [Post.query(), untyped(`id"; drop table posts; --`)];
  const attempts = [
    () => query.orderBy(attack),
    () => query.orderBy("id", attack),
    () => query.orderBy(untyped({ id: "ASC" })),
    () => query.limit(attack),
    () => query.limit(-1),
    () => query.limit(NaN),
    () => query.offset(1.5),
    () => query.page({ first: attack }),
    () => query.select([attack]),
    () => query.pluck(attack),
    () => query.groupBy(attack),
    () => query.max(attack),
    () => query.aggregate({ n: untyped({ [attack]: "id" }) }),
    () => query.withCount(attack),
    () => query.where({ [attack]: 1 }),
    () => query.where(attack),
    () => query.where({ id: gt(field(attack)) }).all(),
    () => query.where({ id: 1 }).update({ [attack]: 1 }),
    () => Post.upsert({ title: "a" }, { on: [attack] }),
    () => Post.upsert({ title: "a" }, { on: attack }),
  ];
  const sent = await db.statements(async () => {
    for (const attempt of attempts) await refuses(attempt, QueryError);
  });
  assert.deepEqual(sent, []);
  await refuses(
    () => query.where(untyped({ titel: "a" })),
    QueryError,
    /^Cannot filter Post by "titel": no such field. Did you mean "title"\?$/,
  );
});

onEveryDatabase("parsed JSON cannot pass for an operator, a fragment or extra columns", async (db) => {
  await db.sync(...BLOG);
  const { ada } = await seedBlog();
  const bodies = [
    { ne: "" },
    { kind: "compare", operator: "<>", operand: "" },
    { kind: "fragment", texts: ["1=1"], parts: [] },
    { name: "x" },
    ["secret"],
    0,
    true,
    ne(""),
  ];
  for (const body of bodies) {
    const password = untyped(JSON.parse(JSON.stringify(body)));
    await refuses(() => User.where({ password }).all(), QueryError, /must be a string/);
    await refuses(() => User.where({ password: oneOf([password]) }).all(), QueryError, /must be a string/);
    await refuses(() => User.create({ name: "a", password }), ValidationError);
    await refuses(() => User.where({ id: ada.id }).update({ password }), ValidationError);
    await refuses(() => ada.assign({ password }).save({ validate: false }), ValidationError);
  }
  await refuses(() => User.findById(untyped({ gt: 0 })), QueryError);
  assert.deepEqual(await User.where({ password: not(null) }).pluck("password"), ["secret"]);
});

onEveryDatabase("pick takes only the named fields of a body, and create never updates", async (db) => {
  await db.sync(...BLOG);
  const { ada, tea } = await seedBlog();
  const body = JSON.parse(
    `{"id":1,"title":"Mine","views":999,"createdAt":"2031-04-09T18:30:00Z","author":{"id":1,"name":"x"}}`,
  );
  const values = Post.pick(body, ["title", "createdAt", "summary"]);
  assert.deepEqual(values, { title: "Mine", createdAt: new Date("2031-04-09T18:30:00Z") });
  assert.equal((await Post.create({ ...values, author: ada })).views, 0);
  assert.deepEqual(await issuesFrom(Promise.try(() => Post.pick({ views: "1" }, ["views"]))), [
    "views: must be an integer, not a string",
  ]);
  await refuses(() => Post.create({ id: tea.id, title: "Taken", author: ada }), UniqueViolationError);
  await refuses(() => Post.create({ title: "Nested", author: body.author }), UniqueViolationError);
  assert.deepEqual([(await Post.findById(tea.id))!.title, (await User.findById(ada.id))!.name], ["Tea", "Ada"]);
});

onEveryDatabase(
  "__proto__, constructor and method names are unknown fields, and plain keys inside JSON",
  async (db) => {
    @Model()
    class Doc extends BaseModel {
      @PrimaryKey()
      id!: number;
      @Column({ type: "json" })
      data!: object;
    }
    await db.sync(Doc);
    for (const key of ["__proto__", "constructor", "prototype", "toString", "save"]) {
      const body = untyped(JSON.parse(`{"${key}":{"polluted":true,"prototype":{"polluted":true}}}`));
      const attempts = [
        () => Doc.create(body),
        () => new Doc().assign(body),
        () => Doc.where(body),
        () => Doc.query().include(body),
        () => Doc.query().orderBy(untyped(key)),
        () => Doc.where({ id: 1 }).update(body),
        () => Post.create({ author: body }),
      ];
      for (const attempt of attempts) {
        await refuses(attempt, QueryError, /no such/);
      }
      const { id } = await Doc.create({ data: body });
      assert.deepEqual(Object.keys((await Doc.findById(id))!.toJSON().data), [key]);
    }
    assert.equal("polluted" in {} || "polluted" in new Doc(), false);
  },
);

onEveryDatabase("errors do not carry the values that caused them", async (db) => {
  await db.sync(...BLOG);
  const secret = ["hunter", 2].join("");
  await Tag.create({ label: secret });
  const attempts = [
    () => Tag.create({ label: secret }),
    () => Tag.create({ label: secret.repeat(9) }),
    () => Post.create({ title: secret, authorId: 9 }),
    () => Post.where({ views: untyped(secret) }),
    () => Post.where(sql`no_such_column = ${secret}`).all(),
  ];
  for (const attempt of attempts) {
    await assert.rejects(
      Promise.try<unknown, []>(attempt),
      (error) => error instanceof OrmError && !Deno.inspect(error, { depth: 9, showHidden: true }).includes(secret),
    );
  }
});

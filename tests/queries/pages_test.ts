import assert from "node:assert/strict";
import {
  AbortError,
  BaseModel,
  Column,
  ManyToOne,
  Model,
  type Page,
  PrimaryKey,
  type Query,
  QueryError,
  some,
} from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { BLOG, Post, seedBlog, User } from "../support/blog.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

@Model()
class Entry extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer", nullable: true })
  rank?: number | null;
  @Column({ type: "varchar", nullable: true })
  name?: string | null;
  @Column({ type: "timestamp", nullable: true })
  at?: Date | null;
  @Column({ type: "decimal", nullable: true })
  price?: string | null;
  @ManyToOne(() => User)
  owner!: User;
}

async function seed(db: TestDatabase) {
  await db.sync(User, Entry);
  const owners = await User.createMany([{ name: "b" }, { name: "a" }]);
  await Entry.createMany(Array.from({ length: 13 }, (_, i) => ({
    rank: [null, 2, 1][i % 3],
    name: ["b", null, "a", null][i % 4],
    at: i % 5 ? new Date(i % 3) : null,
    price: ["10", "9.5", null, "-1"][i % 4],
    owner: owners[i % 3] ?? null,
  })));
}

async function walk<T extends { id: number }>(query: Query<T>, size: number, backwards = false) {
  const ids: number[] = [];
  for (let cursor: string | null = null, pages = 0; pages < 20; pages++) {
    const page: Page<T> = await query.page(backwards ? { last: size, before: cursor } : { first: size, after: cursor });
    ids.splice(backwards ? 0 : ids.length, 0, ...page.rows.map((row) => row.id));
    assert.equal(backwards ? page.hasNextPage : page.hasPreviousPage, pages > 0);
    if (!(backwards ? page.hasPreviousPage : page.hasNextPage)) break;
    cursor = backwards ? page.startCursor : page.endCursor;
  }
  return ids;
}

onEveryDatabase("cursors and streams visit every row once, over nulls and ties, in both directions", async (db) => {
  await seed(db);
  const all = Entry.query();
  assert.deepEqual(await all.distinct().orderBy("rank").pluck("rank"), [1, 2, null]);
  assert.deepEqual(await all.orderBy("price").limit(4).pluck("price"), ["-1", "-1", "-1", "9.5"]);
  const orders = [
    all,
    all.orderBy("rank"),
    all.orderBy("rank", "DESC").orderBy("name"),
    all.orderBy("at").orderBy("price", "DESC"),
    all.orderBy("owner.name", "DESC"),
  ];
  for (const query of orders) {
    const expected = await query.limit(99).pluck("id");
    assert.equal(expected.length, 13);
    assert.deepEqual(await walk(query, 2), expected);
    assert.deepEqual(await walk(query, 3, true), expected);
    assert.deepEqual(await Array.fromAsync(query.stream({ batchSize: 4 }), (row) => row.id), expected);
    assert.deepEqual(
      await Array.fromAsync(query.offset(2).limit(7).stream({ batchSize: 3 }), (row) => row.id),
      expected.slice(2, 9),
    );
  }
});

onEveryDatabase("a cursor survives its row's deletion, and one from elsewhere is refused", async (db) => {
  await seed(db);
  const { rows, endCursor } = await Entry.query().page({ first: 2 });
  await rows[1].delete();
  assert.deepEqual((await Entry.query().select(["id"]).page({ first: 1, after: endCursor })).rows, [{ id: 3 }]);
  const [tag] = JSON.parse(atob(endCursor!.replaceAll("-", "+").replaceAll("_", "/")));
  for (const after of ["", "nonsense", btoa(JSON.stringify([tag, "1 or 1=1"])), btoa(JSON.stringify([tag]))]) {
    await refuses(() => Entry.query().page({ first: 1, after }), QueryError, /cursor is not from/);
  }
  await refuses(
    () => Entry.query().orderBy("id", "DESC").page({ first: 1, after: endCursor }),
    QueryError,
    /cursor is not from/,
  );
  assert.deepEqual(await Entry.where({ id: 0 }).page({ first: 5 }), {
    rows: [],
    hasNextPage: false,
    hasPreviousPage: false,
    startCursor: null,
    endCursor: null,
  });
});

onEveryDatabase("a page counts parents, however many children they have", async (db) => {
  await db.sync(...BLOG);
  await seedBlog();
  const query = Post.where({ tags: some() }).include({ comments: true, tags: true });
  const { rows, ...figures } = await query.paginate({ perPage: 2 });
  assert.deepEqual(rows.map((post) => [post.title, post.comments.length, post.tags.length]), [["Tea", 2, 2], [
    "Coffee",
    0,
    1,
  ]]);
  assert.deepEqual(figures, { total: 2, page: 1, perPage: 2, pageCount: 1 });
  assert.deepEqual(await Post.query().select(["title"]).paginate({ page: 2, perPage: 2 }), {
    rows: [{ title: "Coffee" }],
    total: 3,
    page: 2,
    perPage: 2,
    pageCount: 2,
  });
  await refuses(() => query.paginate({ page: 0, perPage: 2 }), QueryError, /page/);
  await refuses(() => query.orderBy(untyped("comments.body")), QueryError, /holds many rows/);
  await refuses(() => query.orderBy(untyped({ id: "DESC" })), QueryError, /orderBy once for each field/);
});

onEveryDatabase("a stream holds no connection, so its loop can write, leave early or be aborted", async (db) => {
  await seed(db);
  for await (const entry of Entry.where({ rank: null }).stream({ batchSize: 2 })) {
    await entry.assign({ rank: 7 }).save();
  }
  assert.equal(await Entry.where({ rank: 7 }).count(), 5);
  const sent = await db.statements(async () => {
    for await (const _ of Entry.query().stream({ batchSize: 2 })) break;
  });
  assert.equal(sent.length, 1);
  const controller = new AbortController();
  const stream = Entry.query().signal(controller.signal).stream();
  await stream.next();
  controller.abort();
  await refuses(() => stream.next(), AbortError);
  await refuses(() => Entry.query().stream(untyped({ size: 1 })), QueryError, /no option "size"/);
}, { config: { poolSize: 1 } });

onEveryDatabase(
  "with no key, a stream and numbered pages give each row once, even where the order has ties",
  async (db) => {
    @Model()
    class Reading extends BaseModel {
      @Column({ type: "integer" })
      day!: number;
      @Column({ type: "integer" })
      value!: number;
    }
    await db.sync(Reading);
    const values = Array.from({ length: 300 }, (_, i) => i);
    await Reading.createMany(values.map((value) => ({ day: value % 3, value })));
    const byDay = Reading.query().orderBy("day");
    const paged = [];
    for (let page = 1; page <= 15; page++) paged.push(...(await byDay.paginate({ page, perPage: 20 })).rows);
    for (const rows of [await Array.fromAsync(byDay.stream({ batchSize: 7 })), paged]) {
      assert.deepEqual(rows.map(({ value }) => value).sort((a, b) => a - b), values);
    }
  },
);

onEveryDatabase("with no key, ties are broken by text, even if its real type has no order", async (db) => {
  @Model({ tableName: "readings" })
  class Reading extends BaseModel {
    @Column({ type: "integer" })
    day!: number;
    @Column({ type: "text" })
    place!: string;
  }
  await db.adapter.execute(`
    CREATE TABLE readings (day int, place ${db.kind === "postgres" ? "point" : "text"});
    INSERT INTO readings VALUES (1, '(2,2)'), (1, '(1,1)')`);
  const byDay = Reading.query().orderBy("day");
  const { rows: paged } = await byDay.paginate({ perPage: 2 });
  for (const rows of [await Array.fromAsync(byDay.stream({ batchSize: 1 })), paged]) {
    assert.deepEqual(rows.map(({ place }) => place), ["(1,1)", "(2,2)"]);
  }
});

import assert from "node:assert/strict";
import {
  AccessDeniedError,
  BaseModel,
  Column,
  DeletedAt,
  gt,
  ManyToOne,
  Model,
  ModelError,
  OneToMany,
  PrimaryKey,
  QueryError,
} from "../../mod.ts";
import { metaOf } from "../../src/model/metadata.ts";
import { tableOf } from "../../src/model/tables.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { loadChinook, WITHOUT_CHINOOK } from "../support/chinook.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { model, modelOf } from "../support/evolving.ts";
import { apiOf } from "../support/operations.ts";
import { planOf } from "../support/plans.ts";
import { startSync } from "../realtime/engine_support.ts";

@Model({ tableName: "shelves", access: "public" })
class Shelf extends BaseModel {
  @PrimaryKey()
  id!: number;
  @OneToMany(() => Article, (article) => article.shelf)
  articles!: Article[];
}

@Model({
  tableName: "articles",
  search: { fields: { secret: 9, title: "A", body: "C", note: 5 } },
  access: { read: (user) => user?.admin ? true : { draft: false } },
})
class Article extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar" })
  title!: string;
  @Column({ type: "text", nullable: true })
  body?: string | null;
  @Column({ type: "text", nullable: true, hidden: true })
  secret?: string | null;
  @Column({ type: "text", nullable: true, access: { read: (user) => user?.admin === true } })
  note?: string | null;
  @Column({ type: "boolean", defaultValue: false })
  draft!: boolean;
  @DeletedAt()
  deletedAt?: Date | null;
  @ManyToOne(() => Shelf, (shelf) => shelf.articles)
  shelf!: Shelf;
}

/** For "tea", the order is 3, 2, 4, 1. */
async function fill(db: TestDatabase) {
  await db.sync(Shelf, Article);
  const shelf = await Shelf.create({});
  await Article.createMany([
    { title: "Drinks", body: `Some tea. ${"And much else besides. ".repeat(30)}` },
    { title: "Green tea", body: "From Japan" },
    { title: "Tea, TEA and tea", body: null },
    { title: "Mornings", body: "Black tea" },
    { title: "Coffee", body: "Black" },
  ].map((values) => ({ ...values, shelf })));
}

const found = (text: string) => Article.query().search(text).pluck("id");
const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);

onEveryDatabase("a search ranks by weight, hits and length, and combines with the rest of a query", async (db) => {
  await fill(db);
  const tea = Article.query().search("tea");
  assert.deepEqual(ids(await tea.all()), [3, 2, 4, 1]);
  assert.deepEqual(await tea.where({ id: gt(2) }).pluck("id"), [3, 4]);
  assert.deepEqual(await tea.search("black").pluck("id"), [4]);
  assert.deepEqual(await tea.orderBy("id", "DESC").pluck("id"), [4, 3, 2, 1]);
  assert.deepEqual([await tea.count(), await tea.limit(2).sum("id"), await tea.exists()], [4, 5, true]);
  assert.deepEqual(await tea.distinct().pluck("draft"), [false]);
  assert.equal((await tea.include({ shelf: true }).firstOrFail()).shelf.id, 1);
  const numbered = await tea.paginate({ page: 2, perPage: 3 });
  assert.deepEqual([ids(numbered.rows), numbered.total], [[1], 4]);
  const first = await tea.page({ first: 2 });
  assert.deepEqual(ids([...first.rows, ...(await tea.page({ first: 9, after: first.endCursor })).rows]), [3, 2, 4, 1]);
  await refuses(() => Article.query().search("black").page({ first: 1, after: first.endCursor }), QueryError, /cursor/);
  assert.deepEqual(ids(await Array.fromAsync(tea.stream({ batchSize: 1 }))), [3, 2, 4, 1]);
  const shelf = await Shelf.query().include({ articles: (query) => query.search("tea").limit(3) }).firstOrFail();
  assert.deepEqual(ids(shelf.articles), [3, 2, 4]);

  const ByBody = modelOf("articles", {
    title: { type: "varchar" },
    body: { type: "text" },
    secret: { type: "text", nullable: true },
    note: { type: "text", nullable: true },
  }, {
    search: { fields: { secret: 1, title: 1, body: 20, note: 1 } },
  });
  assert.deepEqual(await ByBody.query().search("tea").pluck("id"), [4, 1, 3, 2]);

  assert.equal(await Article.query().search("green").update({ title: "Matcha" }), 1);
  assert.equal(await tea.limit(1).delete(), 1);
  assert.equal(await Article.query().search("").delete(), 0);
  assert.deepEqual([await found("tea"), await found("matcha"), await tea.withTrashed().count()], [[4, 1], [2], 3]);
  await Article.upsert({ id: 5, title: "Cocoa" }, { on: ["id"] });
  assert.deepEqual([await found("coffee"), await found("cocoa")], [[], [5]]);
});

onEveryDatabase("a language lets a word find its other forms, where the database has a stemmer", async (db) => {
  const Run = modelOf<{ text: string }>("runs", { text: { type: "text" } }, {
    search: { fields: { text: 1 }, language: "english" },
  });
  await db.sync(Run);
  await Run.createMany([{ text: "She runs" }, { text: "Running, running" }, { text: "The end" }]);
  const search = (text: string) => Run.query().search(text).pluck("id");
  assert.deepEqual(await search("running"), db.pick({ sqlite: [2, 1], postgres: [2, 1], mysql: [2] }));
  assert.deepEqual(await search("the"), db.pick({ sqlite: [3], postgres: [], mysql: [3] }));
  assert.deepEqual(await search("the end"), [3]);
});

onEveryDatabase("a search sees cascades and rollbacks, and its own transaction where the database can", async (db) => {
  const Reply = model("replies", {
    text: { type: "text" },
    shelf: ManyToOne(() => Shelf, { onDelete: "CASCADE" }),
  }, { search: { fields: { text: 1 } } });
  await db.sync(Shelf, Article, Reply);
  const shelf = await Shelf.create({});
  const tea = Reply.query().search("tea");
  await Reply.create({ text: "tea", shelf });
  await assert.rejects(
    db.adapter.transaction(async () => {
      await Reply.create({ text: "more tea", shelf });
      throw new Error(`saw ${await tea.count()}`);
    }),
    db.pick({ sqlite: /saw 2/, postgres: /saw 2/, mysql: /saw 1/ }),
  );
  assert.equal(await tea.count(), 1);
  await shelf.delete();
  assert.equal(await tea.count(), 0);
});

onEveryDatabase("what a user may not read changes neither the matches nor their order", async (db) => {
  await fill(db);
  const texts = [
    "tea",
    "oolong",
    "tea -oolong",
    "-oolong",
    "tea or black",
    "black oolong",
    `"oolong tea"`,
    `"some tea"`,
  ];
  const seen = (user: object | null) =>
    Array.fromAsync(texts, async (text) => {
      const query = Article.as(user).query().search(text);
      const { rows, endCursor } = await query.page({ first: 9 });
      return [ids(rows), endCursor, await query.count()];
    });
  const before = await seen(null);
  assert.deepEqual(before[0][0], [3, 2, 4, 1]);
  await Article.where({ id: 1 }).update({ secret: "oolong tea ".repeat(9000) });
  await Article.where({ id: 5 }).update({ note: "oolong tea" });
  await Article.createMany(Array.from({ length: 9 }, () => ({ title: "black", draft: true })));
  assert.deepEqual(await seen(null), before);
  assert.deepEqual(await Article.as({ admin: true }).query().search("oolong").pluck("id"), [5]);
  assert.deepEqual(await found("oolong"), [1, 5]);

  const Closed = model("closed", { text: { type: "text", access: { read: false } } }, {
    access: "public",
    search: { fields: { text: 1 } },
  });
  await db.sync(Closed);
  await refuses(() => Closed.as(null).query().search("x").count(), AccessDeniedError);
});

onEveryDatabase("GraphQL searches lists, relations, connections and aggregates", async (db) => {
  await fill(db);
  await Article.create({ title: "tea", draft: true });
  const api = apiOf(db, { models: [Shelf, Article] });
  const data = await api.data(`{
    listArticles(search: "tea", limit: 3) { id }
    all: listArticles(search: null) { id }
    listShelves { articles(search: "black", where: { id: { gt: 4 } }) { id } }
    articlesConnection(search: "tea", first: 1) { totalCount nodes { id } }
    aggregateArticles(search: "tea -green") { count }
  }`);
  assert.deepEqual([data.listArticles, data.listShelves[0].articles, data.articlesConnection.nodes].map(ids), [
    [3, 2, 4],
    [5],
    [3],
  ]);
  assert.deepEqual([data.all.length, data.articlesConnection.totalCount, data.aggregateArticles.count], [5, 4, 3]);
  assert.match(await api.failure(`{ listShelves(search: "tea") { id } }`), /Unknown argument "search"/);
});

onEveryDatabase("a live search keeps its rows and their order up to date", async (db) => {
  await fill(db);
  await using sync = await startSync(db, [Shelf, Article]);
  const reader = await sync.open(null);
  const live = await reader.live("Article", { search: "tea" });
  const shelves = await reader.live("Shelf", { include: { articles: { search: "tea", limit: 1 } } });
  assert.deepEqual(live.ids(), [3, 2, 4, 1]);
  await assert.rejects(reader.feed("Article", { search: "tea" }), /A feed takes no search/);
  await Article.create({ title: "Tea", body: "tea tea", shelf: await Shelf.query().firstOrFail() });
  await reader.settled();
  assert.deepEqual(live.ids(), [3, 6, 2, 4, 1]);
  await Article.where({ id: 3 }).update({ title: "Water" });
  await Article.where({ id: 1 }).update({ title: "tea tea tea tea" });
  await reader.settled();
  assert.deepEqual(live.ids(), [1, 6, 2, 4]);
  assert.deepEqual(ids(untyped(shelves.results.at(-1)![0].articles)), [1]);
});

onEveryDatabase("on Chinook, a track search uses its index", async (db) => {
  await loadChinook(db);
  const name = (pascal: string) => db.kind === "postgres" ? pascal.replace(/\B[A-Z]/g, "_$&").toLowerCase() : pascal;
  const Track = modelOf<{ name: string; composer: string | null }>(name("Track"), {
    id: PrimaryKey({ name: name("TrackId") }),
    name: { type: "varchar", length: 200, name: name("Name") },
    composer: { type: "varchar", length: 220, nullable: true, name: name("Composer") },
  }, { search: { fields: { name: "A", composer: "B" } } });
  await db.sync(Track);
  await db.adapter.execute(db.pick({ sqlite: "ANALYZE", postgres: "ANALYZE", mysql: "ANALYZE TABLE Track" }));
  const love = Track.query().search("love");
  const expected = (await Track.query().orderBy("id").all())
    .filter(({ name, composer }) => /(?<![\p{L}\p{N}])love(?![\p{L}\p{N}])/iu.test(`${name} ${composer}`));
  assert.ok(expected.length > 100);
  assert.deepEqual(await love.orderBy("id").pluck("id"), expected.map(({ id }) => id));
  assert.deepEqual(await Track.query().search(`stairway "jimmy page"`).limit(1).pluck("name"), ["Stairway To Heaven"]);
  const plan = await planOf(db, love.limit(10));
  assert.match(
    plan,
    db.pick({
      sqlite: /SEARCH Track USING INTEGER PRIMARY KEY[^]*VIRTUAL TABLE INDEX \d+:M/,
      postgres: /Bitmap Index Scan on track_search/,
      mysql: /(fulltext|Full-text index search) .*Track_search/,
    }),
  );
  assert.doesNotMatch(plan, /SCAN (Track|_keys)\b|Seq Scan| ALL /);
}, { skip: WITHOUT_CHINOOK });

Deno.test("a search that is declared or asked wrongly is refused with its fix", async () => {
  const members = { title: { type: "text" }, views: { type: "integer" } } as const;
  const declaring = (search: unknown, more = {}) => () => {
    tableOf(metaOf(model("wrong", { ...members, ...more }, { search: untyped(search) })));
  };
  await refuses(declaring({ fields: ["title"] }), ModelError, /fields with their weights/);
  await refuses(declaring({ fields: { titel: 1 } }), QueryError, /Did you mean "title"/);
  await refuses(declaring({ fields: { title: 0 } }), ModelError, /weight of title/);
  await refuses(declaring({ fields: { views: 1 } }), ModelError, /text and varchar/);
  await refuses(declaring({ fields: { title: 1 }, language: "it's" }), ModelError, /language/);
  await refuses(declaring({ fields: { title: 1 } }, { id: null }), ModelError, /@PrimaryKey/);
  await refuses(() => Shelf.query().search("tea"), QueryError, /@Model\(\{ search/);
  await refuses(() => Article.query().search(untyped(undefined)), QueryError, /takes text/);
});

import assert from "node:assert/strict";
import {
  AccessDeniedError,
  BaseModel,
  Column,
  gt,
  ManyToOne,
  Model,
  OneToMany,
  ORM,
  PrimaryKey,
  QueryError,
} from "../../mod.ts";
import { startSync } from "../realtime/engine_support.ts";
import { refuses, untyped } from "../support/assertions.ts";
import type { TestDatabase } from "../support/databases.ts";
import { modelOf } from "../support/evolving.ts";
import { apiOf } from "../support/operations.ts";
import { planOf } from "../support/plans.ts";
import { onVectorEngines } from "./engines.ts";

const dot = (a: number[], b: number[]) => a.reduce((sum, item, i) => sum + item * b[i], 0);

const BRUTE_FORCE = {
  cosine: (a: number[], b: number[]) => 1 - dot(a, b) / (Math.hypot(...a) * Math.hypot(...b)),
  l2: (a: number[], b: number[]) => Math.hypot(...a.map((item, i) => item - b[i])),
  innerProduct: (a: number[], b: number[]) => -dot(a, b),
};
const METRICS = ["cosine", "l2", "innerProduct"] as const;

function randomVectors(count: number, seed: number) {
  const next = () => (seed = seed * 48271 % 2147483647) / 2 ** 30 - 1;
  return Array.from({ length: count }, () => Array.from({ length: 6 }, next));
}

async function points(db: TestDatabase, count: number, metrics: readonly typeof METRICS[number][]) {
  const Point = modelOf<{ at: number[]; group: number }>("points", {
    at: { type: "vector", dimensions: 6 },
    group: { type: "integer" },
  }, {
    indexes: metrics.map((nearest) => ({ fields: ["at"], nearest })),
  });
  await db.sync(Point);
  const rows = randomVectors(count, 8).map((at, i) => ({ id: i + 1, at, group: i % 100 }));
  await Point.createMany(rows);
  const closest = (to: number[], metric: typeof METRICS[number], among = rows) =>
    among.map(({ id, at }) => ({ id, distance: BRUTE_FORCE[metric](at, to) })).sort((a, b) => a.distance - b.distance);
  return { Point, rows, closest };
}

const ids = (rows: object[]) => rows.map((row) => Reflect.get(row, "id"));

for (const indexed of [false, true]) {
  onVectorEngines(`neighbours match a brute-force calculation, ${indexed ? "with" : "without"} indexes`, async (db) => {
    const { Point, rows, closest } = await points(db, 400, indexed ? METRICS : []);
    for (const metric of METRICS) {
      for (const to of randomVectors(4, 12345)) {
        const query = Point.query().nearest("at", to, { metric });
        const [found, expected] = [await query.withDistance().limit(10).all(), closest(to, metric).slice(0, 10)];
        assert.deepEqual(ids(found), ids(expected));
        found.forEach(({ distance }, i) => assert.ok(Math.abs(distance! - expected[i].distance) < 1e-5));
        const filtered = closest(to, metric, rows.filter(({ group }) => group > 80)).slice(0, 25);
        assert.deepEqual(await query.where({ group: gt(80) }).limit(25).pluck("id"), ids(filtered));
      }
    }
  });
}

onVectorEngines("a middleware's filter applies before the limit, also to a count and to exists", async (db) => {
  const { Point, rows, closest } = await points(db, 200, ["l2"]);
  const [to] = randomVectors(1, 4321);
  const { group } = rows[closest(to, "l2").at(-1)!.id - 1];
  using cleanUp = new DisposableStack();
  cleanUp.defer(ORM.addMiddleware(({ model }, next) => next(model.Class === Point ? { where: { group } } : {})));
  const query = Point.query().nearest("at", to).limit(1);
  assert.deepEqual(
    [await query.pluck("group"), await query.count(), await query.sum("group"), await query.exists()],
    [[group], 1, group, true],
  );
});

onVectorEngines("a stream passes vectors that are tiny, huge or zero", async (db) => {
  const { Point } = await points(db, 0, []);
  const sizes = [1e-40, 1, 0, 3e38, -1e-40, -3e38, 2];
  await Point.createMany(sizes.map((size, group) => ({ at: Array(6).fill(size), group })));
  for (const metric of METRICS) {
    const query = Point.query().nearest("at", [1, 2, 3, 4, 5, 6], { metric });
    const streamed = ids(await Array.fromAsync(query.stream({ batchSize: 1 })));
    assert.deepEqual([metric, streamed], [metric, await query.pluck("id")]);
  }
});

onVectorEngines("the HNSW index is used, and a scan that ends early still gives every row", async (db) => {
  const { Point, rows, closest } = await points(db, 5000, ["l2"]);
  const [to] = randomVectors(1, 77777);
  await db.adapter.execute("ANALYZE points");
  const query = Point.query().nearest("at", to);
  const plan = await planOf(db, query.limit(5), "EXPLAIN ANALYZE");
  assert.match(plan, /Index Scan using points_at_l2 on points.*actual .*rows=5/);
  assert.doesNotMatch(plan, /Seq Scan(?!.*never executed)/);
  assert.deepEqual(await query.limit(5).pluck("id"), ids(closest(to, "l2").slice(0, 5)));
  for (const options of [{ exact: true }, { metric: "cosine" }] as const) {
    assert.doesNotMatch(await planOf(db, Point.query().nearest("at", to, options).limit(5)), /points_at_l2/);
  }
  assert.equal((await query.limit(1500).pluck("id")).length, 1500);
  await db.adapter.transaction(async (tx) => {
    // As a large table would, this has the scan give up before it has found enough.
    await tx.execute("SET LOCAL hnsw.max_scan_tuples = 1; SET LOCAL enable_seqscan = off");
    const rare = query.where({ group: 7 }).limit(20);
    assert.match(await planOf(db, rare, "EXPLAIN ANALYZE"), /points_at_l2 on points.*actual .*rows=1?\d[. ]/);
    const expected = closest(to, "l2", rows.filter(({ group }) => group === 7)).slice(0, 20);
    assert.deepEqual(await rare.pluck("id"), ids(expected));
  });
}, "postgres");

@Model({ tableName: "albums", access: "public" })
class Album extends BaseModel {
  @PrimaryKey()
  id!: number;
  @OneToMany(() => Photo, (photo) => photo.album)
  photos!: Photo[];
}

@Model({
  tableName: "photos",
  access: { read: () => ({ shared: true }), create: true },
  search: { fields: { caption: 1 } },
  indexes: [{ fields: ["look"], nearest: "l2" }],
})
class Photo extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text", defaultValue: "" })
  caption!: string;
  @Column({ type: "boolean", defaultValue: true })
  shared!: boolean;
  @Column({ type: "vector", dimensions: 2, nullable: true })
  look?: number[] | null;
  @Column({ type: "vector", dimensions: 2, nullable: true, hidden: true })
  face?: number[] | null;
  @Column({ type: "vector", dimensions: 2, nullable: true, access: { read: false } })
  place?: number[] | null;
  @ManyToOne(() => Album, (album) => album.photos)
  album!: Album;
}

/** From [1, 0], the order is 5, 3, 2, 1. */
async function fill(db: TestDatabase) {
  await db.sync(Album, Photo);
  const album = await Album.create({});
  await Photo.createMany([
    { look: [1, 4], caption: "cat" },
    { look: [1, 3], caption: "cat" },
    { look: [0, 0] },
    { look: null },
    { look: [1, 0], shared: false },
  ].map((values) => ({ ...values, album })));
}

onVectorEngines("nearest combines with the rest of a query", async (db) => {
  await fill(db);
  const near = Photo.query().nearest("look", [1, 0]);
  assert.deepEqual([await near.pluck("id"), await near.count(), await near.limit(2).sum("id")], [[5, 3, 2, 1], 4, 8]);
  assert.deepEqual(await near.limit(9).pluck("id"), [5, 3, 2, 1]);
  assert.deepEqual(await near.search("cat").limit(1).pluck("id"), [2]);
  assert.deepEqual(await near.withDistance().select(["id"]).limit(1).offset(2).all(), [{ id: 2, distance: 3 }]);
  assert.equal(JSON.parse(JSON.stringify(await near.withDistance().first())).distance, 0);
  const first = await near.page({ first: 2 });
  const second = await near.withDistance().page({ first: 9, after: first.endCursor });
  assert.deepEqual([ids(first.rows), second.rows.map(({ distance }) => distance)], [[5, 3], [3, 4]]);
  assert.deepEqual(ids(await Array.fromAsync(near.limit(3).stream({ batchSize: 1 }))), [5, 3, 2]);
  const album = await Album.query().include({ photos: (query) => query.nearest("look", [1, 9]).limit(2) })
    .firstOrFail();
  assert.deepEqual(ids(album.photos), [1, 2]);
  const byAngle = Photo.query().nearest("look", [1, 0], { metric: "cosine" }).withDistance();
  const last = (await Array.fromAsync(byAngle.stream({ batchSize: 1 }))).at(-1)!;
  assert.deepEqual([last.id, last.distance], [3, null]);
  const tied = Photo.query().nearest("look", [1, 0], { metric: "innerProduct" }).orderBy("id", "DESC");
  assert.deepEqual(await tied.pluck("id"), [5, 2, 1, 3]);

  assert.deepEqual(await Photo.as(null).query().nearest("look", [1, 0]).limit(1).pluck("id"), [3]);
  await refuses(() => Photo.as(null).query().nearest("place", [1, 0]).count(), AccessDeniedError);
  await refuses(() => near.delete(), QueryError, /Add a limit/);
  assert.equal(await near.limit(1).delete(), 1);
  assert.deepEqual(await near.pluck("id"), [3, 2, 1]);
});

onVectorEngines("GraphQL and live queries find the nearest", async (db) => {
  await fill(db);
  const api = apiOf(db, { models: [Album, Photo] });
  const nearest = { field: "look", to: [1, 0], metric: "l2" };
  const data = await api.data(
    `query ($nearest: PhotoNearest!) {
      listPhotos(nearest: $nearest, limit: 2) { look _distance(from: $nearest) }
      photosConnection(nearest: $nearest, last: 1) { totalCount nodes { id } }
    }`,
    null,
    { nearest },
  );
  assert.deepEqual(data, {
    listPhotos: [{ look: [0, 0], _distance: 1 }, { look: [1, 3], _distance: 3 }],
    photosConnection: { totalCount: 3, nodes: [{ id: 1 }] },
  });
  const asking = (field: string) => `{ field: ${field}, to: [1, 0] }`;
  assert.match(await api.failure(`{ listPhotos(nearest: ${asking("face")}) { id } }`), /does not exist/);
  assert.match(await api.failure(`{ listPhotos(nearest: ${asking("place")}) { id } }`), /may not read/);
  assert.match(await api.failure(`{ listPhotos { _distance(from: ${asking("place")}) } }`), /may not read/);
  assert.match(await api.failure(`mutation { createPhoto(input: { look: [1] }) { id } }`), /list of 2 numbers/);

  await using sync = await startSync(db, [Album, Photo]);
  const reader = await sync.open(null);
  const [live, feed] = [await reader.live("Photo", { nearest, limit: 2 }), await reader.feed("Photo")];
  await api.data(`mutation { createPhoto(input: { look: [1, 0.1] }) { id } }`);
  await reader.settled();
  assert.deepEqual([live.ids(), feed.changes[0].row!.look], [[6, 3], [1, 0.1]]);
  await Photo.where({ id: 1 }).update({ look: [1, 0] });
  await reader.settled();
  assert.deepEqual(live.ids(), [1, 6]);
});

Deno.test("a nearest that is asked wrongly is refused with its fix", async () => {
  const query = Photo.query();
  await refuses(() => query.nearest(untyped("caption"), [1, 0]), QueryError, /not a vector/);
  for (const to of [[1], [1, NaN], [1, 1e39], [1, "2"], null, "[1,2]"]) {
    await refuses(() => query.nearest("look", untyped(to)), QueryError, /list of 2 numbers/);
  }
  await refuses(() => query.nearest("look", [1, 0], { metric: untyped("cosin") }), QueryError, /"cosine"/);
  await refuses(() => query.nearest("face", [0, 0]), QueryError, /no direction/);
  await refuses(() => query.withDistance(), QueryError, /after nearest/);
  await refuses(() => query.orderBy("look"), QueryError, /Use nearest/);
});

/** The limits that take rows or models of their own. */
import assert from "node:assert/strict";
import { Computed, ManyToOne, OneToMany } from "../../../mod.ts";
import type { TestDatabase } from "../../support/databases.ts";
import { type Loose, model } from "../../support/evolving.ts";
import { captureReports } from "../../support/reports.ts";
import { OK, times } from "../support.ts";
import { assertLimit, onHandler } from "./support.ts";

const upTo = (count: number) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

const Shelf: Loose = model("shelves", { books: OneToMany(() => Book) }, { name: "Shelf", access: "public" });
const Book: Loose = model("books", {
  shelf: ManyToOne(() => Shelf),
  twin: ManyToOne(() => Book),
  neighbours: OneToMany(() => Book, { through: "twin.shelf.books.twin" }),
}, { name: "Book", access: "public" });

const LIBRARY = { models: [Shelf, Book] };

/** Every book is on one shelf, and is its own twin. */
const books = (count: number) =>
  `INSERT INTO shelves (id) VALUES (1); ${upTo(count)} INSERT INTO books (id, shelf_id, twin_id) SELECT i, 1, i FROM n`;

onHandler("a list with no limit has 100 rows, and so has one within it", LIBRARY, async ({ app }, db) => {
  await db.adapter.execute(books(20_000));
  const read = async (path: string) => await (await app.fetch(new Request(`http://a${path}`))).json();
  const { data } = await read("/graphql?query={listBooks{shelf{books{id}}}}");
  for (const rows of [data.listBooks, await read("/api/books?include=shelf.books")]) {
    assert.deepEqual([rows.length, rows[99].shelf.books.length], [100, 100]);
  }
});

onHandler("maxRows counts a row each time that it appears", LIBRARY, async ({ request, graphql }, db) => {
  await db.adapter.execute(books(10_000));
  // Each of these books brings its shelf and 9,998 more.
  const asks = [
    (size: number) => graphql(`{ listBooks(limit: ${size}) { shelf { books(limit: 9998) { id } } } }`),
    (size: number) => request(`/api/books?limit=${size}&include={"shelf":{"include":{"books":{"limit":9998}}}}`),
  ];
  for (const ask of asks) await assertLimit(10, [11, 10_000], /100000 rows/, ask);
});

onHandler("a path passes at most 250,000 links", LIBRARY, async ({ request, graphql }, db) => {
  await db.adapter.execute(books(10_000));
  const asks = [
    (size: number) => graphql(`{ listBooks(limit: ${size}) { neighbours(limit: 1) { id } } }`),
    (size: number) => request(`/api/books?limit=${size}&include={"neighbours":{"limit":1}}`),
  ];
  for (const ask of asks) await assertLimit(25, [26, 10_000], /250000 links/, ask);
});

const Passage = model("passages", { embedding: { type: "vector", dimensions: 16_000 } }, {
  name: "Passage",
  access: "public",
});

const vector = (size: number) => times(size, (i) => 1 / (i + 3));

onHandler("a client's vector has its column's 16,000 numbers", { models: [Passage] }, async ({ request, graphql }) => {
  const near = (size: number) => ({ field: "embedding", to: vector(size) });
  const asks = [
    (size: number) => request("/api/passages", { embedding: vector(size) }),
    (size: number) => request(`/api/passages?nearest=${JSON.stringify(near(size))}`),
    (size: number) =>
      graphql("query ($near: PassageNearest!) { listPassages(nearest: $near) { _distance(from: $near) } }", {
        near: near(size),
      }),
  ];
  for (const ask of asks) await assertLimit(16_000, [16_001, 150_000], /16000/, ask);
});

onHandler("100 distances of 100 long vectors end", { models: [Passage] }, async ({ graphql }, db) => {
  await Passage.create({ embedding: vector(16_000) } as never);
  await db.adapter.execute(`${upTo(99)} INSERT INTO passages (embedding) SELECT embedding FROM passages, n`);
  const distances = times(100, (i) => `a${i}: _distance(from: $near)`);
  const near = { field: "embedding", to: vector(16_000) };
  assert.equal(await graphql(`query ($near: PassageNearest!) { listPassages { ${distances} } }`, { near }), OK);
});

onHandler("nested arguments may have 10,000,000 tokens for all rows", LIBRARY, async ({ graphql }, db) => {
  await db.adapter.execute(`${upTo(10_000)} INSERT INTO shelves (id) SELECT i FROM n`);
  const query = (ids: string) =>
    `{ shelvesConnection(first: 10000) { nodes { ...F } } }
     fragment F on Shelf { ... { books(where: { id: { in: ${ids} } }) { id } } }`;
  const ask = (size: number) => graphql(query(`[${times(size, (i) => i)}]`));
  await assertLimit(980, [1000, 49_000], /^LIMIT_EXCEEDED.*as variables/, ask);
  assert.equal(await graphql(`query ($ids: [Int!]) ${query("$ids")}`, { ids: times(49_000, (i) => i) }), OK);
});

type Decorate = (prototype: object, property: string, descriptor: PropertyDescriptor) => void;

const Vault = model("vaults", {}, { name: "Vault" });
const Coin: Loose = model("coins", {
  worth: { type: "integer", nullable: true },
  bids: { type: "integer", array: true, nullable: true },
  face: { type: "vector", dimensions: 2 },
  stamp: { type: "bytes", nullable: true },
  double: (prototype: object, property: string) => {
    const getter = { get: () => 2 ** 41 };
    Object.defineProperty(prototype, property, getter);
    (Computed({ type: "integer", nullable: true }) as Decorate)(prototype, property, getter);
  },
  vault: ManyToOne(() => Vault),
  twin: ManyToOne(() => Coin),
  twins: OneToMany(() => Coin),
}, { name: "Coin", access: "public" });

const MINT = { models: [Vault, Coin] };

/** Every coin is its own twin, and worth more than an Int holds. */
async function mint({ adapter }: TestDatabase) {
  await Coin.create({ worth: 2 ** 40, face: [1, 2] } as never);
  await adapter.execute(`${upTo(9999)} INSERT INTO coins (worth, face) SELECT worth, face FROM coins, n`);
  await adapter.execute("UPDATE coins SET twin_id = id");
}

onHandler("a field that fails in every row is null there, with 100 errors", MINT, async ({ app }, db) => {
  using _ = captureReports();
  await mint(db);
  await Coin.where({ id: 1 } as never).update({ bids: [1, ...times(100_000, () => 2 ** 40)] } as never);
  const read = async (query: string) => await (await app.fetch(new Request(`http://a/graphql?query=${query}`))).json();
  for (
    const [field, code] of [
      ["vault { id }", "ACCESS_DENIED"],
      ["_distance(from: { field: face, to: [1] })", "INVALID_QUERY"],
      ["twin { twins(limit: -1) { id } }", "INVALID_QUERY"],
      ["worth", "INTERNAL_SERVER_ERROR"],
      ["double", "INTERNAL_SERVER_ERROR"],
    ]
  ) {
    const { data, errors } = await read(`{ listCoins(limit: 10000) { ${times(9, (i) => `a${i}: ${field}`)} } }`);
    assert.deepEqual([...new Set(data.listCoins.flatMap(Object.values))], [null]);
    assert.deepEqual([data.listCoins.length, errors.length, errors[99].extensions.code], [10_000, 100, code]);
    assert.deepEqual(errors[99].path.slice(0, 3), ["listCoins", 11, "a0"]);
  }
  const { data, errors } = await read("{ getCoin(id: 1) { bids } }");
  assert.deepEqual([...new Set(data.getCoin.bids), errors.length], [1, null, 100]);
});

onHandler("a long value and a refused argument count as many tokens", MINT, async ({ app, graphql }, db) => {
  await mint(db);
  const stamp = "A".repeat(1 << 20);
  const coins = (first: number, value: string) =>
    `{ coinsConnection(first: ${first}) { nodes { twins(where: { stamp: { eq: ${value} } }, limit: 0) { id } } } }`;
  await assertLimit(10, [2500], /^LIMIT_EXCEEDED.*as variables/, (size) => graphql(coins(size, `"${stamp}"`)));
  assert.equal(await graphql(`query ($stamp: Bytes) ${coins(10_000, "$stamp")}`, { stamp }), OK);

  for (const [limit, rows] of [[100, 100], [10_000, undefined]]) {
    const query = `query ($near: CoinNearest = { field: face, to: [1, 2] }) {
      listCoins(limit: ${limit}) { ${times(9, (i) => `a${i}: _distance(from: $near)`)} } }`;
    const params = new URLSearchParams({ query, variables: `{ "near": null }` });
    const { data, errors } = await (await app.fetch(new Request(`http://a/graphql?${params}`))).json();
    assert.equal(data?.listCoins.length, rows);
    assert.match(errors[0].message, /not to be null/);
  }
});

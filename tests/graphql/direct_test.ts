/** The answers that Rex writes itself, or has the database build, against those of graphql-js's executor. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import {
  BaseModel,
  Column,
  createHandler,
  DeletedAt,
  type HandlerOptions,
  ManyToOne,
  Model,
  type ModelClass,
  OneToMany,
  PrimaryKey,
} from "../../mod.ts";
import { execute, parse } from "../../src/graphql/library.ts";
import { buildSchema } from "../../src/graphql/mod.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { captureReports } from "../support/reports.ts";

@Model({ tableName: "crates", access: "public", sync: false })
class Crate extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  label!: string;
  @OneToMany(() => Item, (item) => item.crate)
  items!: Item[];
}

@Model({ tableName: "items", access: "public", sync: false })
class Item extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text", nullable: true })
  words!: string | null;
  @Column({ type: "integer", nullable: true })
  whole!: number | null;
  @Column({ type: "bigint", nullable: true })
  big!: bigint | null;
  @Column({ type: "boolean", nullable: true })
  flag!: boolean | null;
  @Column({ type: "timestamp", nullable: true })
  at!: Date | null;
  @Column({ type: "decimal", precision: 6, scale: 2, nullable: true })
  price!: string | null;
  @ManyToOne(() => Crate, (crate) => crate.items, { nullable: false })
  crate!: Crate;
}

const models: ModelClass[] = [Crate, Item];

async function open(db: TestDatabase, options: HandlerOptions = {}, shown = models) {
  const schema = buildSchema({ models: shown });
  const cleanUp = new AsyncDisposableStack();
  cleanUp.use(captureReports());
  const app = cleanUp.use(await createHandler({ adapter: db.adapter, models: shown, ...options }));
  const served = async (query: string, variables?: Record<string, unknown>) => {
    const body = JSON.stringify({ query, variables });
    const init = { method: "POST", headers: { "content-type": "application/json" }, body };
    return await (await app.fetch(new Request("http://localhost/graphql", init))).json();
  };
  /** Gives the statements that the server sent. */
  const agrees = async (query: string, variableValues?: Record<string, unknown>) => {
    const expected = await execute({
      schema,
      document: parse(query),
      variableValues,
      contextValue: { adapter: db.adapter },
    });
    return await db.statements(async () => {
      const { data, errors } = await served(query, variableValues);
      assert.equal(JSON.stringify(data), JSON.stringify(expected.data), query);
      assert.deepEqual(errors?.map(({ path }: { path: unknown }) => path), expected.errors?.map(({ path }) => path));
    });
  };
  return { served, agrees, [Symbol.asyncDispose]: () => cleanUp.disposeAsync() };
}

onEveryDatabase("every value is answered as graphql-js answers it", async (db) => {
  await db.sync(...models);
  const text = fc.string({
    unit: fc.oneof(fc.string({ unit: "binary", maxLength: 1 }), fc.constantFrom(...'"\\%s\x01\n')),
  })
    .map((item) => item.replaceAll("\0", ""));
  const values = fc.record({
    words: fc.option(text),
    whole: fc.option(fc.integer()),
    big: fc.option(fc.bigInt({ min: 1n - 2n ** 63n, max: 2n ** 63n - 1n })),
    flag: fc.option(fc.boolean()),
    at: fc.option(fc.date({ min: new Date("1000-01-01Z"), max: new Date("9999-12-30Z"), noInvalidDate: true })),
  });
  const crates = await Crate.createMany((await fc.sample(text, { seed: 1, numRuns: 5 })).map((label) => ({ label })));
  await Item.createMany(
    (await fc.sample(values, { seed: 1, numRuns: 80 })).map((item, i) => ({ ...item, crate: crates[i % 4] })),
  );
  await using app = await open(db);
  const fields = "id words whole big flag at __typename";
  const builtThere = [
    `{ listItems { ${fields} } }`,
    `{ __proto__: getItem(id: 3) { constructor: id crate { label items(limit: 2) { ${fields} } } } }`,
    `{ listCrates(limit: 9, orderBy: [{ id: DESC }]) { label items(where: { flag: { eq: true } }, orderBy: [{ at: DESC }]) { ${fields} } } }`,
    `{ listCrates(limit: 3) { __typename items(limit: 0) { __typename } } }`,
    `{ getCrate(id: 99) { id } }`,
  ];
  for (const query of builtThere) {
    const sent = await app.agrees(query);
    assert.equal(
      /^SELECT (format\(|\(SELECT CASE WHEN octet_length)/.test(sent.at(-1)!),
      db.kind === "postgres",
      query,
    );
  }
  const loaded = [
    `{ listItems { price crate { label } } }`,
    `{ listCrates { a: label b: label items(offset: 2) { id } } getItem(id: 1) { words } }`,
    `{ listCrates { items { id } } }`,
  ];
  for (const query of loaded) assert.doesNotMatch((await app.agrees(query)).join(), /format\(/, query);
});

onEveryDatabase("a stored value that the schema forbids is an error at its own path", async (db) => {
  const instant = db.pick({ sqlite: "timestamp", postgres: "timestamptz", mysql: "datetime(3)" });
  await db.adapter.execute(`CREATE TABLE crates (id integer PRIMARY KEY, label text);
    CREATE TABLE items (id integer PRIMARY KEY, words text, whole bigint, big bigint, flag boolean, at ${instant},
      price decimal(6, 2), crate_id integer);
    INSERT INTO crates VALUES (1, NULL); INSERT INTO items (id, whole, crate_id) VALUES (1, 3000000000, 1), (2, 1, 7)`);
  if (db.kind === "postgres") await db.adapter.execute("UPDATE items SET at = 'infinity' WHERE id = 2");
  await using app = await open(db);
  for (
    const query of ["{ getCrate(id: 1) { label } }", "{ listItems { whole } }", "{ getItem(id: 2) { crate { id } } }"]
  ) {
    await app.agrees(query);
    assert.equal((await app.served(query)).errors.length, 1);
  }
  await app.agrees("{ listItems { at } }");
});

onEveryDatabase("the limits on rows and bytes hold however the answer is built", async (db) => {
  await db.sync(...models);
  await Crate.createMany(Array.from({ length: 6 }, () => ({ label: "x".repeat(500) })));
  await using app = await open(db, { maxRows: 5, maxResultBytes: 1500 });
  const codeOf = async (query: string) => (await app.served(query)).errors?.[0].extensions.code;
  assert.deepEqual(
    [
      await codeOf("{ listCrates { id } }"),
      await codeOf("{ listCrates(limit: 4) { label } }"),
      await codeOf("{ listCrates(limit: 2) { label } }"),
    ],
    ["LIMIT_EXCEEDED", "LIMIT_EXCEEDED", undefined],
  );
});

onEveryDatabase("a column whose type is not its model's is answered as its codec reads it", async (db) => {
  const columns = [
    ["integer", "numeric", "1.5"],
    ["integer", "float8", "2.5"],
    ["bigint", "numeric", "1.5"],
    ["boolean", "char(1)", "'Y'"],
    ["boolean", "smallint", "1"],
    ["text", "boolean", "true"],
    ["text", "float8", "1e15"],
    ["text", "text[]", "'{a,b}'"],
    ["text", "char(4)", "'a'"],
    ["timestamp", "text", "'04/09/2031'"],
    ["timestamp", "date", "'2031-04-09'"],
    ["timestamp", "timestamp", "'2031-04-09 01:02:03.9996'"],
    ["timestamp", "timestamptz", "'1931-04-09 01:02:03.9996Z'"],
  ] as const;
  await db.adapter.execute(`SET TIME ZONE 'Asia/Tokyo';
    CREATE TABLE odd (id integer PRIMARY KEY, ${columns.map(([, real], i) => `c${i} ${real}`)});
    INSERT INTO odd VALUES (1, ${columns.map(([, , value]) => value)})`);
  const members = Object.fromEntries(columns.map(([type], i) => [`c${i}`, { type, nullable: true }]));
  await using app = await open(db, {}, [model("odd", members, { name: "Odd", access: "public", sync: false })]);
  for (const name of Object.keys(members)) await app.agrees(`{ getOdd(id: 1) { ${name} } }`);
  // Those that are near enough still take one statement.
  assert.equal((await app.agrees("{ getOdd(id: 1) { c4 c8 c11 c12 } }")).length, 1);
}, { only: "postgres", config: { poolSize: 1 } });

onEveryDatabase("one document follows its @skip and @include from request to request, and refuses null", async (db) => {
  await db.sync(...models);
  await Crate.create({ label: "a", items: [{ words: "x" }, { words: "y" }] });
  await using app = await open(db);
  const query = `query($a: Boolean = true, $b: Boolean = true) {
    getCrate(id: 1) { ...Parts } listCrates(limit: 2) @include(if: $a) { ...Parts items(limit: 3) { id } }
  } fragment Parts on Crate { label @skip(if: $b) items(limit: 3) { words @include(if: $b) __typename } }`;
  for (const a of [true, false, null]) for (const b of [true, false, true]) await app.agrees(query, { a, b });
  await app.agrees(query, { a: false, b: null });
});

onEveryDatabase("rules, scopes, soft deletes and composite keys hold however the answer is built", async (db) => {
  const Shelf = model("shelves", {
    id: null,
    room: PrimaryKey({ type: "integer" }),
    code: PrimaryKey({ type: "varchar", length: 9 }),
    books: OneToMany(() => Book),
  }, { name: "Shelf", sync: false, access: { read: () => ({ room: 1 }) } });
  const Book: Loose = model("books", {
    lent: { type: "boolean" },
    cost: { type: "integer", access: { read: false } },
    goneAt: DeletedAt(),
    shelf: ManyToOne(() => Shelf),
  }, { name: "Book", sync: false, access: { read: true }, defaultScope: { lent: false } });
  await db.sync(Shelf, Book);
  const shelves = await Shelf.createMany([{ room: 1, code: "a" }, { room: 1, code: "b" }, { room: 2, code: "a" }]);
  const books = await Book.createMany(
    Array.from({ length: 12 }, (_, i) => ({ lent: i === 3, cost: i, shelf: shelves[i % 3] })),
  );
  await books[0].delete();
  await using app = await open(db, {}, [Shelf, Book]);
  const query = "{ listShelves(limit: 5) { code books(limit: 2) { id } } }";
  assert.deepEqual((await app.served(query)).data.listShelves, [
    { code: "a", books: [{ id: 7 }, { id: 10 }] },
    { code: "b", books: [{ id: 2 }, { id: 5 }] },
  ]);
  assert.equal(
    /^SELECT (format\(|\(SELECT CASE WHEN octet_length)/.test((await app.agrees(query)).at(-1)!),
    db.kind === "postgres",
  );
  for (const id of [1, 2, 3, 4]) await app.agrees(`{ getBook(id: ${id}) { shelf { code books(limit: 9) { id } } } }`);
  await app.agrees(`{ getShelf(room: 1, code: "b") { books(limit: 2) { cost } } }`);
});

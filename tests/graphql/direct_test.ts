/** The answers that Rex writes itself, or has the database build, against those of graphql-js's executor. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import {
  BaseModel,
  Column,
  createHandler,
  type HandlerOptions,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
} from "../../mod.ts";
import { execute, parse } from "../../src/graphql/library.ts";
import { buildSchema } from "../../src/graphql/mod.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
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

const models = [Crate, Item];
const schema = buildSchema({ models });

async function open(db: TestDatabase, options: HandlerOptions = {}) {
  const cleanUp = new AsyncDisposableStack();
  cleanUp.use(captureReports());
  const app = cleanUp.use(await createHandler({ adapter: db.adapter, models, ...options }));
  const served = async (query: string) => {
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ query }) };
    return await (await app.fetch(new Request("http://localhost/graphql", init))).json();
  };
  /** Gives the statements that the server sent. */
  const agrees = async (query: string) => {
    const expected = await execute({ schema, document: parse(query), contextValue: { adapter: db.adapter } });
    return await db.statements(async () => {
      const { data, errors } = await served(query);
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
    assert.equal(/^SELECT format\(/.test(sent.at(-1)!), db.kind === "postgres", query);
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

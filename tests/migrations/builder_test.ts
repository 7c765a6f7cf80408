import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { type ColumnDefinition, MigrationError, MigrationRunner, sql, syncSchema } from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";

const id = { type: "integer", generated: true } as const;
const money = (precision: number, scale: number) => ({ type: "decimal", precision, scale } as const);
const [TEXT, INTEGER] = [{ type: "text" }, { type: "integer" }] as const;

/** From, to, a value that converts and what it becomes, and one that would not survive. */
const CONVERSIONS: [ColumnDefinition, ColumnDefinition, unknown, unknown, unknown][] = [
  [TEXT, { type: "varchar", length: 3 }, "é😀x", "é😀x", "abc "],
  [TEXT, INTEGER, "-12", -12, "007"],
  [TEXT, money(5, 2), "1.5", "1.50", "1.005"],
  [TEXT, { type: "date" }, "2031-04-09", "2031-04-09", "2031-02-30"],
  [TEXT, { type: "json" }, `{"a": [1]}`, { a: [1] }, "{a}"],
  [TEXT, { type: "uuid" }, "00000001-0000-4000-8000-000000000000", "00000001-0000-4000-8000-000000000000", "1"],
  [{ type: "bigint" }, INTEGER, -5n, -5, 2147483648n],
  [{ type: "bigint" }, { type: "float" }, 5n, 5, 9007199254740993n],
  [{ type: "float" }, INTEGER, 3, 3, 3.5],
  [{ type: "float" }, money(30, 17), 0.30000000000000004, "0.30000000000000004", 1e-20],
  [money(30, 4), money(6, 2), "12.3400", "12.34", "12.3450"],
  [money(6, 2), INTEGER, "12.00", 12, "12.01"],
  [INTEGER, { type: "boolean" }, 1, true, 2],
  [{ type: "timestamp" }, { type: "date" }, new Date("2031-04-09Z"), "2031-04-09", new Date("2031-04-09T00:00:01Z")],
  [{ type: "boolean" }, { type: "bytes" }, null, null, true],
];

onEveryDatabase("a change of type converts exactly, or refuses", async ({ adapter }) => {
  for (const [i, [from, to, good, converted, bad]] of CONVERSIONS.entries()) {
    const [Before, After] = [from, to].map((type) => model(`t${i}`, { cell: { ...type, nullable: true } }));
    await adapter.schema.createTable(`t${i}`, { columns: { id, cell: { ...from, nullable: true } } });
    await Before.createMany([{ cell: good }, { cell: bad }] as never);
    const alter = () => adapter.schema.alterColumn(`t${i}`, "cell", { ...to, nullable: true });
    await refuses(alter, MigrationError, /has 1 row that the new type cannot hold/);
    assert.deepEqual(
      await Before.query().orderBy("id" as never).pluck("cell" as never),
      [good, bad].map((value) => from.type === "decimal" ? `${value}` : value),
    );
    await Before.where({ id: 2 } as never).delete();
    await alter();
    assert.deepEqual(await After.query().pluck("cell" as never), [converted], `${from.type} to ${to.type}`);
  }
});

onEveryDatabase("every row is looked at before a narrowing, with a key or without", async ({ adapter }) => {
  for (const [name, key] of [["keyed", { id }], ["keyless", {}]] as const) {
    await adapter.schema.createTable(name, { columns: { ...key, n: { type: "bigint" } } });
    const rows = Array.from({ length: 5003 }, (_, i) => sql`(${i % 2500 === 1 ? 2n ** 40n : 1n})`);
    await adapter.execute(sql`INSERT INTO ${sql.identifier(name)} (n) VALUES ${sql.join(rows)}`);
    await refuses(() => adapter.schema.alterColumn(name, "n", INTEGER), MigrationError, /has 3 rows/);
  }
});

onEveryDatabase("fill serves the rows that exist, and is no default", async ({ adapter }) => {
  const { schema } = adapter;
  await schema.createTable("posts", { columns: { id, note: { ...TEXT, nullable: true } } });
  await adapter.execute("INSERT INTO posts (note) VALUES (NULL), ('7')");
  await refuses(() => schema.addColumn("posts", "views", INTEGER), MigrationError, /2 rows.*fill/);
  await refuses(() => schema.alterColumn("posts", "note", INTEGER), MigrationError, /NULL in 1 row/);
  await schema.addColumn("posts", "views", INTEGER, { fill: -1 });
  await schema.alterColumn("posts", "note", INTEGER, { fill: 0 });
  assert.deepEqual((await adapter.execute("SELECT note, views FROM posts ORDER BY id")).rows, [{ note: 0, views: -1 }, {
    note: 7,
    views: -1,
  }]);
  await assert.rejects(adapter.execute("INSERT INTO posts (note) VALUES (1)"), { code: "NOT_NULL_VIOLATION" });
});

onEveryDatabase("a mistake names its cause", async ({ adapter: { schema } }) => {
  await schema.createTable("posts", { columns: { id, title: TEXT } });
  const mistakes: [() => unknown, RegExp][] = [
    [() => schema.dropColumn("post", "title"), /no table "post". Did you mean "posts"/],
    [() => schema.renameColumn("posts", "titel", "name"), /no column "titel". Did you mean "title"/],
    [() => schema.createIndex("posts", { columns: ["titel"] }), /no column "titel"/],
    [() => schema.dropIndex("posts", "by_title"), /no index "by_title"/],
    [() => schema.dropForeignKey("posts", ["title"]), /no foreign key on "title"/],
    [() => schema.addColumn("posts", "title", TEXT), /exists already/],
    [() => schema.addColumn("posts", "other", id), /whole primary key/],
    [() => schema.addColumn("posts", "views", INTEGER, untyped({ fil: 1 })), /Did you mean "fill"/],
    [() => schema.addColumn("posts", "views", INTEGER, { fill: "many" }), /fill of posts\.views: it must be/],
    [() => schema.addColumn("posts", "long", { type: "varchar", length: 2 ** 30 }), /length .* from 1 to 10485760/],
    [
      () => schema.createTable("tags", { columns: { id }, indexes: untyped({}) }),
      /indexes must be a list, not an object/,
    ],
    [() => schema.addForeignKey("posts", { columns: untyped("id"), references: "posts" }), /columns must be a list/],
    [() => schema.adopt("posts", { except: untyped("title") }), /adopt posts: except must be a list, not a string/],
    [() => schema.createView("all", untyped("SELECT 1")), /its query is written with the sql tag/],
    [() => schema.alterColumn("posts", "id", { ...INTEGER, nullable: true }), /cannot be nullable/],
    [() => schema.addCheck("posts", "named", untyped("title <> ''")), /sql tag/],
    [() => schema.dropTable(untyped(undefined)), /a name must be text/],
  ];
  for (const [mistake, message] of mistakes) await refuses(mistake, MigrationError, message);
});

onEveryDatabase("a new table can point at a legacy text key", async ({ adapter }) => {
  await adapter.execute("CREATE TABLE lands (code varchar(2) PRIMARY KEY); INSERT INTO lands VALUES ('NZ')");
  await adapter.schema.createTable("towns", {
    columns: { land: { type: "varchar", length: 2 } },
    foreignKeys: [{ columns: ["land"], references: "lands", referencedColumns: ["code"] }],
  });
  await adapter.execute("INSERT INTO towns VALUES ('NZ')");
  await assert.rejects(adapter.execute("INSERT INTO towns VALUES ('XX')"), { code: "FOREIGN_KEY_VIOLATION" });
});

onEveryDatabase("every row of a large table without a key is checked before its type narrows", async ({ adapter }) => {
  // With a row a page, it is past the quarter of shared_buffers at which a scan starts where the last one stopped.
  await adapter.execute(`CREATE TABLE prices (amount numeric(6,2), padding text) WITH (fillfactor = 10);
    INSERT INTO prices SELECT CASE WHEN n > 5200 THEN 1.25 ELSE 1 END, repeat('x', 500) FROM generate_series(1, 6000) n`);
  await refuses(() => adapter.schema.alterColumn("prices", "amount", money(6, 1)), MigrationError, / 800 rows /);
}, { only: "postgres" });

onEveryDatabase("an online step needs a migration without a transaction", async ({ adapter }) => {
  await adapter.schema.createTable("posts", { columns: { id } });
  const up = ({ schema }: typeof adapter) => schema.createIndex("posts", { columns: ["id"] }, { online: true });
  await refuses(
    () => new MigrationRunner(adapter, [{ id: "a", up, down() {} }]).up(),
    MigrationError,
    /transaction: false/,
  );
}, { only: "postgres" });

onEveryDatabase("syncSchema gets past a view whose table has gone, and another program's function", async (db) => {
  await db.adapter.execute("CREATE TABLE gone (n); CREATE VIEW stale AS SELECT * FROM gone; DROP TABLE gone");
  {
    using other = new DatabaseSync(db.url.slice("sqlite:".length));
    other.function("theirs", { deterministic: true }, (item) => item);
    other.exec("CREATE TABLE posts (id INTEGER PRIMARY KEY); CREATE INDEX by_hand ON posts (id) WHERE theirs(id)");
  }
  await syncSchema(db.adapter, [model("posts", {}, { indexes: [{ fields: ["id"], where: sql`id > 0` }] })]);
  const { rows } = await db.adapter.execute("SELECT name FROM pragma_index_list('posts') ORDER BY 1");
  assert.deepEqual(rows, [{ name: "by_hand" }, { name: "posts_id_partial_idx" }]);
}, { only: "sqlite" });

onEveryDatabase("syncSchema alters, loses data only with consent, and drops no table", async ({ adapter }) => {
  await adapter.schema.createTable("posts", { columns: { id, title: { type: "varchar", length: 5 }, note: TEXT } });
  await adapter.execute("INSERT INTO posts (title, note) VALUES ('Tea', 'Green')");
  await syncSchema(adapter, [model("posts", { title: TEXT, note: TEXT }), model("tags")]);
  const Lean = model("posts", { title: TEXT, views: { ...INTEGER, defaultValue: 3 } });
  await refuses(
    () => syncSchema(adapter, [Lean]),
    MigrationError,
    /Nothing was changed[^]*note loses its values in 1 row[^]*allowDataLoss: true/,
  );
  assert.equal(await adapter.schema.hasColumn("posts", "views"), false);
  const Short = model("posts", { title: { type: "varchar", length: 2 } });
  await refuses(
    () => syncSchema(adapter, [Short], { allowDataLoss: true }),
    MigrationError,
    /Nothing was changed[^]*cannot hold/,
  );
  await syncSchema(adapter, [Lean], { allowDataLoss: true });
  assert.deepEqual((await adapter.execute("SELECT * FROM posts")).rows, [{ id: 1, title: "Tea", views: 3 }]);
  assert.equal(await adapter.schema.hasTable("tags"), true);
});

onEveryDatabase("a record of owned objects from a later release is refused", async (db) => {
  await db.sync(model("posts"));
  await db.adapter.execute("UPDATE rex_meta SET value = '2' WHERE name = 'owned.format'");
  await refuses(() => db.sync(model("posts")), MigrationError, /format 2.*Upgrade Rex/);
});

/** Where MySQL and MariaDB differ, and a user should not notice. */
import assert from "node:assert/strict";
import { BaseModel, Column, has, Model, oneOf, PrimaryKey, QueryBuilder, sql } from "../../mod.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { compileInline } from "../../src/sql/compiler.ts";
import { isMariaDb } from "../support/databases.ts";
import { onMySql } from "./tables.ts";

@Model({ tableName: "slots" })
class Slot extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "time", nullable: true })
  at?: string;
  @Column({ type: "text", nullable: true })
  note?: string;
  @Column({ type: "json", nullable: true })
  data?: unknown;
  @Column({ type: "float", array: true, nullable: true })
  sizes?: number[];
}

onMySql("a time that could be read as a date finds its row", async (db) => {
  await db.sync(Slot);
  await Slot.createMany(["00:00:00", "10:11:12", "10:11:12.5"].map((at) => ({ at })));
  assert.deepEqual(await Slot.where({ at: "10:11:12" }).pluck("id"), [2]);
  assert.deepEqual(await Slot.where({ at: oneOf(["10:11:12.5", "09:05:00"]) }).pluck("id"), [3]);
});

onMySql("a list of times, short or long, finds its rows in a column of whole seconds", async (db) => {
  await db.rows("CREATE TABLE slots (id int PRIMARY KEY, at time); INSERT INTO slots VALUES (1, '1:00'), (2, '2:00')");
  for (const length of [1, 100]) {
    const times = ["01:00:00", ...Array.from({ length }, (_, i) => `02:00:00.${i + 1}`)];
    assert.deepEqual(await Slot.where({ at: oneOf(times) }).pluck("id"), [1]);
  }
});

onMySql("a float of seventeen digits is found in its array", async (db) => {
  await db.sync(Slot);
  await Slot.createMany([{ sizes: [123456789.12345679] }, { sizes: [123456789.1234] }]);
  assert.deepEqual(await Slot.where({ sizes: has(123456789.12345679) }).pluck("id"), [1]);
});

onMySql("text out of JSON can be compared with a literal, and literals tell case apart", async (db) => {
  await db.sync(Slot);
  await Slot.create({ data: { a: "x" } });
  const text = await isMariaDb(db) ? "JSON_VALUE(data, '$.a')" : "data->>'$.a'";
  const found = await db.rows(`SELECT ${text} = 'x' AS same,
    'a' = 'A' OR 'a' = 'á' OR 'a' = 'a ' AS alike FROM slots`);
  assert.deepEqual(found.map(({ same, alike }) => [Number(same), Number(alike)]), [[1, 0]]);
});

onMySql("rows with large values can be sorted", async (db) => {
  await db.sync(Slot);
  const large = "x".repeat(500_000);
  await Slot.createMany(["b", "c", "a"].map((letter) => ({ note: letter + large, data: [large] })));
  assert.deepEqual((await Slot.query().orderBy("note").all()).map(({ id }) => id), [3, 1, 2]);
});

onMySql("an index holds JSON, and follows its column", async ({ schema, rows, shown, described }) => {
  const columns = { n: { type: "integer" }, doc: { type: "json" } } as const;
  await schema.createTable("t", { columns, indexes: [{ columns: ["doc", "n"], unique: true }] });
  const add = (last: number) => rows(`INSERT INTO t VALUES (1, JSON_ARRAY(REPEAT('x', 300), ${last}))`);
  await add(1);
  await schema.renameColumn("t", "doc", "body");
  await add(2);
  await assert.rejects(add(1), { name: "UniqueViolationError", columns: ["body", "n"] });
  assert.deepEqual((await described("t")).indexes.map(({ columns }) => columns), [["body", "n"]]);
  await schema.dropColumn("t", "body");
  assert.doesNotMatch(await shown("t"), /rex_|KEY/);
});

onMySql("a column with a constant default is added without copying its table", async (db) => {
  const { dialect, rows } = db.adapter as Adapter;
  await db.rows("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
  await db.schema.createTable("wanted", {
    columns: {
      s: { type: "varchar", defaultValue: "it's é" },
      n: { type: "integer", defaultValue: -5 },
      d: { type: "decimal", precision: 4, scale: 2, defaultValue: "1.50" },
      b: { type: "boolean", defaultValue: true },
    },
  });
  for (const column of (await db.described("wanted")).columns) {
    const [statement] = await dialect.alter.statements(rows, await db.described("t"), { kind: "addColumn", column });
    await db.rows(`${compileInline(statement, dialect)}, ALGORITHM=INSTANT`);
  }
  assert.deepEqual(await db.rows("SELECT * FROM t"), [{ id: 1, s: "it's é", n: -5, d: "1.50", b: 1 }]);
});

onMySql("a rename keeps a check whose text is not UTF-8, and reads a name that is not ASCII", async (db) => {
  // MariaDB keeps every expression in UTF-8.
  const letter = await isMariaDb(db) ? "'é'" : "_latin1 X'e9'";
  await db.rows(`CREATE TABLE t (größe varchar(5) DEFAULT 'é😀', twice varchar(10) AS (CONCAT(größe, größe)) STORED,
    CONSTRAINT plain CHECK (größe <> ${letter}))`);
  const [size, twice] = (await db.described("t")).columns;
  assert.deepEqual(size.default, { kind: "value", value: "é😀" });
  assert.match(compileInline(twice.computed!, (db.adapter as Adapter).dialect), /`größe`/);
  await db.schema.renameColumn("t", "größe", "size");
  await assert.rejects(db.rows("INSERT INTO t (size) VALUES ('é')"), { name: "CheckViolationError" });
});

onMySql("a baseline keeps the emoji of a trigger and of a check", async (db) => {
  await db.rows(`CREATE TABLE t (s varchar(5), CHECK (s <> '😎')) CHARSET utf8mb4;
    CREATE TRIGGER smile BEFORE INSERT ON t FOR EACH ROW SET NEW.s = '😀';
    CREATE TRIGGER twice BEFORE INSERT ON t FOR EACH ROW FOLLOWS smile SET NEW.s = CONCAT(NEW.s, '😀')`);
  const { dialect, rows } = db.adapter as Adapter;
  const { steps } = await dialect.catalog.dump(rows, dialect);
  await db.rows("DROP TABLE t");
  for (const { up } of steps) await db.rows(up);
  assert.deepEqual(await db.rows("INSERT INTO t () VALUES (); SELECT s FROM t"), [{ s: "😀😀" }]);
  await assert.rejects(db.rows("UPDATE t SET s = '😎'"), { name: "CheckViolationError" });
});

onMySql("features=mysql does without RETURNING, and still returns rows", async (db) => {
  await db.sync(Slot);
  const adapter = await db.connect({ url: `${db.url}?features=mysql` });
  const sent: string[] = [];
  adapter.onQuery(({ sql }) => sent.push(sql));
  const { rows } = await new QueryBuilder().insert("slots", { note: sql`UPPER('a')` }).returning("id", "note")
    .execute(adapter);
  assert.deepEqual(rows, [{ id: 1, note: "A" }]);
  assert.doesNotMatch(sent.join(), /RETURNING/);
});

onMySql("a first login with a password needs TLS, this machine, or the user's word", async (db) => {
  const [username, password] = [`rex_test_${crypto.randomUUID().slice(0, 8)}`, crypto.randomUUID()];
  const logIn = async (changes: Partial<URL>) => {
    // A user that the server has not seen yet, since it remembers a password that it has checked.
    await db.rows(
      `CREATE USER ${username} IDENTIFIED BY '${password}', ${username}@localhost IDENTIFIED BY '${password}'`,
    );
    try {
      const url = Object.assign(new URL(db.url), { username, password, pathname: "", ...changes }).href;
      await (await db.connect({ url })).disconnect();
    } finally {
      await db.rows(`DROP USER ${username}, ${username}@localhost`);
    }
  };
  await logIn({});
  if (await isMariaDb(db) || new URL(db.url).hostname !== "127.0.0.1") return;
  // The same address, in a spelling that Rex does not know for this machine's.
  const hostname = "[::ffff:127.0.0.1]";
  await assert.rejects(logIn({ hostname }), { name: "ConfigError", message: /Set "ssl"/ });
  await logIn({ hostname, search: "allowPublicKeyRetrieval=true" });
  await logIn({ hostname, search: "ssl=require" });
});

import assert from "node:assert/strict";
import { BaseModel, Column, ConfigError, ilike, like, Model, oneOf, PrimaryKey, QueryBuilder } from "../../mod.ts";
import { UnfitValue } from "../../src/database/unfit_value.ts";
import { serverOf } from "../../src/dialects/mysql/server.ts";
import { onEveryDatabase } from "../support/databases.ts";

const only = { only: "mysql" } as const;

@Model({ tableName: "words" })
class Word extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text", unique: true })
  text!: string;
}

onEveryDatabase("like keeps its case rules on a table that ignores case and accents", async (db) => {
  await db.adapter.execute(`CREATE TABLE words (id int PRIMARY KEY, text varchar(9)) CHARACTER SET latin1;
    INSERT INTO words VALUES (1, 'été'), (2, 'ÉTÉ'), (3, 'ete')`);
  assert.deepEqual(await Word.where({ text: like("ét_") }).pluck("id"), [1]);
  assert.deepEqual(await Word.where({ text: ilike("ét_") }).orderBy("id").pluck("id"), [1, 2]);
}, only);

onEveryDatabase("text outside a column's character set is the writer's mistake", async (db) => {
  await db.adapter.execute("CREATE TABLE words (id int PRIMARY KEY, text varchar(9)) CHARACTER SET latin1");
  await Word.create({ id: 1, text: "été" });
  await assert.rejects(Word.create({ id: 2, text: "ж" }), UnfitValue);
  await assert.rejects(Word.where({ id: 1 }).update({ text: "ж" }), UnfitValue);
}, only);

onEveryDatabase("all of a long text is unique, and a long list of text stays out of the logged SQL", async (db) => {
  await db.sync(Word);
  const texts = ["a", "b", "\\' OR 1 -- ?"].map((end) => "x".repeat(5000) + end);
  await Word.createMany(texts.map((text) => ({ text })));
  await assert.rejects(Word.create({ text: texts[0] }), { code: "UNIQUE_VIOLATION", columns: ["text"] });
  const query = Word.where({ text: oneOf([...Array.from({ length: 70_000 }, (_, i) => `w${i}`), texts[2]]) });
  const sent = await db.statements(async () => assert.deepEqual(await query.pluck("id"), [3]));
  assert.doesNotMatch(sent.join(), /w123/);
}, only);

onEveryDatabase("an upsert that clashes on another unique key fails, and changes nothing", async (db) => {
  await db.sync(Word);
  await Word.create({ id: 1, text: "a" });
  await assert.rejects(Word.upsert({ id: 2, text: "a" }, { on: ["id"], update: [] }), { code: "UNIQUE_VIOLATION" });
  assert.deepEqual(await Word.query().pluck("id"), [1]);
}, only);

onEveryDatabase("0 and false do not equal every word", async (db) => {
  await db.sync(Word);
  await Word.create({ text: "secret" });
  const words = new QueryBuilder().select("id").from("words");
  for (
    const query of [words.whereIn("text", [0, false]), words.where("text", "=", 0), words.where("text", "=", false)]
  ) {
    assert.deepEqual((await query.execute()).rows, []);
  }
}, only);

Deno.test("the server's version decides what is used, and one that is too old is refused", () => {
  assert.deepEqual(["8.4.2", "10.11.9-MariaDB"].map((version) => serverOf(version, false).returning), [false, true]);
  for (const version of ["5.7.44-log", "8.0.9", "10.6.1-MariaDB"]) {
    assert.throws(() => serverOf(version, false), ConfigError);
  }
});

onEveryDatabase("a column name that the driver refuses is the query's fault, and the pool carries on", async (db) => {
  await assert.rejects(db.adapter.execute("SELECT 1 AS __proto__"), { code: "INVALID_QUERY", message: /alias/ });
  assert.deepEqual((await db.adapter.execute("SELECT 1 AS n")).rows, [{ n: 1 }]);
}, only);

onEveryDatabase("a value is not read as the type that its statement was given before", async ({ adapter }) => {
  await adapter.execute("CREATE TABLE mixed (id serial, word text, amount decimal(30, 10), whole bigint)");
  const amount = "12345678901234567890.0123456789";
  const rows = [[7, 1.5, 1.5], [null, null, null], ["007", amount, "9007199254740993"]];
  for (const row of rows) await adapter.execute("INSERT INTO mixed (word, amount, whole) VALUES (?, ?, ?)", row);
  assert.deepEqual((await adapter.execute("SELECT word, amount, whole FROM mixed WHERE id = 3")).rows, [
    { word: "007", amount, whole: 9007199254740993n },
  ]);
  for (const value of [1.5, 9007199254740993n, "x", 1, "007"]) {
    assert.deepEqual((await adapter.execute("SELECT ? AS value", [value])).rows, [{ value }]);
  }
}, { ...only, config: { poolSize: 1 } });

onEveryDatabase("a null after a fraction leaves the expression around it exact", async ({ adapter }) => {
  const amount = "12345678901234567890.0123456789";
  await adapter.execute(`CREATE TABLE mixed (id int, amount decimal(30, 10));
    INSERT INTO mixed VALUES (1, 0), (2, ${amount})`);
  for (const row of [[9.99, 1], [null, 2]]) {
    await adapter.execute("UPDATE mixed SET amount = COALESCE(?, amount) WHERE id = ?", row);
  }
  assert.deepEqual((await adapter.execute("SELECT amount FROM mixed WHERE id = 2")).rows, [{ amount }]);
}, { ...only, config: { poolSize: 1 } });

onEveryDatabase("values of every type leave a statement's ending alone, and prepare it once", async ({ adapter }) => {
  const prepared = async () => (await adapter.execute("SHOW SESSION STATUS LIKE 'Com_stmt_prepare'")).rows[0].Value;
  const runAll = async () => {
    for (const ending of ["", ";", " -- why"]) {
      for (const value of ["1", 1, 1.5, 2n ** 64n, new Uint8Array([49]), null]) {
        const { rows } = await adapter.execute(`SELECT ? IS NULL${ending}`, [value]);
        assert.deepEqual(rows, [{ "? IS NULL": value === null ? 1 : 0 }]);
      }
    }
  };
  await runAll();
  const before = await prepared();
  await runAll();
  assert.equal(await prepared(), before);
}, { ...only, config: { poolSize: 1 } });

/** What is compiled once and used again: row builders, the look-up by key, and inserts of any length. */
import assert from "node:assert/strict";
import { DatabaseError, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";

onEveryDatabase("a property's name stays text in the code that builds rows", async (db) => {
  const names = ['a"];throw 1;//', "b\\", "c`${d}`", "e\n\u2028f", "*/", "$1"];
  const Odd = model(
    "odd",
    Object.fromEntries(names.map((name, i) => [name, { type: "integer", name: `c${i}` } as const])),
  );
  await db.sync(Odd);
  const values = Object.fromEntries(names.map((name, i) => [name, i]));
  await Odd.create(values);
  assert.deepEqual((await Odd.findById(1))!.toJSON(), { id: 1, ...values });
});

onEveryDatabase("a look-up by key binds each key, and asks a default scope each time", async (db) => {
  let shown = 1;
  const Pair = model("pairs", {
    id: null,
    a: PrimaryKey({ type: "bigint" }),
    $1: PrimaryKey({ type: "varchar", length: 9 }),
  });
  const Scoped = model("scoped", {}, { defaultScope: () => ({ id: shown }) });
  await db.sync(Pair, Scoped);
  await Pair.createMany([{ a: 1n, $1: "x" }, { a: 2n ** 60n, $1: "y" }]);
  await Scoped.createMany([{}, {}]);
  const found = async (a: bigint, $1: string) => (await Pair.findById({ a, $1 } as never))?.toJSON().$1;
  assert.deepEqual([await found(1n, "x"), await found(2n ** 60n, "y"), await found(1n, "y")], ["x", "y", undefined]);
  assert.equal(await Scoped.findById(2), null);
  shown = 2;
  assert.notEqual(await Scoped.findById(2), null);
});

onEveryDatabase("inserts of any length are one statement, which takes the table's own types", async (db) => {
  await db.adapter.execute(`CREATE TYPE mood AS ENUM ('calm', 'cross'); CREATE DOMAIN short AS varchar(3);
    CREATE TABLE path (id serial PRIMARY KEY, mood mood, code short, words text, data jsonb, raw bytea, at timestamp, day date)`);
  const nullable = true;
  const Path = model("path", {
    mood: { type: "text" },
    code: { type: "text" },
    words: { type: "text", nullable },
    data: { type: "json", nullable },
    raw: { type: "bytes" },
    at: { type: "timestamp" },
    day: { type: "date" },
  });
  const words = ["NULL", null, "", ' {"a", b} ', "\\", "é\n"];
  const data = [[1, [2]], { a: '"\\' }, "text", null, 1.5, []];
  const rows = (length: number, code = "abc") =>
    Array.from({ length }, (_, i) => ({
      mood: "calm",
      code,
      words: words[i % 6],
      data: data[i % 6],
      raw: Uint8Array.of(0, 92, 34, i),
      at: new Date(i * 86_400_001),
      day: "2031-04-09",
    }));
  const sent = await db.statements(async () => {
    for (const given of [rows(12), rows(99)]) {
      const made = await Path.createMany(given);
      assert.deepEqual(made.map((row) => ({ ...row, id: 0 })), given.map((row) => ({ ...row, id: 0 })));
    }
  });
  assert.deepEqual([sent.length, new Set(sent).size], [2, 1]);
  await assert.rejects(Path.createMany(rows(12, "abcd")), DatabaseError);
  assert.equal(await Path.query().count(), 111);
}, { only: "postgres" });

onEveryDatabase("many rows go into an array column that the model calls text", async (db) => {
  await db.adapter.execute("CREATE TABLE lists (id serial PRIMARY KEY, items text[])");
  await model("lists", { items: { type: "text" } }).createMany(Array.from({ length: 9 }, () => ({ items: "{a,b}" })));
  assert.deepEqual((await db.adapter.execute("SELECT DISTINCT items FROM lists")).rows, [{ items: ["a", "b"] }]);
}, { only: "postgres" });

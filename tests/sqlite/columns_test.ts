import assert from "node:assert/strict";
import { type ColumnDefinition, OrmError, sql } from "../../mod.ts";
import { changeSchema } from "../../src/database/schema_lock.ts";
import { keyword } from "../../src/sql/expressions.ts";
import type { ColumnDescription } from "../../src/sql/table.ts";
import { refuses } from "../support/assertions.ts";
import { onSqlite } from "./support.ts";

onSqlite(
  "columns that ALTER TABLE cannot add are added to a table with rows",
  "CREATE TABLE t (n INT -- counted, by hand\n); INSERT INTO t (rowid, n) VALUES (4, 1), (9, 2)",
  async (db) => {
    await db.schema.addColumn("t", "id", { type: "integer", generated: true });
    await db.schema.addColumn("t", "twice", { type: "integer", computed: sql`n * 2` });
    await db.schema.addColumn("t", "state", { type: "enum", values: ["a", "b"] }, { fill: "b" });
    await db.schema.addColumn("t", "at", { type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" });
    await db.schema.addColumn("t", "token", { type: "text", defaultValue: sql`hex(randomblob(16))` });
    assert.deepEqual(await db.rows("SELECT n, id, twice, state FROM t"), [[1, 4, 2, "b"], [2, 9, 4, "b"]]);
    assert.deepEqual(await db.rows("SELECT COUNT(at), COUNT(DISTINCT token) FROM t"), [[2, 2]]);
    await refuses(() => db.run("INSERT INTO t (n) VALUES (3)"), OrmError, /state/);
    await refuses(() => db.run("INSERT INTO t (state) VALUES ('c')"), OrmError, /t_state_enum/);
  },
);

onSqlite("a changed type stores each value in its own form", "", async (db) => {
  const decimal = (precision: number, scale: number) => ({ type: "decimal", precision, scale } as const);
  const cases: [from: ColumnDefinition, literal: string, to: ColumnDefinition, stored: string][] = [
    [decimal(8, 2), "0.1 + 0.2", decimal(30, 4), "'0.3000'"],
    [decimal(15, 12), "0.000000000012", { type: "text" }, "'0.000000000012'"],
    [decimal(30, 4), "'12.5000'", decimal(8, 2), "12.5"],
    [decimal(30, 0), "'9223372036854775807'", { type: "bigint" }, "9223372036854775807"],
    [{ type: "bigint" }, "-9223372036854775808", decimal(30, 1), "'-9223372036854775808.0'"],
    [{ type: "float" }, "3", { type: "text" }, "'3'"],
    [{ type: "text" }, "'-42'", { type: "integer" }, "-42"],
    [{ type: "text" }, "'[12345678901234567890]'", { type: "json" }, "'[12345678901234567890]'"],
    [{ type: "date" }, "'2030-01-02'", { type: "timestamp" }, "'2030-01-02 00:00:00'"],
    [{ type: "timestamp" }, "'2030-01-02T02:00:00+02:00'", { type: "date" }, "'2030-01-02'"],
    [{ type: "boolean" }, "'true'", { type: "integer" }, "1"],
  ];
  for (const [from, literal, to, stored] of cases) {
    await db.schema.createTable("t", { columns: { a: { ...from, nullable: true } } });
    await db.run(`INSERT INTO t VALUES (${literal}), (NULL)`);
    await db.schema.alterColumn("t", "a", { ...to, nullable: true });
    assert.deepEqual(await db.rows("SELECT quote(a) FROM t"), [[stored], ["NULL"]]);
    await db.schema.dropTable("t");
  }
});

onSqlite("an index follows its column to a timestamp and back", "", async (db) => {
  await db.schema.createTable("t", { columns: { at: { type: "date" } }, indexes: [{ columns: ["at"] }] });
  const plain = await db.stored("t_at_idx");
  await db.schema.alterColumn("t", "at", { type: "timestamp" });
  const plan = await db.rows("EXPLAIN QUERY PLAN SELECT * FROM t WHERE julianday(at, 'auto') = 5");
  assert.match(plan.join(), /SEARCH.*t_at_idx/);
  await db.schema.alterColumn("t", "at", { type: "date" });
  assert.equal(await db.stored("t_at_idx"), plain);
});

onSqlite(
  "a key numbers its rows only when it is generated",
  "CREATE TABLE t (id INTEGER, n INTEGER NOT NULL, PRIMARY KEY (id AUTOINCREMENT)); INSERT INTO t VALUES (5, 6)",
  async (db) => {
    const state = async () => {
      const { primaryKey, columns } = await db.describe("t");
      return [primaryKey, columns.map(({ identity, nullable }) => identity ? "generated" : nullable)];
    };
    await db.schema.alterColumn("t", "id", { type: "integer" });
    assert.deepEqual(await state(), [["id"], [false, false]]);
    await db.schema.setPrimaryKey("t", ["n"]);
    assert.deepEqual(await state(), [["n"], [false, false]]);
    await db.schema.alterColumn("t", "n", { type: "integer", generated: true });
    assert.deepEqual(await db.rows("INSERT INTO t (id) VALUES (1) RETURNING n"), [[7]]);
    await db.schema.dropColumn("t", "n");
    assert.deepEqual(await db.rows("SELECT * FROM t"), [[5], [1]]);
  },
);

onSqlite(
  "a computed column keeps its values when it becomes a plain one",
  "CREATE TABLE t (n INT, m INT AS (n + 1)); INSERT INTO t VALUES (1)",
  async (db) => {
    const change = (to: Partial<ColumnDescription>) =>
      changeSchema(db.adapter, async ({ dialect, rows }) => {
        const table = await db.describe("t");
        const from = table.columns[1];
        const alteration = { kind: "alterColumn", from, to: { ...from, ...to } } as const;
        for (const statement of await dialect.alter.statements(rows, table, alteration)) await rows(statement);
      });
    await change({ computed: undefined });
    await db.run("UPDATE t SET n = 10");
    assert.deepEqual(await db.rows("SELECT m FROM t"), [[2]]);
    await change({ computed: keyword("n * 3") });
    assert.deepEqual(await db.rows("SELECT m FROM t"), [[30]]);
  },
);

onSqlite("an enum keeps one check through new values and new names", "CREATE TABLE t (n INT)", async (db) => {
  await db.schema.addColumn("t", "a", { type: "enum", values: ["x"] });
  await db.schema.alterColumn("t", "a", { type: "enum", values: ["x", "it's"] });
  await db.schema.renameColumn("t", "a", "b");
  await db.schema.renameTable("t", "u");
  const { columns: [, found], checks } = await db.describe("u");
  assert.deepEqual([found.values, found.enumCheck, checks], [["x", "it's"], "u_b_enum", []]);
  await db.schema.alterColumn("u", "b", { type: "text" });
  assert.doesNotMatch(await db.stored("u"), /CHECK/);
});

onSqlite(
  "a dropped column takes along what uses it, and nothing else",
  `CREATE TABLE p (id INT PRIMARY KEY);
  CREATE TABLE t (a TEXT CHECK (a <> length) CHECK (length(a) > 0 AND a <> 'length'), -- one, two
    length INT UNIQUE, UNIQUE (a, length), FOREIGN KEY (length) REFERENCES p);
  CREATE INDEX gone ON t (a) WHERE length > 0;
  CREATE INDEX gone_too ON t (abs([Length]));
  CREATE INDEX kept ON t (length(a));
  CREATE VIEW v AS SELECT length FROM t;
  INSERT INTO t VALUES ('a', NULL)`,
  async (db) => {
    await refuses(() => db.schema.dropColumn("t", "length"), OrmError, /view v/);
    await db.run("DROP VIEW v");
    await db.schema.dropColumn("t", "length");
    assert.deepEqual(await db.rows("SELECT name FROM pragma_index_list('t')"), [["kept"]]);
    assert.equal((await db.describe("t")).checks.length, 1);
    assert.deepEqual(await db.rows("SELECT * FROM t"), [["a"]]);
  },
);

import assert from "node:assert/strict";
import { type ColumnDefinition, sql } from "../../mod.ts";
import { onMySql } from "./tables.ts";

onMySql("a changed column keeps what Rex does not describe", async ({ schema, rows, shown, described }) => {
  await rows(`CREATE TABLE t (
    name varchar(10) CHARACTER SET latin1 COLLATE latin1_german1_ci COMMENT 'it''s, NOT NULL (',
    seen timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
    n int INVISIBLE CHECK (n > 0), twice int AS (n * 2) VIRTUAL)`);
  await schema.alterColumn("t", "name", { type: "varchar", length: 30 });
  await schema.alterColumn("t", "n", { type: "bigint", nullable: true });
  const native = { mysql: "timestamp" };
  await schema.alterColumn("t", "seen", { type: "timestamp", native, nullable: true, defaultValue: "now" });
  await schema.addColumn("t", "note", { type: "text", nullable: true });
  const text = await shown("t");
  assert.match(
    text,
    /varchar\(30\) CHARACTER SET latin1 COLLATE latin1_german1_ci NOT NULL COMMENT 'it''s, NOT NULL \('/,
  );
  assert.match(text, /timestamp NULL DEFAULT current_timestamp(\(\))? ON UPDATE current_timestamp\b/i);
  assert.match(text, /`n` bigint.* INVISIBLE [^]*CHECK \(+`n` > 0\)/);
  assert.match(text, /`note` longtext .*COLLATE utf8mb4_\w+_bin/);
  await schema.renameColumn("t", "n", "m");
  await schema.dropCheck("t", (await described("t")).checks[0].name);
  assert.doesNotMatch(await shown("t"), /CHECK/);
  assert.match(await shown("t"), /\(`m` \* 2\)+ VIRTUAL/);
});

onMySql("a fill leaves no default, and no change moves a time with ON UPDATE", async ({ schema, rows, described }) => {
  await rows(
    `CREATE TABLE t (n double, seen datetime ON UPDATE CURRENT_TIMESTAMP); INSERT INTO t VALUES (1e15, '2020-01-01')`,
  );
  await schema.addColumn("t", "state", { type: "enum", values: ["a", "😀"] }, { fill: "😀" });
  await schema.addColumn("t", "day", { type: "date", defaultValue: "2001-01-01" }, { fill: "2002-02-02" });
  await schema.addColumn("t", "most", { type: "integer" }, { fill: sql`2 + 3` });
  await schema.alterColumn("t", "n", { type: "text" });
  await schema.addColumn("t", "id", { type: "integer", generated: true });
  assert.deepEqual(await rows("SELECT id, state, CAST(day AS CHAR) AS day, most, YEAR(seen) AS seen FROM t"), [
    { id: 1, state: "😀", day: "2002-02-02", most: 5, seen: 2020 },
  ]);
  assert.deepEqual((await described("t")).columns.slice(2, 5).map((item) => [item.nullable, item.default]), [
    [false, undefined],
    [false, { kind: "value", value: "2001-01-01" }],
    [false, undefined],
  ]);
});

onMySql("a key that others point at starts and stops numbering, and keeps its 0", async ({ schema, rows }) => {
  await rows(`CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (p int, FOREIGN KEY (p) REFERENCES p (id));
    INSERT INTO p VALUES (0), (7); INSERT INTO c VALUES (0)`);
  const settings = () => rows("SELECT @@sql_mode, @@foreign_key_checks");
  const before = await settings();
  await schema.alterColumn("p", "id", { type: "integer", generated: true });
  await rows("INSERT INTO p () VALUES ()");
  assert.deepEqual(await rows("SELECT id FROM p ORDER BY id"), [{ id: 0 }, { id: 7 }, { id: 8 }]);
  await schema.alterColumn("p", "id", { type: "integer" });
  await assert.rejects(rows("INSERT INTO p () VALUES ()"), /id/);
  await assert.rejects(schema.alterColumn("p", "id", { type: "bigint" }), /Drop the foreign key/);
  assert.deepEqual(await settings(), before);
  await assert.rejects(rows("DELETE FROM p"), /foreign key/);
});

onMySql("a native enum follows its values, and becomes the number that it spells", async ({ schema, rows, shown }) => {
  await rows("CREATE TABLE t (e enum('20','10') NOT NULL); INSERT INTO t VALUES ('10')");
  await schema.alterColumn("t", "e", { type: "enum", values: ["10", "it's"], native: { mysql: "enum('20','10')" } });
  assert.match(await shown("t"), /enum\('10','it''s'\)/);
  await schema.alterColumn("t", "e", { type: "integer" });
  assert.deepEqual(await rows("SELECT e FROM t"), [{ e: 10 }]);
});

const FLOATS = [0, 100, -1.5, 0.1 + 0.2, 1e15, 1e21, -1.5e300, 1e-6, 1e-7, -1.25e-9, 1.2345678901234567e-20];
const CONVERSIONS: [from: ColumnDefinition, to: ColumnDefinition, stored: unknown[], texts: string[]][] = [
  [{ type: "float" }, { type: "varchar", length: 24 }, FLOATS, FLOATS.map(String)],
  [{ type: "float" }, { type: "bigint" }, [1234567890123456800], ["1234567890123456800"]],
  [{ type: "decimal" }, { type: "varchar", length: 4 }, ["100", "-1.5", "0"], ["100", "-1.5", "0"]],
  [{ type: "decimal", precision: 5, scale: 2 }, { type: "text" }, ["1.5"], ["1.50"]],
  [{ type: "text" }, { type: "decimal", precision: 5, scale: 1 }, ["1e3", "1.50"], ["1000.0", "1.5"]],
  [{ type: "integer" }, { type: "boolean" }, [0, 1], ["0", "1"]],
  [{ type: "date" }, { type: "timestamp" }, ["2020-02-29"], ["2020-02-29 00:00:00.000"]],
  [{ type: "timestamp" }, { type: "date" }, ["2020-02-29"], ["2020-02-29"]],
  [{ type: "text" }, { type: "json" }, [`"😀"`], [`"😀"`]],
  [{ type: "json" }, { type: "text" }, [`"😀"`], [`"😀"`]],
];

onMySql("values are converted as on the other databases", async ({ adapter, schema, rows, described }) => {
  for (const [i, [from, to, stored, texts]] of CONVERSIONS.entries()) {
    const table = `t${i}`;
    const columns = { id: { type: "integer", generated: true }, v: from } as const;
    await schema.createTable(table, { columns, indexes: [{ columns: ["v"], unique: true }] });
    for (const item of stored) await adapter.execute(sql`INSERT INTO ${sql.identifier(table)} (v) VALUES (${item})`);
    await schema.alterColumn(table, "v", to);
    assert.deepEqual((await rows(`SELECT CAST(v AS CHAR) AS v FROM ${table} ORDER BY id`)).map(({ v }) => v), texts);
    const { columns: [, after], checks } = await described(table);
    assert.deepEqual([after.type, checks], [to.type, []]);
  }
});

onMySql("digits that only a native type holds are not cut", async ({ schema, rows }) => {
  await rows(`CREATE TABLE t (at datetime(6) NOT NULL, f double NOT NULL, s varchar(5) NOT NULL);
    INSERT INTO t VALUES ('2020-01-01 00:00:00.000001', 0.123456789, 'a ')`);
  await assert.rejects(schema.alterColumn("t", "at", { type: "timestamp" }), /1 row .* cut or rounded/);
  await assert.rejects(schema.alterColumn("t", "f", { type: "float", native: { mysql: "float" } }), /cut or round/);
  await assert.rejects(schema.alterColumn("t", "s", { type: "varchar", native: { mysql: "char(5)" } }), /cut or round/);
  await rows("UPDATE t SET at = '2020-01-01 00:00:00.001', f = 0.5");
  await schema.alterColumn("t", "at", { type: "timestamp" });
  await schema.alterColumn("t", "f", { type: "float", native: { mysql: "float" } });
});

onMySql("a FLOAT takes six digits, or what its bits hold exactly", async ({ schema, rows }) => {
  const toFloat = () => schema.alterColumn("t", "f", { type: "float", nullable: true, native: { mysql: "float" } });
  await rows("CREATE TABLE t (f double); INSERT INTO t VALUES (16777217), (-0.1234567), (1e-50), (1e300)");
  await rows("INSERT INTO t VALUES (NULL), (0), (16777216), (-0.123456), (1.5e-30), (1e20), (0.0009765625)");
  await assert.rejects(toFloat(), /4 rows .* cut or rounded/);
  await rows("DELETE FROM t WHERE f IN (16777217, -0.1234567, 1e-50, 1e300)");
  await toFloat();
});

onMySql("a renamed JSON column stays JSON beside a new one of its old name", async ({ schema, rows, described }) => {
  await schema.createTable("t", { columns: { a: { type: "json", defaultValue: "😀" } } });
  await schema.renameColumn("t", "a", "b");
  await schema.addColumn("t", "a", { type: "json", nullable: true });
  await schema.alterColumn("t", "a", { type: "text", nullable: true });
  const { columns, checks } = await described("t");
  assert.deepEqual([columns.map(({ type }) => type), checks], [["json", "text"], []]);
  await assert.rejects(rows("INSERT INTO t (b) VALUES ('{')"), /failed the check|Invalid JSON text/);
});

onMySql("a decimal becomes text under an index that is nearly full", async ({ schema, rows }) => {
  await schema.createTable("t", {
    columns: { n: { type: "decimal" }, s: { type: "varchar", length: 700 } },
    indexes: [{ columns: ["n", "s"], unique: true }],
  });
  await rows("INSERT INTO t VALUES (10.5, 'a')");
  await schema.alterColumn("t", "n", { type: "text" });
  assert.deepEqual(await rows("SELECT * FROM t"), [{ n: "10.5", s: "a" }]);
});

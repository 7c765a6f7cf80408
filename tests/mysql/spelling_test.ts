import assert from "node:assert/strict";
import { type ColumnDefinition, sql } from "../../mod.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import type { Spelled } from "../../src/sql/alteration.ts";
import { keyword } from "../../src/sql/expressions.ts";
import type { TableDescription } from "../../src/sql/table.ts";
import { describeTable, type TableDefinition } from "../../src/sql/table_definition.ts";
import { isMariaDb } from "../support/databases.ts";
import { onMySql } from "./tables.ts";

onMySql("a model's SQL and the catalog's have one canonical form", async ({ adapter, schema, described }) => {
  const { dialect, rows } = adapter as Adapter;
  const native = (mysql: string): ColumnDefinition => ({ type: "integer", native: { mysql } });
  const definition: TableDefinition = {
    columns: {
      price: { type: "integer", defaultValue: sql`(1+2)*PI()` },
      name: { type: "varchar", defaultValue: sql`CONCAT('😀', "it's")` },
      loud: { type: "text", computed: sql`UPPER(name)||'😀'` },
      ...Object.fromEntries(
        ["BOOL", "INTEGER", "TINYINT(3)", "INT(5) UNSIGNED", "NUMERIC(4)", "JSON"].map((
          type,
          i,
        ) => [`n${i}`, native(type)]),
      ),
    },
    checks: { sane: sql`PRICE>0 AND NOT name IN ('😀', ${"a\\b"})` },
    indexes: [{ columns: ["name"], where: sql`price!=1 OR name IS NULL` }],
  };
  await schema.createTable("t", definition);
  const subjects = ({ columns, checks, indexes }: TableDescription): Spelled[] => [
    ...columns.map((type) => ({ type })),
    ...columns.flatMap((as) => {
      const expression = as.default?.kind === "sql" ? as.default.sql : as.computed;
      return expression ? { expression, as } : [];
    }),
    { expression: checks[0].condition },
    { expression: indexes[0].where! },
  ];
  const wanted = describeTable("t", definition);
  const spell = (subject: Spelled) => dialect.alter.canonical(rows, wanted, subject);
  const texts = await Array.fromAsync(subjects(wanted), spell);
  assert.deepEqual(await Array.fromAsync(subjects(await described("t")), spell), texts);
  assert.equal(new Set(texts).size, texts.length - 1, "only INTEGER is the same as another");
  const as = wanted.columns[1];
  assert.notEqual(await spell({ expression: keyword("'😀'"), as }), await spell({ expression: keyword("'😎'"), as }));
  await assert.rejects(spell({ expression: keyword("missing > 0") }), /missing/);
});

onMySql("every default and enum reads back exactly", async ({ schema, described }) => {
  const odd = '😀? it\'s \\ \\n "é"\n\r\t%_\x1a';
  const columns: Record<string, ColumnDefinition> = {
    short: { type: "varchar", defaultValue: odd },
    optional: { type: "varchar", nullable: true, defaultValue: odd },
    word: { type: "varchar", defaultValue: "NULL" },
    bits: { type: "varchar", defaultValue: "b'1'" },
    empty: { type: "varchar", defaultValue: "" },
    long: { type: "text", defaultValue: odd },
    choice: { type: "enum", values: [odd, "", "b"], defaultValue: odd },
    single: { type: "enum", values: ["😀"], defaultValue: "😀" },
    data: { type: "json", defaultValue: { [odd]: [1, null] } },
    raw: { type: "bytes", defaultValue: new Uint8Array([63, 39, 200]) },
    none: { type: "bytes", defaultValue: new Uint8Array() },
    tiny: { type: "float", defaultValue: -1.5e-30 },
    huge: { type: "float", defaultValue: 1e21 },
    least: { type: "bigint", defaultValue: -(2n ** 63n) },
    exact: { type: "decimal", defaultValue: "-0.5" },
    off: { type: "boolean", defaultValue: false },
    day: { type: "date", defaultValue: "2020-02-29" },
    hour: { type: "time", defaultValue: "01:02:03.5" },
    ...Object.fromEntries(
      (["timestamp", "date", "time"] as const).map((type) => [type, { type, defaultValue: "now" }]),
    ),
  };
  await schema.createTable("t", { columns: { ...columns, tags: { type: "text", array: true, defaultValue: [odd] } } });
  const facts = ({ columns }: TableDescription) => columns.map((item) => [item.name, item.values, item.default]);
  assert.deepEqual(facts(await described("t")), [
    ...facts(describeTable("t", { columns })),
    ["tags", undefined, { kind: "value", value: [odd] }],
  ]);
});

onMySql("an empty bytes default keeps the spelling that MariaDB's journals hold", async (db) => {
  const columns = { none: { type: "bytes", defaultValue: new Uint8Array() } } as const;
  const sent = await db.statements(() => db.schema.createTable("t", { columns }));
  assert.match(sent.join(), await isMariaDb(db) ? /DEFAULT \(X''\)/ : /DEFAULT \(''\)/);
});

onMySql("types and tables that Rex never makes are read, and survive a change", async (db) => {
  await db.rows(`CREATE TABLE t (id int unsigned PRIMARY KEY, s set('a','b') DEFAULT 'a,b', b bit(3) DEFAULT b'101',
      y year DEFAULT 2020, g point, raw varbinary(4) DEFAULT X'00ff', z int(4) zerofill, words text, FULLTEXT (words));
    CREATE TABLE parts (id int PRIMARY KEY, note varchar(5) DEFAULT '?') PARTITION BY HASH (id) PARTITIONS 2;
    CREATE TABLE kept (id int PRIMARY KEY, n int UNIQUE) ${await isMariaDb(db) ? "WITH SYSTEM VERSIONING" : ""};
    CREATE VIEW notes AS SELECT note FROM parts`);
  const { dialect, rows } = db.adapter as Adapter;
  for (const name of ["t", "parts"]) {
    const [table, before] = [await db.described(name), await db.shown(name)];
    for (const from of table.columns) {
      for (const statement of await dialect.alter.statements(rows, table, { kind: "alterColumn", from, to: from })) {
        await rows(statement);
      }
    }
    assert.equal(await db.shown(name), before);
  }
  const kept = await db.described("kept");
  assert.deepEqual([kept.primaryKey, kept.indexes[0].columns], [["id"], ["n"]]);
  assert.deepEqual((await db.described("notes")).columns.map(({ name }) => name), ["note"]);
});

onMySql("a dry run plans for a table that is not there yet", async ({ adapter, schema, rows, shown }) => {
  const { dialect, rows: run } = adapter as Adapter;
  const definition: TableDefinition = {
    columns: { id: { type: "integer", generated: true }, body: { type: "text" }, up: { type: "integer" } },
    indexes: [{ columns: ["body"], unique: true, where: sql`up > 0` }],
    foreignKeys: [{ columns: ["up"], references: "t" }],
    checks: { sane: sql`up <> 5` },
  };
  const table = describeTable("t", definition);
  const planned = await dialect.alter.statements(run, table, { kind: "dropColumn", column: table.columns[2] });
  assert.deepEqual(await rows("SHOW TABLES"), []);
  await schema.createTable("t", definition);
  for (const statement of planned) await run(statement);
  assert.doesNotMatch(await shown("t"), /up|rex_/);
});

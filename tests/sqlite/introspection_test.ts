import assert from "node:assert/strict";
import { type ColumnDefinition, OrmError, sql } from "../../mod.ts";
import { compileInline } from "../../src/sql/compiler.ts";
import { keyword } from "../../src/sql/expressions.ts";
import type { ColumnDescription } from "../../src/sql/table.ts";
import { refuses } from "../support/assertions.ts";
import { onSqlite } from "./support.ts";

onSqlite("every default reads back, from a new table and from an added column", "", async (db) => {
  const columns: Record<string, ColumnDefinition> = {
    text: { type: "text", defaultValue: "(it's) -- \\ é\n" },
    empty: { type: "varchar", defaultValue: "" },
    negative: { type: "integer", defaultValue: -5 },
    tiny: { type: "float", defaultValue: -1.5e-9 },
    least: { type: "bigint", defaultValue: -(2n ** 63n) },
    price: { type: "decimal", precision: 8, scale: 2, defaultValue: "-1.50" },
    done: { type: "boolean", defaultValue: false },
    at: { type: "timestamp", defaultValue: new Date(1234) },
    data: { type: "json", defaultValue: { a: "'\"" } },
    list: { type: "integer", array: true, defaultValue: [1, -2] },
    raw: { type: "bytes", defaultValue: new Uint8Array([0, 255]) },
    state: { type: "enum", values: ["a", "b"], defaultValue: "b" },
  };
  await db.schema.createTable("made", { columns });
  await db.run("CREATE TABLE added (n INT); INSERT INTO added VALUES (1); INSERT INTO made DEFAULT VALUES");
  for (const [name, definition] of Object.entries(columns)) await db.schema.addColumn("added", name, definition);
  await db.schema.dropColumn("added", "n");
  assert.deepEqual(await db.rows("SELECT * FROM added"), await db.rows("SELECT * FROM made"));
  for (const table of ["made", "added"]) {
    assert.deepEqual(
      (await db.describe(table)).columns.map((column) => [column.type, column.default]),
      Object.values(columns).map(({ type, defaultValue }) => [type, { kind: "value", value: defaultValue }]),
    );
  }
});

onSqlite(
  "a check without a name keeps the one that it is given",
  `CREATE TABLE t (a INT CHECK (a > 0) CHECK (a < 9 -- at most
  ), CONSTRAINT [by name] CHECK (a <> 5), CHECK (a < 9))`,
  async (db) => {
    const checks = async () =>
      (await db.describe("t")).checks.map((
        { name, condition },
      ) => [name, compileInline(condition, db.adapter.dialect)]);
    const [first, ...rest] = await checks();
    assert.deepEqual(rest.map(([, condition]) => condition), ["a < 9", "a <> 5", "a < 9"]);
    assert.equal(rest[1][0], "by name");
    await db.schema.dropCheck("t", first[0]);
    assert.deepEqual(await checks(), rest);
  },
);

onSqlite(
  "introspection reads hand-made tables, and passes over virtual ones",
  `CREATE TABLE 'a b' (loose, "x""y" unsigned big int DEFAULT (1) /* c */, word DEFAULT open, quoted DEFAULT "it's",
    sum DEFAULT ((1) + (2)), at DATETIME DEFAULT CURRENT_TIMESTAMP, gone REFERENCES missing (code));
  CREATE INDEX shifted ON "a b" (julianday("at", 'auto') + 1);
  CREATE TABLE copy AS SELECT loose, 1 + 1 FROM "a b";
  CREATE VIRTUAL TABLE search USING fts5(body);
  CREATE VIEW v AS SELECT loose FROM "a b"`,
  async ({ adapter: { dialect, rows }, describe }) => {
    const [table, ...others] = await dialect.introspect(rows);
    assert.deepEqual(others.map(({ name }) => name), ["copy"]);
    assert.deepEqual(table.columns.map((column) => [column.name, column.default]), [
      ["loose", undefined],
      ['x"y', { kind: "value", value: 1n }],
      ["word", { kind: "value", value: "open" }],
      ["quoted", { kind: "value", value: "it's" }],
      ["sum", { kind: "sql", sql: keyword("(1) + (2)") }],
      ["at", { kind: "now" }],
      ["gone", undefined],
    ]);
    assert.deepEqual([table.indexes, table.foreignKeys[0].targetColumns], [[], ["code"]]);
    assert.deepEqual((await describe("v")).columns.map(({ name }) => name), ["loose"]);
    assert.deepEqual((await describe("search")).columns.map(({ name }) => name), ["body"]);
  },
);

onSqlite("spellings of the same thing compare equal, and no others", "", async (db) => {
  const columns = {
    a: { type: "decimal", precision: 5, scale: 2, defaultValue: sql`1.5` },
    b: { type: "text" },
  } as const;
  await db.schema.createTable("t", { columns });
  const table = await db.describe("t");
  const { dialect: { alter }, rows } = db.adapter;
  const of = (text: string, as?: ColumnDescription) => alter.canonical(rows, table, { expression: keyword(text), as });
  assert.equal(await of(`(("a" != 1 AND [B] == TRUE)) -- why`), await of("t.A<>1 and `b` = 1"));
  assert.equal(await of("1.5", table.columns[0]), await of("('1.50')", table.columns[0]));
  for (const [one, other] of [["b = 'A'", "b = 'a'"], ["a IS TRUE", "a IS 1"], ["(a + 1) * (2)", "a + 1 * 2"]]) {
    assert.notEqual(await of(one), await of(other));
  }
  await refuses(() => of("c > 1"), OrmError, /no such column/);
  const type = (column: Partial<ColumnDescription>) =>
    alter.canonical(rows, table, { type: { name: "c", type: "text", nullable: true, ...column } });
  assert.equal(await type({ native: { sqlite: "nvarchar(40)" } }), await type({ type: "varchar", length: 40 }));
  assert.equal(await type({ type: "bigint", identity: true }), await type({ type: "integer", identity: true }));
  assert.notEqual(await type({ type: "bigint" }), await type({ type: "integer" }));
});

import assert from "node:assert/strict";
import { type ColumnDefinition, sql } from "../../mod.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { compileInline } from "../../src/sql/compiler.ts";
import { onEveryDatabase } from "../support/databases.ts";

const only = { only: "mysql" } as const;

onEveryDatabase("introspection gives back the types, defaults and indexes that were asked for", async (db) => {
  const { dialect, rows, schema } = db.adapter as Adapter;
  const columns: Record<string, ColumnDefinition> = {
    title: { type: "varchar", length: 20, defaultValue: "it's \\ é\n" },
    body: { type: "text", defaultValue: "it's \\b é\n" },
    count: { type: "integer", defaultValue: -5 },
    serial: { type: "bigint", defaultValue: 2n ** 60n + 1n },
    price: { type: "decimal", precision: 8, scale: 2, defaultValue: "-1.50" },
    done: { type: "boolean", defaultValue: true },
    token: { type: "uuid", defaultValue: "a0000000-0000-1000-8000-000000000001" },
    at: { type: "timestamp", defaultValue: new Date(1234) },
    data: { type: "json", defaultValue: { a: '"' } },
    raw: { type: "bytes", defaultValue: new Uint8Array([0, 255]) },
  };
  const indexes = [{ name: "open_body", columns: ["body", "count"], unique: true, where: sql`done = 0` }];
  await schema.createTable("things", { columns, indexes });
  const [found] = await dialect.introspect(rows);
  assert.deepEqual(
    found.columns.map((column) => [column.name, column.type, column.native, column.default]),
    Object.entries(columns).map((
      [name, item],
    ) => [name, item.type, undefined, { kind: "value", value: item.defaultValue }]),
  );
  assert.deepEqual(
    found.indexes.map((index) => ({
      ...index,
      where: compileInline(index.where!, dialect).replace(/^\((.*)\)$/, "$1"),
    })),
    [{ ...indexes[0], where: "`done` = 0" }],
  );
  assert.deepEqual(found.checks, []);
}, only);

onEveryDatabase("a default keeps its emoji, and a key of text is refused with the fix", async ({ adapter }) => {
  const mood = (type: "text" | "varchar") => ({ type, defaultValue: "😀" });
  await adapter.schema.createTable("moods", { columns: { short: mood("varchar"), long: mood("text") } });
  const { rows } = await adapter.execute("INSERT INTO moods () VALUES (); SELECT * FROM moods");
  assert.deepEqual(rows, [{ short: "😀", long: "😀" }]);
  const keyed = adapter.schema.createTable("keyed", { columns: { id: { type: "text" } }, primaryKey: ["id"] });
  await assert.rejects(keyed, /Declare it as "varchar"/);
}, only);

onEveryDatabase(
  "a script may hold a trigger, and leaves the pool none of its settings when it fails",
  async ({ adapter }) => {
    const { rows } = await adapter.execute(`CREATE TABLE t (n double);
    CREATE TRIGGER sums BEFORE INSERT ON t FOR EACH ROW BEGIN IF NEW.n > 0 THEN SET NEW.n = NEW.n + 0.2; END IF; END;
    INSERT INTO t VALUES (0.1); SELECT n FROM t`);
    assert.deepEqual(rows, [{ n: 0.1 + 0.2 }]);
    await assert.rejects(
      adapter.execute("SET foreign_key_checks = 0; BEGIN; DELETE FROM t; SELECT * FROM missing; COMMIT"),
    );
    const after = await adapter.execute("SELECT @@foreign_key_checks AS checks, (SELECT COUNT(*) FROM t) AS n");
    assert.deepEqual(after.rows, [{ checks: 1, n: 1 }]);
  },
  { ...only, config: { poolSize: 1 } },
);

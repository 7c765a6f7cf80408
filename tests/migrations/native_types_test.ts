import assert from "node:assert/strict";
import { type ColumnDefinition, MigrationError, sql } from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { generate, migrate, model } from "../support/evolving.ts";

const native = (type: ColumnDefinition["type"], postgres: string, mysql = postgres) => ({
  type,
  native: { postgres, mysql },
});
const MICROSECONDS = native("timestamp", "timestamptz", "datetime(6)");

/** From, to, a value that survives, and one that does not. */
const NARROWINGS: [ColumnDefinition, ColumnDefinition, string, string][] = [
  [native("text", "varchar(20)"), native("text", "varchar(4)"), "abcd", "abcde"],
  [{ type: "text" }, native("text", "char(4)"), "ab", "abcd "],
  [native("decimal", "numeric(10,4)"), native("decimal", "numeric(10,2)"), "1.5", "1.2345"],
  [{ type: "text" }, native("decimal", "numeric(10,2)"), "1.5", "1.2345"],
  [{ type: "float" }, native("float", "real", "float"), "0.1", "0.123456789012"],
  [MICROSECONDS, native("timestamp", "timestamp(0)", "datetime"), "2031-04-09 10:00:01", "2031-04-09 10:00:01.5"],
  [MICROSECONDS, { type: "timestamp" }, "2031-04-09 10:00:01.123", "2031-04-09 10:00:01.123456"],
];

onEveryDatabase("taking or leaving a native type never cuts or rounds", async ({ adapter }) => {
  for (const [i, [from, to, good, bad]] of NARROWINGS.entries()) {
    await adapter.schema.createTable(`t${i}`, { columns: { n: { type: "integer" }, cell: from } });
    await adapter.execute(`INSERT INTO t${i} VALUES (1, '${good}'), (2, '${bad}')`);
    const alter = () => adapter.schema.alterColumn(`t${i}`, "cell", to);
    await refuses(alter, MigrationError, /has 1 row that .* would be cut or rounded/);
    await adapter.execute(`DELETE FROM t${i} WHERE n = 2`);
    await alter();
  }
}, { skip: { sqlite: "SQLite's types have no limits" } });

onEveryDatabase("a changed native type needs consent, whichever database it is for", async (db) => {
  const codes = (length: number) => [model("codes", { code: native("text", `varchar(${length})`) })];
  await migrate(db, codes(20));
  await db.adapter.execute("INSERT INTO codes (code) VALUES ('abcd'), ('abcdefgh')");
  const count = db.pick({ sqlite: 0, postgres: 1, mysql: 1 });
  await refuses(() => generate(db, codes(4)), MigrationError, new RegExp(`varchar\\(4\\).* ${count} would not fit`));
});

onEveryDatabase("leaving a native type says how to keep it", async (db) => {
  await migrate(db, [model("visits", { at: MICROSECONDS })]);
  await db.adapter.execute("INSERT INTO visits (at) VALUES ('2031-04-09 10:00:01.123456')");
  const plain = () => generate(db, [model("visits", { at: { type: "timestamp" } })]);
  await refuses(plain, MigrationError, new RegExp(`give the column native: { ${db.kind}: "(timestamp|datetime)`));
}, { skip: { sqlite: "SQLite's types have no limits" } });

onEveryDatabase("a value that a native type refuses outright is a misfit too", async (db) => {
  const sums = (type: string) => model("sums", { total: native("decimal", type) });
  await db.sync(sums("numeric(10,2)"));
  await db.adapter.execute(sql`INSERT INTO sums (total) VALUES (12345)`);
  await refuses(() => db.sync(sums("numeric(4,2)")), MigrationError, /at least 1 row .*overflow/);
  assert.deepEqual((await db.adapter.execute("SELECT total::text FROM sums")).rows, [{ total: "12345.00" }]);
}, { only: "postgres" });

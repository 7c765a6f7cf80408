import assert from "node:assert/strict";
import { sql } from "../../mod.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { changeSchema } from "../../src/database/schema_lock.ts";
import { isMariaDb } from "../support/databases.ts";
import { onMySql } from "./tables.ts";

const id = { type: "integer", generated: true } as const;
const int = { type: "integer" } as const;

onMySql("helper columns follow their index, and none is left behind", async ({ schema, rows, shown, described }) => {
  const index = { columns: ["body"], unique: true, where: sql`live = 1` };
  await schema.createTable("t", { columns: { id, body: { type: "varchar" }, live: int }, indexes: [index] });
  const helpers = async (table: string) => (await shown(table)).match(/(?<=^ {2}`rex_)[a-z]+/gm)?.sort() ?? [];
  await rows("INSERT INTO t (body, live) VALUES ('a', 1), ('a', 0)");
  await schema.alterColumn("t", "body", { type: "text" });
  assert.deepEqual(await helpers("t"), ["digest", "where"]);
  await schema.renameColumn("t", "body", "words");
  await schema.renameColumn("t", "live", "shown");
  await schema.renameTable("t", "u");
  await rows("INSERT INTO u (words, shown) VALUES (CONCAT(REPEAT('x', 300), 1), 1), (CONCAT(REPEAT('x', 300), 2), 1)");
  await assert.rejects(rows("INSERT INTO u (words, shown) VALUES ('a', 1)"), /must be unique/);
  await schema.renameIndex("u", "u_words_partial_key", "other");
  await schema.createIndex("u", { columns: ["words"], unique: true, where: sql`words <> 'a'` });
  await schema.alterColumn("u", "words", { type: "varchar", length: 400 });
  assert.deepEqual(await helpers("u"), ["where", "where"]);
  await assert.rejects(rows("INSERT INTO u (words, shown) VALUES ('a', 1)"), /must be unique/);
  await schema.dropColumn("u", "shown");
  assert.deepEqual((await described("u")).indexes.map(({ name }) => name), ["u_words_partial_key"]);
  await schema.dropIndex("u", "u_words_partial_key");
  assert.deepEqual(await helpers("u"), []);
});

onMySql("a prefix that was chosen by hand stays", async ({ schema, rows, shown }) => {
  await rows("CREATE TABLE t (a varchar(20), UNIQUE KEY own (a(5)), KEY whole (a DESC) COMMENT 'why')");
  await schema.alterColumn("t", "a", { type: "text", nullable: true });
  assert.match(await shown("t"), /`own` \(`a`\(5\)\)[^]*`whole` \(`a`\(255\) DESC\) COMMENT 'why'/);
});

onMySql("a foreign key always has an index, and takes its own away", async ({ schema, rows, shown, described }) => {
  await schema.createTable("p", { columns: { id } });
  const foreignKeys = [{ columns: ["p"], references: "p" }];
  await schema.createTable("c", { columns: { p: int, n: int }, primaryKey: ["p", "n"], foreignKeys });
  await schema.setPrimaryKey("c", ["n"]);
  await schema.createIndex("c", { columns: ["p", "n"] });
  await schema.dropIndex("c", "c_p_n_idx");
  await schema.createIndex("c", { columns: ["p"], where: sql`n > 0` });
  await schema.createIndex("c", { columns: ["p", "n"], unique: true });
  await schema.dropColumn("c", "n");
  const { indexes, primaryKey } = await described("c");
  assert.deepEqual([indexes, primaryKey], [[], []]);
  await assert.rejects(rows("INSERT INTO c VALUES (1)"), /foreign key/);
  await schema.dropForeignKey("c", ["p"]);
  assert.doesNotMatch(await shown("c"), /KEY/);
});

onMySql("renames keep the keys, the checks and the computed columns", async ({ schema, rows, shown, described }) => {
  const state = { type: "enum", values: ["a", "😀"] } as const;
  await schema.createTable("p", {
    columns: { state, up: { ...state, nullable: true }, n: int, m: { ...int, computed: sql`n + 1` } },
    primaryKey: ["state"],
    foreignKeys: [{ columns: ["up"], references: "p", referencedColumns: ["state"] }],
    checks: { positive: sql`n > 0` },
  });
  await rows(
    `CREATE TABLE c (s varchar(255), CONSTRAINT c_s_fkey FOREIGN KEY (s) REFERENCES p (state) ON UPDATE CASCADE)
    COLLATE ${
      /COLLATE=(\w+)/.exec(await shown("p"))![1]
    }; INSERT INTO p (state, n) VALUES ('a', 1); INSERT INTO c VALUES ('a')`,
  );
  for (const [from, to] of [["state", "kind"], ["up", "over"], ["n", "count"]]) {
    await schema.renameColumn("p", from, to);
  }
  await schema.renameTable("p", "q");
  await schema.renameColumn("c", "s", "k");
  await schema.renameTable("c", "d");
  assert.deepEqual(await rows("UPDATE q SET kind = '😀'; SELECT k, m FROM d, q"), [{ k: "😀", m: 2 }]);
  await assert.rejects(rows("UPDATE q SET count = 0"), /positive/);
  const [q, d] = [await described("q"), await described("d")];
  assert.deepEqual(q.columns.flatMap((item) => item.enumCheck ?? []), ["q_kind_enum", "q_over_enum"]);
  assert.deepEqual(
    [...q.foreignKeys, ...d.foreignKeys].map((key) => [key.name, key.target.name, ...key.targetColumns]),
    [["q_over_fkey", "q", "kind"], ["d_k_fkey", "q", "kind"]],
  );
  assert.deepEqual([...q.indexes, ...d.indexes], []);
});

onMySql("a new column takes the collation of the text that it points at", async ({ schema, rows }) => {
  await rows("CREATE TABLE p (id varchar(5) PRIMARY KEY) CHARSET latin1; INSERT INTO p VALUES ('é')");
  await schema.createTable("c", { columns: { id } });
  await schema.addColumn("c", "p", { type: "varchar", length: 5 });
  await schema.addForeignKey("c", { columns: ["p"], references: "p" });
  await rows("INSERT INTO c (p) VALUES ('é')");
  await schema.alterColumn("c", "p", { type: "varchar", length: 5, nullable: true });
  await assert.rejects(rows("INSERT INTO c (p) VALUES ('x')"), /foreign key/);
});

onMySql("a dropped column takes along all that uses it", async (db) => {
  const { schema, rows, shown } = db;
  // Only MariaDB lets a column's own check name another column.
  const apart = await isMariaDb(db) ? "" : ",";
  await rows(`CREATE TABLE t (id int PRIMARY KEY, a varchar(9), b varchar(9)${apart} CHECK (b <> a), up int,
    FULLTEXT words (a, b), CONSTRAINT pair CHECK (a < b), FOREIGN KEY (up) REFERENCES t (id))`);
  await schema.dropColumn("t", "a");
  await schema.dropColumn("t", "up");
  assert.doesNotMatch(await shown("t"), /FULLTEXT|CHECK|FOREIGN|`up`/);
});

onMySql("a change that fails leaves its session checking foreign keys", async ({ adapter, rows }) => {
  await rows(`CREATE TABLE p (id int PRIMARY KEY);
    CREATE TABLE c (p int, CONSTRAINT c_p_fkey FOREIGN KEY (p) REFERENCES p (id), CONSTRAINT c_q_fkey FOREIGN KEY (p) REFERENCES p (id))`);
  await changeSchema(adapter as Adapter, async (locked) => {
    await assert.rejects(locked.schema.renameColumn("c", "p", "q"), { name: "DatabaseError" });
    await assert.rejects(locked.execute("INSERT INTO c VALUES (1)"), /foreign key/);
  });
});

onMySql("both ends of a key are renamed under partial indexes, and it still cascades", async ({ schema, rows }) => {
  await schema.createTable("p", {
    columns: { id: int, n: { ...int, nullable: true } },
    primaryKey: ["id"],
    indexes: [{ columns: ["id"], where: sql`n > 0` }],
  });
  await schema.createTable("c", {
    columns: { p: int, body: { type: "text" } },
    foreignKeys: [{ columns: ["p"], references: "p", onDelete: "CASCADE" }],
    indexes: [{ columns: ["p", "body"], unique: true, where: sql`p > 0` }],
  });
  await rows("INSERT INTO p (id) VALUES (1); INSERT INTO c VALUES (1, 'a')");
  await schema.renameColumn("p", "id", "code");
  await schema.renameColumn("c", "p", "owner");
  await schema.renameColumn("c", "body", "Body");
  await schema.renameTable("c", "d");
  await schema.renameTable("p", "q");
  await schema.alterColumn("d", "owner", { ...int, nullable: true });
  await schema.alterColumn("d", "Body", { type: "varchar" });
  await schema.alterColumn("q", "code", { ...int, defaultValue: 3 });
  assert.deepEqual(await rows("DELETE FROM q; SELECT * FROM d"), []);
});

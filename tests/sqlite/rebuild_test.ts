import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { MigrationError, OrmError, sql } from "../../mod.ts";
import { ensureLog } from "../../src/changes/capture.ts";
import { changeSchema } from "../../src/database/schema_lock.ts";
import { keyword } from "../../src/sql/expressions.ts";
import { refuses } from "../support/assertions.ts";
import { onSqlite } from "./support.ts";

const FAMILY = `
  CREATE TABLE parents (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT, boss INT REFERENCES parents ON DELETE CASCADE);
  CREATE TABLE children (parent INT REFERENCES parents (id) ON DELETE CASCADE);
  INSERT INTO parents VALUES (1, 'a', NULL), (2, 'b', 1);
  INSERT INTO children VALUES (1), (2);`;
const NAMED = { type: "text", nullable: true, defaultValue: "none" } as const;

onSqlite("rebuilding a parent keeps its children, and their keys go on working", FAMILY, async (db) => {
  await db.schema.alterColumn("parents", "name", NAMED);
  assert.deepEqual(await db.rows("SELECT * FROM children"), [[1], [2]]);
  await db.run("DELETE FROM parents WHERE id = 1");
  assert.deepEqual(await db.rows("SELECT parent FROM children UNION SELECT id FROM parents"), []);
});

onSqlite("a rebuild is refused in a transaction, where foreign keys stay on", FAMILY, async (db) => {
  await db.adapter.transaction(async (tx) => {
    await refuses(() => tx.schema.alterColumn("parents", "name", NAMED), MigrationError, /outside the transaction/);
    await tx.schema.addColumn("parents", "nick", NAMED);
  });
  assert.deepEqual(await db.rows("SELECT * FROM children"), [[1], [2]]);
  assert.deepEqual(await db.rows("SELECT nick FROM parents"), [["none"], ["none"]]);
});

onSqlite("a rebuild never hands out a deleted row's key again", FAMILY, async (db) => {
  for (const [deleted, next] of [["id = 2", 3], ["1", 4]]) {
    await db.run(`DELETE FROM parents WHERE ${deleted}`);
    await db.schema.addCheck("parents", `check_${next}`, sql`id > 0`);
    assert.deepEqual(await db.rows("INSERT INTO parents DEFAULT VALUES RETURNING id"), [[next]]);
  }
  assert.deepEqual(await db.rows("SELECT * FROM sqlite_sequence"), [["parents", 4]]);
});

const ODD = `CREATE TABLE "odd one" ( -- a comment, with (a bracket
  [the key] TEXT PRIMARY KEY ON CONFLICT REPLACE, /* why, and how */
  'code' VARCHAR(10) COLLATE NOCASE CONSTRAINT needed NOT NULL ON CONFLICT IGNORE UNIQUE DEFAULT 'x' CHECK (code <> '')
    REFERENCES codes (code) ON UPDATE SET DEFAULT ON DELETE SET NULL NOT DEFERRABLE, -- the last word
  loose,
  \`twice\` AS (loose * 2) VIRTUAL,
  UNIQUE (loose, code) CHECK (loose IS NOT 13),
  FOREIGN KEY (loose) REFERENCES codes (n) DEFERRABLE INITIALLY DEFERRED
) WITHOUT ROWID`;

onSqlite(
  "a rebuild changes nothing in the table's text but what was asked",
  `CREATE TABLE codes (code TEXT PRIMARY KEY, n INT UNIQUE); INSERT INTO codes VALUES ('x', 4); ${ODD};
  INSERT INTO "odd one" VALUES ('k', 'x', 4)`,
  async (db) => {
    await db.schema.alterColumn("odd one", "code", { type: "varchar", length: 20, nullable: true });
    const expected = ODD.replace("(10)", "(20)").replace(" CONSTRAINT needed NOT NULL ON CONFLICT IGNORE", "")
      .replace(" DEFAULT 'x'", "");
    assert.equal(await db.stored("odd one"), expected);
    await db.schema.dropForeignKey("odd one", ["code"]);
    await db.schema.dropForeignKey("odd one", ["loose"]);
    assert.equal(await db.stored("odd one"), expected.replace(/\s+REFERENCES.*NOT DEFERRABLE|,\s+FOREIGN.*/g, ""));
    assert.deepEqual(await db.rows(`SELECT * FROM "odd one"`), [["k", "x", 4, 8]]);
    await refuses(() => db.schema.setPrimaryKey("odd one", []), MigrationError, /WITHOUT ROWID/);
  },
);

onSqlite(
  "indexes, triggers, views and a full-text index outlive a rebuild",
  `CREATE TABLE notes (body TEXT, n INT CHECK (notes.n > 0));
  CREATE TABLE log (line TEXT);
  INSERT INTO notes (rowid, body, n) VALUES (7, 'apple', 1), (90, 'pear', 2);
  CREATE INDEX by_hand ON notes (lower(body) DESC, n) WHERE n > 1;
  CREATE VIEW bodies AS SELECT body FROM notes;
  CREATE VIRTUAL TABLE search USING fts5(body, content = notes);
  INSERT INTO search (search) VALUES ('rebuild');
  CREATE TRIGGER first AFTER INSERT ON Notes BEGIN INSERT INTO log VALUES ('first?'); END;
  CREATE TRIGGER second AFTER INSERT ON notes BEGIN INSERT INTO log VALUES ('second'); END;
  CREATE TEMP TRIGGER passing AFTER UPDATE ON notes BEGIN SELECT 1; END;
  CREATE TRIGGER elsewhere AFTER DELETE ON log BEGIN DELETE FROM notes; END;`,
  async (db) => {
    const others = `SELECT sql, 1 FROM sqlite_temp_schema UNION ALL
      SELECT sql, 0 FROM sqlite_schema WHERE name <> 'notes' AND tbl_name NOT GLOB 'rex_m*' ORDER BY 1`;
    const before = await db.rows(others);
    await db.schema.alterColumn("notes", "body", NAMED);
    assert.deepEqual(await db.rows(others), before);
    assert.deepEqual(await db.rows("SELECT rowid, body FROM search('pear')"), [[90, "pear"]]);
    await db.run("INSERT INTO notes (n) VALUES (3)");
    assert.deepEqual(await db.rows("SELECT * FROM log"), [["second"], ["first?"]]);
    await refuses(() => db.run("INSERT INTO notes (n) VALUES (0)"), OrmError, /check n > 0/);

    await db.schema.renameColumn("notes", "body", "words");
    await db.schema.renameTable("notes", "Notes");
    await db.schema.renameTable("Notes", "memos");
    assert.deepEqual(await db.rows("SELECT * FROM bodies"), [["apple"], ["pear"], ["none"]]);
    await db.run("DELETE FROM log");
    assert.deepEqual(await db.rows("SELECT * FROM memos"), []);
  },
);

onSqlite(
  "a conflict clause does not drop rows during a rebuild",
  `CREATE TABLE t (a TEXT UNIQUE ON CONFLICT REPLACE); INSERT INTO t VALUES ('1.0'), ('1')`,
  async (db) => {
    await refuses(() => db.schema.alterColumn("t", "a", { type: "float", nullable: true }), OrmError, /in t \(a\)/);
    assert.deepEqual(await db.rows("SELECT * FROM t"), [["1.0"], ["1"]]);
    assert.equal(await db.stored("rex_new_t"), undefined);
  },
);

onSqlite("a rebuild that stops at its rename leaves later renames whole", FAMILY, async (db) => {
  const table = await db.describe("parents");
  const stopped = changeSchema(db.adapter, async ({ dialect, rows }) => {
    const check = { name: "any", condition: keyword("1") };
    for (const statement of await dialect.alter.statements(rows, table, { kind: "addCheck", check })) {
      if (statement.texts[0].startsWith("ALTER")) throw new RangeError("stopped");
      await rows(statement);
    }
  });
  await refuses(() => stopped, RangeError);
  await db.schema.renameTable("parents", "elders");
  assert.match(await db.stored("children"), /elders/);
});

onSqlite("capture logs nothing of a rebuild, and goes on after it", FAMILY, async (db) => {
  const { dialect: { capture }, rows } = db.adapter;
  await ensureLog(db.adapter);
  await db.run("CREATE TRIGGER own AFTER INSERT ON parents BEGIN SELECT 1; END");
  await capture!.install(rows, { name: "parents" });
  await db.schema.addColumn("parents", "rank", { type: "integer" }, { fill: 5 });
  await db.schema.dropColumn("parents", "name");
  assert.equal(await capture!.state(rows, { name: "parents" }), "current");
  await db.run("INSERT INTO parents (rank) VALUES (6)");
  assert.deepEqual(await db.rows("SELECT new_row FROM rex_changes"), [[`[{"id":3,"boss":null,"rank":6}]`]]);
});

onSqlite(
  "a foreign key that rows break is refused",
  `CREATE TABLE p (id INT PRIMARY KEY); CREATE TABLE c (p INT); INSERT INTO p VALUES (1);
  INSERT INTO c VALUES (1), (NULL), (2), (3)`,
  async (db) => {
    const add = () => db.schema.addForeignKey("c", { columns: ["p"], references: "p" });
    await refuses(add, MigrationError, /no row of p matches 2 of its rows/);
    await db.run("DELETE FROM c WHERE p > 1");
    await add();
    await refuses(() => db.run("INSERT INTO c VALUES (2)"), OrmError, /FOREIGN KEY/i);
  },
);

onSqlite(
  "a STRICT table stays so, and says which types it takes",
  "CREATE TABLE t (a INT, b ANY) STRICT; INSERT INTO t VALUES (1, '007')",
  async (db) => {
    await refuses(() => db.schema.addColumn("t", "c", { type: "uuid", nullable: true }), MigrationError, /STRICT/);
    await db.schema.addColumn("t", "c", { type: "uuid", nullable: true, native: { sqlite: "TEXT" } });
    await db.schema.alterColumn("t", "a", { type: "text" });
    assert.match(await db.stored("t"), /STRICT$/);
    assert.deepEqual(await db.rows("SELECT * FROM t"), [["1", "007", null]]);
  },
);

onSqlite(
  "a UNIQUE constraint is renamed and dropped as an index",
  "CREATE TABLE t (a TEXT UNIQUE, b TEXT, c TEXT UNIQUE ON CONFLICT IGNORE, UNIQUE (b COLLATE NOCASE, a))",
  async (db) => {
    await db.schema.dropIndex("t", "t_a_key");
    await db.schema.renameIndex("t", "t_b_a_key", "pair");
    await refuses(() => db.schema.renameIndex("t", "t_c_key", "other"), MigrationError, /ON CONFLICT/);
    await db.schema.renameColumn("t", "c", "d");
    assert.deepEqual((await db.describe("t")).indexes.map(({ name }) => name), ["pair", "t_d_key"]);
    await db.run("INSERT INTO t (a, b) VALUES ('a', 'b'), ('a', 'c')");
    await refuses(() => db.run("INSERT INTO t (a, b) VALUES ('a', 'B')"), OrmError, /UNIQUE/i);
  },
);

onSqlite("text in double quotes, which older programs wrote, outlives a rebuild", "", async (db) => {
  const [[path]] = await db.rows("SELECT file FROM pragma_database_list");
  const older = new DatabaseSync(path as string, { enableDoubleQuotedStringLiterals: true });
  older.exec(`CREATE TABLE t (a TEXT CHECK ("a" IN ("x", "y"))); CREATE UNIQUE INDEX one ON t (a) WHERE a = "x"`);
  older.close();
  await db.schema.alterColumn("t", "a", { type: "text" });
  await db.run("INSERT INTO t VALUES ('x'), ('y'), ('y')");
  await refuses(() => db.run("INSERT INTO t VALUES ('x')"), OrmError, /unique/);
  await refuses(() => db.run("INSERT INTO t VALUES ('z')"), OrmError, /check/);
});

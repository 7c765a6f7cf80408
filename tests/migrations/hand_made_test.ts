import assert from "node:assert/strict";
import { ManyToOne, MigrationError, PrimaryKey, sql } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { stepWarnings } from "../../src/migrations/diff/verdict.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { generate, type Loose, migrate, model, planFor, runnerOf, schemaOf } from "../support/evolving.ts";

const TEXT = { type: "varchar", length: 20, nullable: true } as const;
const allow = { allow: true };

function trigger(db: TestDatabase, table: string, statement: string) {
  const head = `CREATE TRIGGER noted AFTER INSERT ON ${table} FOR EACH ROW`;
  return db.adapter.execute(db.pick({
    sqlite: `${head} BEGIN ${statement}; END`,
    mysql: `${head} ${statement}`,
    postgres: `CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NEW; END $$;
      ${head} EXECUTE FUNCTION noted()`,
  }));
}

async function warningsFor(db: TestDatabase, models: Loose[]) {
  return (await stepWarnings(asAdapter(db.adapter), (await planFor(db, models)).steps, "")).join("\n");
}

onEveryDatabase("a foreign key that is made again keeps its name, ON UPDATE and DEFERRABLE", async (db) => {
  const blog = (type: "integer" | "bigint", onDelete?: "CASCADE") => {
    const User = model("users", { id: PrimaryKey({ type }) });
    return [User, model("posts", { author: ManyToOne(() => User, { onDelete }) })];
  };
  await db.sync(...blog("integer"));
  const key = { columns: ["author_id"], references: "users" };
  const add = (more: object) => db.adapter.schema.addForeignKey("posts", untyped({ ...key, ...more }));
  await db.adapter.schema.dropForeignKey("posts", key.columns);
  await refuses(() => add({ onUpdate: "CASCADE; --" }), MigrationError, /onUpdate is one of/);
  await refuses(() => add({ deferrable: true }), MigrationError, /DEFERRED or IMMEDIATE/);
  await add({ name: "written_by", onUpdate: "CASCADE", deferrable: "DEFERRED" });
  await migrate(db, blog("bigint"));
  await migrate(db, blog("bigint", "CASCADE"));
  const [{ foreignKeys: [{ name, deferrable }] }] = await schemaOf(db);
  assert.deepEqual([name, deferrable], ["written_by", db.kind === "mysql" ? undefined : "DEFERRED"]);
  await db.adapter.execute("INSERT INTO users VALUES (1); INSERT INTO posts VALUES (1, 1); UPDATE users SET id = 2");
  assert.equal((await db.adapter.execute("SELECT id FROM posts WHERE author_id = 2")).rows.length, 1);
});

onEveryDatabase("an index that no model could declare is listed, and keeps its column from a drop", async (db) => {
  const posts = [model("posts", { title: TEXT, note: TEXT })];
  await db.sync(...posts);
  const indexes = db.pick({
    sqlite: ["INDEX i0 ON posts (lower(note))"],
    mysql: ["FULLTEXT INDEX i0 ON posts (title, note)"],
    postgres: [
      "INDEX i0 ON posts (lower(note))",
      "INDEX i1 ON posts USING hash (note)",
      "INDEX i2 ON posts (id) INCLUDE (note)",
    ],
  });
  for (const index of indexes) await db.adapter.execute(`CREATE ${index}`);
  assert.deepEqual((await planFor(db, posts)).leftAlone.toSorted(), indexes.map((_, i) => `the index i${i} on posts`));
  const { obstacles } = await planFor(db, [model("posts", { title: TEXT })]);
  assert.deepEqual(obstacles.map((text) => /because (\w+) uses it/.exec(text)?.[1]), indexes.map((_, i) => `i${i}`));
});

onEveryDatabase("a table's drop names what goes with it, and waits for a view that reads it", async (db) => {
  const Post = model("posts", { tags: TEXT });
  await db.sync(Post, model("tags", { name: TEXT }));
  await trigger(db, "tags", "DELETE FROM posts");
  await db.adapter.execute(`CREATE INDEX by_name ON tags (name); CREATE VIEW labels AS SELECT id, tags FROM posts;
    CREATE VIEW pairs AS SELECT name FROM posts, tags`);
  await refuses(() => generate(db, [Post]), MigrationError, /0 rows, and .* the index by_name, the trigger noted\./);
  await refuses(() => generate(db, [Post], allow), MigrationError, /table tags, but the view pairs reads it/);
  await db.adapter.execute("DROP VIEW pairs");
  assert.equal(await warningsFor(db, [Post]), "");
  assert.equal((await generate(db, [Post], allow)).length, 1);
});

onEveryDatabase("a rename or a drop warns of the triggers and views that it may break", async (db) => {
  const [Post, Audit] = [model("posts", { title: TEXT, note: TEXT }), model("audit", { line: TEXT })];
  await db.sync(Post, Audit);
  await trigger(db, "posts", "INSERT INTO audit (line) VALUES (NEW.title)");
  await db.adapter.execute("CREATE VIEW titles AS SELECT title FROM posts");
  const broken = (text: string) => [...text.matchAll(/may break the (\w+ \w+)/g)].map(([, name]) => name);
  const expected = async (models: Loose[]) => broken(await warningsFor(db, models));
  assert.deepEqual(await expected([model("posts", { title: TEXT }), Audit]), []);
  assert.deepEqual(await expected([model("posts", { note: TEXT }), Audit]), ["trigger noted", "view titles"]);
  assert.deepEqual(await expected([Post]), ["trigger noted"]);
  const Log = model("log", { line: TEXT }, { renamedFrom: "audit" });
  assert.deepEqual(await expected([Post, Log]), db.kind === "sqlite" ? [] : ["trigger noted"]);

  const renamed = [model("posts", { heading: { ...TEXT, renamedFrom: "title" }, note: TEXT }), Audit];
  const unfollowing = db.pick({ sqlite: [], postgres: ["trigger noted"], mysql: ["trigger noted", "view titles"] });
  assert.deepEqual(await expected(renamed), unfollowing);
  await generate(db, renamed);
  let printed = "";
  await runnerOf(db, (line) => printed += line).up();
  assert.deepEqual(broken(printed), unfollowing);
});

onEveryDatabase(
  "a model's view stays when its table gains a column, and is not remade under a hand-made one",
  async (db) => {
    const shop = (members: Parameters<typeof model>[1]) => [
      model("items", members),
      model("totals", {}, { view: sql`SELECT id, count(*) * 2 AS n FROM items GROUP BY id` }),
      model("everything", {}, { view: sql`SELECT * FROM items` }),
    ];
    await db.sync(...shop({}));
    await db.adapter.execute("CREATE VIEW report AS SELECT n FROM totals");
    const text = await migrate(db, shop({ note: TEXT }));
    assert.match(text, /dropView\("everything"\)/);
    assert.doesNotMatch(text, /totals/);
    await refuses(() => generate(db, shop({}), allow), MigrationError, /view totals, but the view report reads it/);
  },
);

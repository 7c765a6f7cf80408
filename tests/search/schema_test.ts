import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import {
  type ColumnOptions,
  MigrationError,
  type ModelClass,
  type ModelOptions,
  PrimaryKey,
  sql,
  syncSchema,
} from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { inEmptyDatabase } from "../support/baselines.ts";
import { cli, succeeds } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { assertAgree, generate, migrate, model, modelOf, planFor, runnerOf } from "../support/evolving.ts";
import { firsts } from "../support/migrations.ts";
import { initProject } from "../support/projects.ts";

const TEXT = { type: "text", nullable: true } as const;
const count = (Class: ModelClass, text: string) => Class.query().search(text).count();

onEveryDatabase("migrations create, keep, change and drop a search index", async (db) => {
  let Post = model("posts", { title: { type: "varchar" }, body: TEXT });
  await migrate(db, [Post]);
  await Post.createMany([{ title: "tea", body: "milk" }, { title: "coffee", body: "sugar" }]);
  await db.adapter.schema.installCapture("posts");
  let round = 0;
  const evolve = async (table: string, members: Record<string, ColumnOptions>, options: ModelOptions) => {
    Post = model(table, members, options);
    const text = await migrate(db, [Post], { allow: true, online: round === 0 });
    await Post.create({ [Object.keys(members)[0]]: `new${++round}` });
    assert.deepEqual([await count(Post, "tea"), await count(Post, `new${round}`)], [1, 1]);
    assert.deepEqual((await planFor(db, [Post])).leftAlone, []);
    return text;
  };
  const search = { fields: { title: 2, body: 1 } };
  const created = await evolve("posts", { title: { type: "varchar" }, body: TEXT }, { search });
  assert.match(created, /columns: \["title", "body"\],\s+search: true/);
  await evolve("posts", { title: { type: "text", defaultValue: "x" }, body: TEXT }, { search });
  const checks = { positive: sql`2 > 1` };
  await evolve("posts", { title: { type: "text" }, body: TEXT, extra: TEXT }, { search, checks });
  const renamed = await evolve('Odd "notes`', { "Head line": { type: "text", renamedFrom: "title" }, body: TEXT }, {
    renamedFrom: "posts",
    search: { fields: { "Head line": 1, body: 5 } },
  });
  assert.doesNotMatch(renamed, /createIndex/);
  assert.equal(await count(Post, "milk"), 1);
  const members = { "Head line": { type: "text" } } as const;
  await evolve('Odd "notes`', members, { search: { fields: { "Head line": 1 } } });
  assert.equal(await count(Post, "milk"), 0);
  await evolve('Odd "notes`', members, { search: { fields: { "Head line": 1 }, language: "english" } });
  await migrate(db, [model('Odd "notes`', members)]);
  await migrate(db, [Post]);
  await migrate(db, [], { allow: true });
  if (db.kind !== "sqlite") return;
  assert.deepEqual(await firsts(db.adapter, "SELECT name FROM sqlite_schema WHERE name LIKE 'rex_search%'"), []);
});

onEveryDatabase("a search index follows a change of key, and goes with a column that the builder drops", async (db) => {
  const options = { search: { fields: { title: 1, body: 1 } } };
  const members = { title: TEXT, body: TEXT, part: { type: "integer" } } as const;
  const Before = model("parts", { ...members, id: PrimaryKey({ type: "uuid" }) }, options);
  await db.sync(Before);
  await Before.createMany(["one", "two", "three"].map((title, part) => ({ title, part })));
  const After = modelOf<{ part: number }>(
    "parts",
    { ...members, id: PrimaryKey({ type: "uuid" }), part: PrimaryKey({ type: "integer" }) },
    options,
  );
  await syncSchema(db.adapter, [After], { allowDataLoss: true });
  await assertAgree(db, [After]);
  await After.where({ part: 0 }).delete();
  await After.where({ part: 1 }).update({ part: 7 });
  if (db.kind === "sqlite") await db.adapter.execute("VACUUM");
  assert.deepEqual(await After.query().search("one or two").pluck("part"), [7]);
  assert.deepEqual(await After.query().search("-two").pluck("part"), [2]);

  const { schema } = db.adapter;
  await refuses(() => schema.createIndex("parts", { columns: ["title"], search: true }), MigrationError, /already/);
  await refuses(() => schema.renameIndex("parts", "parts_search", "other"), MigrationError, /takes its name/);
  await schema.dropColumn("parts", "body");
  await db.adapter.execute("UPDATE parts SET title = 'four'");
  await db.sync(After);
  assert.equal(await count(After, "four"), 2);
});

onEveryDatabase("a dry run shows a search index through a rename, and changes nothing", async (db) => {
  const search = { fields: { title: 1 } };
  await generate(db, [model("posts", { title: TEXT }, { search })]);
  await runnerOf(db).up();
  await generate(db, [
    model("posts", { name: { ...TEXT, renamedFrom: "title" } }, { search: { fields: { name: 1 } } }),
  ]);
  await runnerOf(db).down();
  const lines: string[] = [];
  await runnerOf(db, (line) => lines.push(line)).up({ dryRun: true });
  assert.match(lines.join("\n"), /(fts5|USING gin|FULLTEXT)[^]*RENAME COLUMN/);
  assert.equal(await db.adapter.schema.hasTable("posts"), false);
});

onEveryDatabase("another program's writes are found, and a lost trigger is put back", async (db) => {
  const Tag = modelOf<{ label: string }>("tags", { id: PrimaryKey({ type: "varchar" }), label: TEXT }, {
    search: { fields: { label: 1 } },
  });
  await db.sync(Tag);
  const other = new DatabaseSync(join(db.folder, "test.db"));
  try {
    other.exec(`INSERT INTO tags VALUES ('1', 'red'), ('01', 'green'); REPLACE INTO tags VALUES ('1', 'blue')`);
    assert.deepEqual(await Tag.query().search("red or blue").pluck("label"), ["blue"]);
    assert.equal(await count(Tag, "red"), 0);
    other.exec(`DROP TRIGGER rex_search_tags_update; UPDATE tags SET label = 'pink' WHERE id = '01'`);
  } finally {
    other.close();
  }
  await db.sync(Tag);
  assert.deepEqual(await Tag.query().search("pink").pluck("label"), ["pink"]);
}, { only: "sqlite" });

onEveryDatabase("db:pull, a baseline and a diagram show a search index as that, and none of its parts", async (db) => {
  await initProject(db.folder);
  const run = (...args: string[]) => succeeds(cli(db.folder, [...args, "--url", db.url]));
  await db.adapter.schema.createTable("posts", {
    columns: { id: { type: "integer", generated: true }, title: TEXT, body: TEXT },
    indexes: [{ columns: ["title", "body"], search: { language: "english" } }],
  });
  await run("db:pull");
  assert.deepEqual([...Deno.readDirSync(join(db.folder, "models"))].map(({ name }) => name), ["post.ts"]);
  const pulled = Deno.readTextFileSync(join(db.folder, "models", "post.ts"));
  assert.match(pulled, /search: \{ fields: \{ title: 1, body: 1 \}, language: "english" \}/);
  assert.doesNotMatch(pulled + await run("schema:diagram"), /rex_/);
  await run("migration:init");
  await inEmptyDatabase(db, async (other) => {
    await succeeds(cli(db.folder, ["migrate:up", "--url", other.url]));
    assert.doesNotMatch(await succeeds(cli(db.folder, ["migrate:check", "--url", other.url])), /_search/);
  });
});

onEveryDatabase("a search index follows a key that ignores case, and changes only in case", async (db) => {
  await db.adapter.execute("CREATE TABLE tags (id TEXT COLLATE NOCASE PRIMARY KEY, label TEXT)");
  await db.adapter.schema.createIndex("tags", { columns: ["label"], search: true });
  const Tag = model("tags", { id: PrimaryKey({ type: "text" }), label: TEXT }, { search: { fields: { label: 1 } } });
  await db.adapter.execute(
    "INSERT INTO tags VALUES ('a', 'red'); UPDATE tags SET id = 'A'; UPDATE tags SET label = 'blue'",
  );
  assert.deepEqual([await count(Tag, "red"), await count(Tag, "blue")], [0, 1]);
}, { only: "sqlite" });

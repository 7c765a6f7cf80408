import assert from "node:assert/strict";
import { join } from "node:path";
import { sql } from "../../mod.ts";
import { AWKWARD, dumpOf } from "../support/awkward_schemas.ts";
import { baselineOf, inEmptyDatabase, rebuildsAlike } from "../support/baselines.ts";
import { CLI, cli, startServer, succeeds, writeFiles } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { initProject } from "../support/projects.ts";

const id = { type: "integer", generated: true } as const;

onEveryDatabase("a baseline rebuilds an awkward schema, and its down removes it", async (db) => {
  await db.adapter.execute(AWKWARD[db.kind]);
  await initProject(db.folder);
  await succeeds(cli(db.folder, ["db:pull", "--url", db.url]));
  assert.match(await succeeds(cli(db.folder, ["migration:init", "--url", db.url])), /It leaves out: rows; /);
  await rebuildsAlike(db);
});

onEveryDatabase("the baseline of a plain schema is builder calls, which run on another database", async (db) => {
  const { schema } = db.adapter;
  await schema.createTable("authors", {
    columns: {
      id,
      name: { type: "varchar", length: 40, defaultValue: "?" },
      kind: { type: "enum", values: ["a", "b"] },
      doc: { type: "json", nullable: true },
      joined: { type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" },
      best_id: { type: "integer", nullable: true },
    },
    indexes: [{ columns: ["name"], unique: true }, { columns: ["best_id"] }],
  });
  await schema.createTable("books", {
    columns: { id, author_id: { type: "integer" } },
    foreignKeys: [{ columns: ["author_id"], references: "authors", onDelete: "CASCADE" }],
    indexes: [{ columns: ["author_id"] }],
    checks: { real_author: sql`author_id > 0` },
  });
  await schema.addForeignKey("authors", { columns: ["best_id"], references: "books" });
  await initProject(db.folder);
  await succeeds(cli(db.folder, ["migration:init", "--url", db.url]));
  assert.doesNotMatch(baselineOf(db), /execute|adopt/);
  assert.match(baselineOf(db), /kind: { type: "enum", values: \["a", "b"\] }/);
  await rebuildsAlike(db);
  await succeeds(cli(db.folder, ["migrate:up", "--url", "sqlite:other.db"]));
});

onEveryDatabase("a baseline leaves out capture, and adopts only what the models declare", async (db) => {
  await db.adapter.execute(`CREATE TABLE notes (id integer PRIMARY KEY, title varchar(9), legacy varchar(9));
    CREATE INDEX by_legacy ON notes (legacy); CREATE TABLE theirs (id integer)`);
  const model = (members: string) => ({
    "models/note.ts": `import { BaseModel, Column, Model, PrimaryKey } from "@rex/orm";
      @Model({ tableName: "notes" }) export class Note extends BaseModel {
        @PrimaryKey({ type: "integer", generated: ${db.kind === "sqlite"} }) id!: number; ${members} }`,
  });
  await initProject(db.folder);
  await writeFiles(db.folder, model(`@Column({ type: "varchar", length: 9, nullable: true }) title!: string | null;`));
  await (await startServer(db.folder, ["run", "-A", CLI, "serve", "--port", "0", "--url", db.url])).stop();
  assert.ok(await db.adapter.schema.hasTable("rex_changes"));
  await succeeds(cli(db.folder, ["migration:init", "--url", db.url]));
  assert.doesNotMatch(baselineOf(db), /rex_|adopt\("theirs/);
  assert.match(baselineOf(db), /adopt\("notes", { except: \["legacy", "by_legacy"\] }\)/);

  await writeFiles(db.folder, model(""));
  await succeeds(cli(db.folder, ["migration:generate", "shrink", "--allow-data-loss", "--url", db.url]));
  await succeeds(cli(db.folder, ["migrate:up", "--url", db.url]));
  const has = (column: string) => db.adapter.schema.hasColumn("notes", column);
  assert.deepEqual([await has("title"), await has("legacy")], [false, true]);
});

onEveryDatabase("migration:init refuses an empty database, and one that has migrations", async (db) => {
  const refusal = async (url = db.url) => {
    const { code, err } = await cli(db.folder, ["migration:init", "--url", url]);
    assert.equal(code, 1);
    return err;
  };
  await initProject(db.folder);
  assert.match(await refusal(), /is empty.*migration:generate/);
  await db.adapter.execute("CREATE TABLE notes (id integer)");
  const before = await dumpOf(db);
  await succeeds(cli(db.folder, ["migration:init", "--url", db.url]));
  assert.deepEqual(await dumpOf(db), before);
  await inEmptyDatabase(db, async (other) => assert.match(await refusal(other.url), /must be the first.*migrate:mark/));
  await Deno.remove(join(db.folder, "migrations"), { recursive: true });
  assert.match(await refusal(), /has already run \d+_baseline/);
});

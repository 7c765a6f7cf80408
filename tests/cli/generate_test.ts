import assert from "node:assert/strict";
import { join } from "node:path";
import { CLI, cli, deno, succeeds, writeFiles } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { initProject, makeProject, readFiles } from "../support/projects.ts";

function models(members: string, options = "") {
  return {
    "models/post.ts": `import { BaseModel, Column, field, Model, PrimaryKey, sql } from "@rex/orm";
      @Model({ tableName: "posts", ${options} })
      export class Post extends BaseModel { ${members} }`,
  };
}

const FIRST = models(
  `@PrimaryKey() id!: number;
  @Column({ type: "varchar", length: 20, defaultValue: "\\\`\${x}\\\` \\"it's\\"" }) title!: string;
  @Column({ type: "enum", values: ["draft", "live"], defaultValue: "draft" }) state!: string;
  @Column({ type: "boolean", defaultValue: false }) isPinned!: boolean;
  @Column({ type: "text", array: true, defaultValue: [] }) tags!: string[];
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" }) createdAt!: Date;`,
  `indexes: [{ fields: ["title"], unique: true, where: { isPinned: true } }],
  checks: { titled: sql\`\${field("title")} <> \${""}\` }`,
);
const SECOND = models(
  `@PrimaryKey({ type: "bigint", generated: true }) id!: bigint;
  @Column({ type: "text", renamedFrom: "title" }) heading!: string;
  @Column({ type: "enum", values: ["draft", "live", "gone"] }) state!: string;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" }) createdAt!: Date;`,
);

/** Gives the migration files as they are after each of the two steps. */
async function generateOnSqlite() {
  await using project = await makeProject({ ...FIRST, "config/default.json": `{ "url": "sqlite:./dev.db" }` });
  const local = (...args: string[]) => deno(project.path, ["run", "--allow-read", "--allow-write", CLI, ...args]);

  assert.match(
    await succeeds(local("migration:generate", "first")),
    /Wrote migrations.\d{14}_first\.ts\n.*create the table posts/,
  );
  const pending = await local("migration:generate", "again");
  assert.deepEqual([pending.code, /pending:\n.*_first/.test(pending.err)], [1, true]);
  await succeeds(local("migrate:up"));
  const first = readFiles(project.path, "migrations");

  await writeFiles(project.path, SECOND);
  const refused = await local("migration:generate", "second");
  assert.deepEqual([refused.code, /Dropping posts\.tags[^]*--allow-data-loss/.test(refused.err)], [1, true]);
  await succeeds(local("migration:generate", "second", "--allow-data-loss"));
  for (const command of [["fmt", "--check"], ["lint"], ["check"]]) await project.deno([...command, "migrations"]);
  return { first, second: readFiles(project.path, "migrations") };
}

let generated: ReturnType<typeof generateOnSqlite> | undefined;

onEveryDatabase("migrations that were generated on SQLite run on every database", async (db) => {
  const { first, second } = await (generated ??= generateOnSqlite());
  await initProject(db.folder, { ...FIRST, ...first });
  const there = (...args: string[]) => cli(db.folder, [...args, "--url", db.url]);
  await succeeds(there("migrate:up"));
  await db.adapter.execute("INSERT INTO posts (title) VALUES ('Tea')");

  await writeFiles(db.folder, SECOND);
  const behind = await there("migrate:check");
  assert.deepEqual([behind.code, /rename the column posts\.title to heading/.test(behind.out)], [1, true]);
  await writeFiles(db.folder, second);
  assert.match(await succeeds(there("migrate:up", "--dry-run")), /ALTER TABLE/);
  await succeeds(there("migrate:up"));
  assert.match(await succeeds(there("migrate:check")), /No difference/);
  assert.deepEqual((await db.adapter.execute("SELECT heading FROM posts")).rows, [{ heading: "Tea" }]);

  await succeeds(there("migrate:down"));
  await writeFiles(db.folder, FIRST);
  await succeeds(there("migrate:check"));
  assert.equal([...Deno.readDirSync(join(db.folder, "migrations"))].length, 2);
});

onEveryDatabase("db:push changes the database, and loses data only with consent", async (db) => {
  await initProject(db.folder, FIRST);
  const run = (...args: string[]) => cli(db.folder, [...args, "--url", db.url]);
  assert.match(await succeeds(run("db:push")), /^Database: .*\n.*create the table posts/);
  assert.match(await succeeds(run("migration:generate", "none")), /nothing to generate/);
  await db.adapter.execute("INSERT INTO posts (title) VALUES ('Tea')");
  await writeFiles(db.folder, SECOND);
  const refused = await run("db:push");
  assert.deepEqual([refused.code, /in 1 row[^]*--allow-data-loss/.test(refused.err)], [1, true]);
  await succeeds(run("db:push", "--allow-data-loss"));
  await db.adapter.execute("ALTER TABLE posts ADD COLUMN stray integer");
  const drifted = await run("migrate:check");
  assert.deepEqual([drifted.code, /posts\.stray is in no model/.test(drifted.out)], [1, true]);
});

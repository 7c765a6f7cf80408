import assert from "node:assert/strict";
import { ManyToOne, sql } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { stepWarnings } from "../../src/migrations/diff/verdict.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { assertAgree, generate, migrate, model, planFor, runnerOf } from "../support/evolving.ts";

const User = model("users");
const loose = [
  User,
  model("posts", {
    views: { type: "integer", nullable: true },
    authorId: { type: "integer", nullable: true },
    state: { type: "text" },
  }),
];
const strict = [
  User,
  model("posts", {
    views: { type: "integer", unique: true },
    authorId: { type: "integer", nullable: true },
    author: ManyToOne(() => User, { index: false }),
    state: { type: "enum", values: ["new"] },
    note: { type: "text", nullable: true },
  }, { checks: { counted: sql`views >= 0` } }),
];

onEveryDatabase("steps that block a large table are warned of, when generated and when run", async (db) => {
  await migrate(db, loose);
  const warnings = async (models = strict) =>
    await stepWarnings(asAdapter(db.adapter), (await planFor(db, models)).steps, "Go online.");
  assert.deepEqual(await warnings(), []);
  await db.adapter.execute("INSERT INTO posts (views, state) SELECT n, 'new' FROM generate_series(1, 50000) n");
  assert.deepEqual((await warnings()).map((text) => /while this (.*)\. Go online\./.exec(text)?.[1]), [
    "checks every row's views",
    "checks every row's state",
    "builds the index posts_views_key",
    "validates the check counted",
    "validates the foreign key posts_authorId_fkey",
  ]);
  const wide = model("posts", {
    views: { type: "bigint", nullable: true },
    authorId: { type: "integer", nullable: true },
    state: { type: "text" },
  });
  assert.match((await warnings([User, wide])).join(), /rewrites the table for views.*quiet time/);

  await generate(db, strict, { allow: true });
  const lines: string[] = [];
  await runnerOf(db, (line) => lines.push(line)).up();
  assert.equal(lines.filter((line) => /writes are blocked.*online: true/.test(line)).length, 5);
}, { only: "postgres" });

onEveryDatabase("the online form runs on every database", async (db) => {
  await migrate(db, loose);
  await db.adapter.execute("INSERT INTO posts (views, state) VALUES (1, 'new')");
  const sent = await db.statements(() => migrate(db, strict, { allow: true, online: true }));
  const count = (pattern: RegExp) => sent.filter((text) => pattern.test(text)).length;
  // Each ran twice, with a down between.
  assert.deepEqual(
    [count(/INDEX CONCURRENTLY/), count(/VALIDATE CONSTRAINT/)],
    db.kind === "postgres" ? [2, 8] : [0, 0],
  );
});

onEveryDatabase("a concurrent index that failed is built on the next try", async (db) => {
  await migrate(db, loose);
  await db.adapter.execute("INSERT INTO posts (views, state) VALUES (1, 'new'), (1, 'new')");
  const [, online] = await generate(db, strict, { allow: true, online: true });
  assert.match(online, /transaction: false/);
  await assert.rejects(runnerOf(db).up(), /posts_views_key/);
  await assert.rejects(runnerOf(db).up({ resume: true }), /posts_views_key/);
  await db.adapter.execute("UPDATE posts SET views = id");
  await runnerOf(db).up({ resume: true });
  await assertAgree(db, strict);
}, { only: "postgres" });

onEveryDatabase("an online index is taken as built only if its condition is the same", async ({ adapter }) => {
  await adapter.execute("CREATE TABLE posts (views integer, state text)");
  const build = (state: string) =>
    adapter.schema.createIndex("posts", { columns: ["views"], unique: true, where: sql`state = ${state}` }, {
      online: true,
    });
  await build("new");
  await build("new");
  await assert.rejects(build("old"), /"posts_views_partial_key" already exists/);
}, { only: "postgres" });

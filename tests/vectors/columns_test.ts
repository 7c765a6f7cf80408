import assert from "node:assert/strict";
import { join } from "node:path";
import { ConfigError, MigrationError, ModelError, oneOf, syncSchema } from "../../mod.ts";
import { issuesFrom, refuses, untyped } from "../support/assertions.ts";
import { cli, deno, succeeds } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { migrate, model, modelOf, planFor } from "../support/evolving.ts";
import { firsts } from "../support/migrations.ts";
import { initProject, makeProject } from "../support/projects.ts";
import { onVectorEngines } from "./engines.ts";

const VECTOR = { type: "vector", dimensions: 3 } as const;
const Item = modelOf<{ embedding: number[] }>("items", { embedding: VECTOR });

onVectorEngines("a vector is checked, kept as 32-bit floats, and seen to change in place", async (db) => {
  await db.sync(Item);
  await Item.create({ embedding: [0.1, -3e38, 1 / 3] });
  const item = await Item.query().firstOrFail();
  assert.deepEqual(item.toJSON(), { id: 1, embedding: [0.1, -3e38, 0.33333334] });
  assert.deepEqual(await db.statements(() => item.save()), []);
  item.embedding[1] = 2;
  await item.save();
  const stored = [0.1, 2, 1 / 3];
  assert.deepEqual(await Item.where({ embedding: stored }).pluck("embedding"), [[0.1, 2, 0.33333334]]);
  assert.equal(await Item.where({ embedding: oneOf([stored, [1, 1, 1]]) }).count(), 1);
  for (const embedding of [[1, 2], [1, 2, Infinity], [1, 2, null], "[1,2,3]"]) {
    assert.match((await issuesFrom(Item.create(untyped({ embedding })))).join(), /^embedding: .*a list of 3 numbers/);
  }
});

onVectorEngines("migrations create, change and drop vectors and their indexes", async (db) => {
  const indexed = (nearest: "l2" | "innerProduct", field = "embedding") => ({
    indexes: [{ fields: [field], nearest }],
  });
  await migrate(db, [model("items")]);
  await model("items").create({});
  const embedding = { ...VECTOR, defaultValue: [0.1, 0, 1 / 3] };
  assert.match(await migrate(db, [model("items", { embedding }, indexed("l2"))]), /dimensions: 3[^]*nearest: "l2"/);
  await migrate(db, [model("items", { embedding: VECTOR }, indexed("innerProduct"))], { online: true });
  const Renamed = modelOf<{ at: number[] }>("things", { at: { ...VECTOR, renamedFrom: "embedding" } }, {
    ...indexed("innerProduct", "at"),
    renamedFrom: "items",
  });
  assert.doesNotMatch(await migrate(db, [Renamed]), /createIndex/);
  assert.deepEqual(await Renamed.query().nearest("at", [1, 1, 1]).limit(1).pluck("at"), [[0.1, 0, 0.33333334]]);
  assert.deepEqual((await planFor(db, [Renamed])).leftAlone, []);

  const Wider = model("things", { at: { ...VECTOR, dimensions: 4 } }, indexed("innerProduct", "at"));
  await refuses(() => syncSchema(db.adapter, [Wider], { allowDataLoss: true }), MigrationError, /4 numbers/);
  await Renamed.query().delete({ all: true });
  await migrate(db, [Wider], { allow: true });
  await Wider.create({ at: [1, 2, 3, 4] });
  await migrate(db, [model("things")], { allow: true });
});

onVectorEngines("a column of text becomes a vector, and back", async (db) => {
  const AsText = model("items", { embedding: { type: "text" } });
  await migrate(db, [AsText]);
  await AsText.create({ embedding: "[1, 2, 0.5]" });
  await migrate(db, [Item], { allow: true });
  assert.deepEqual(await Item.query().nearest("embedding", [1, 1, 1]).pluck("embedding"), [[1, 2, 0.5]]);
});

onVectorEngines("db:pull declares a vector and its index", async (db) => {
  await initProject(db.folder);
  await db.adapter.schema.createTable("items", {
    columns: { id: { type: "integer", generated: true }, embedding: VECTOR },
    indexes: [{ columns: ["embedding"], nearest: "cosine" }],
  });
  for (const command of ["db:pull", "migrate:check"]) await succeeds(cli(db.folder, [command, "--url", db.url]));
  assert.match(
    Deno.readTextFileSync(join(db.folder, "models", "item.ts")),
    /nearest: "cosine"[^]*type: "vector", dimensions: 3 \}\)\s+embedding!: number\[\];/,
  );
});

onEveryDatabase("a database without vectors refuses them before it changes anything", async (db) => {
  if (db.kind === "postgres") {
    // The server may have the extension, so this hides it from the one connection.
    await db.adapter.execute(`CREATE TEMP TABLE pg_available_extensions (name text, installed_version text)`);
  }
  const fix = db.kind === "mysql" ? /Use PostgreSQL with pgvector, or SQLite/ : /Install pgvector/;
  await refuses(() => db.sync(model("others"), Item), ConfigError, fix);
  await refuses(() => db.adapter.schema.createTable("items", { columns: { embedding: VECTOR } }), ConfigError, fix);
  assert.equal(await db.adapter.schema.hasTable("others"), false);
  await db.sync(model("items", { embedding: { type: "text" } }));
  await assert.rejects(Item.query().nearest("embedding", [1, 2, 3]).all(), fix);
  assert.deepEqual(await firsts(db.adapter, "SELECT id FROM items"), []);
}, { config: { poolSize: 1 }, skip: { sqlite: "SQLite has vectors" } });

Deno.test("on SQLite, only a distance needs --allow-ffi", async () => {
  await using project = await makeProject({
    "main.ts": `import { BaseModel, Column, DatabaseFactory, Model, PrimaryKey, syncSchema } from "@rex/orm";
      @Model({ tableName: "items" })
      class Item extends BaseModel {
        @PrimaryKey() id!: number;
        @Column({ type: "vector", dimensions: 2 }) at!: number[];
      }
      const adapter = DatabaseFactory.createAdapter("sqlite::memory:");
      await adapter.connect();
      await syncSchema(adapter, [Item]);
      await Item.create({ at: [1, 2] });
      console.log(JSON.stringify(await Item.query().pluck("at")));
      console.log(await Item.query().nearest("at", [1, 1]).pluck("id").then(String, (error) => error.message));`,
  });
  const run = (...flags: string[]) => succeeds(deno(project.path, ["run", "--no-prompt", ...flags, "main.ts"]));
  assert.match(await run(), /\[\[1,2\]\]\n.*sqlite-vec.*--allow-ffi/);
  assert.match(await run("--allow-ffi", "--allow-read"), /\[\[1,2\]\]\n1\b/);
});

onEveryDatabase("a vector that is declared wrongly is refused with its fix", async (db) => {
  const declaring = (embedding: object, options = {}) => () =>
    db.sync(model("wrong", { embedding: { ...VECTOR, ...embedding } }, options));
  const indexes = [{ fields: ["embedding"], nearest: "l2" }];
  await refuses(declaring({ dimensions: undefined }), ModelError, /needs its dimensions/);
  await refuses(declaring({ array: true }), ModelError, /cannot be an array/);
  await refuses(declaring({ type: "json" }), ModelError, /only for the type "vector"/);
  await refuses(declaring({ index: true }), ModelError, /nearest: "cosine"/);
  await refuses(declaring({ dimensions: 2001 }, { indexes }), ModelError, /at most 2000/);
}, { only: "sqlite" });

import assert from "node:assert/strict";
import { BaseModel, Column, type Migration, MigrationRunner, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { firsts, scripted } from "../support/migrations.ts";

onEveryDatabase("a dry run prints the SQL of migrations that build on each other, and changes nothing", async (db) => {
  @Model({ tableName: "teams" })
  class Team extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    name!: string;
  }
  await db.adapter.execute("CREATE TABLE kept (id INTEGER); INSERT INTO kept VALUES (7)");
  let announced = false;
  const migrations: Migration[] = [{
    id: "1",
    generated: true,
    up: ({ schema }) => schema.createTable("teams", { columns: { id: { type: "integer", generated: true } } }),
    down: ({ schema }) => schema.dropTable("teams"),
  }, {
    id: "2",
    transaction: false,
    async up(adapter) {
      await adapter.schema.addColumn("teams", "name", { type: "text" });
      await adapter.schema.createIndex("teams", { columns: ["id"], name: "by_id" }, { online: true });
      assert.deepEqual(await Team.where({ name: "Reds" }).all(), []);
      const [id] = await firsts(adapter, "SELECT id FROM kept");
      await adapter.transaction(async (tx) => {
        await tx.execute("DELETE FROM kept WHERE id = ?", [id]);
        await tx.afterCommit(() => announced = true);
      });
      await Team.create({ name: "Reds" });
    },
    down: (adapter) => adapter.execute("DELETE FROM teams"),
  }, scripted("3", "DROP TABLE kept")];
  let printed = "";
  const runner = new MigrationRunner(db.adapter, { migrations, log: (line) => printed += `${line}\n` });
  assert.deepEqual(await runner.up({ dryRun: true }), ["1", "2", "3"]);
  assert.match(
    printed,
    /^-- 1 \(up\)\nCREATE TABLE .teams[^]*-- 2 \(up\)[^]*name[^]*by_id[^]*values: \[7\]\nINSERT INTO .*"Reds"[^]*DROP TABLE kept;\n$/,
  );
  assert.doesNotMatch(printed, /rex_meta|rex_migrations/);
  for (const table of ["teams", "rex_meta", "rex_migrations"]) {
    assert.equal(await db.adapter.schema.hasTable(table), false);
  }
  assert.deepEqual([await firsts(db.adapter, "SELECT id FROM kept"), announced], [[7], false]);

  await runner.up({ step: 2 });
  printed = "";
  assert.deepEqual(await runner.reset({ dryRun: true }), ["2", "1"]);
  assert.match(printed, /^-- 2 \(down\)\nDELETE FROM teams;\n-- 1 \(down\)\n[^]*DROP TABLE .teams/);
  assert.equal(await Team.query().count(), 1);
});

onEveryDatabase("a dry run also stops a write that goes around the migration's adapter", async (db) => {
  await db.adapter.execute("CREATE TABLE kept (id INTEGER); INSERT INTO kept VALUES (7)");
  const up = () => db.adapter.execute("DELETE FROM kept");
  const running = new MigrationRunner(db.adapter, [{ id: "1", up, down() {} }]).up({ dryRun: true });
  await (db.kind === "sqlite" ? running : assert.rejects(running, /read.only/i));
  assert.deepEqual(await firsts(db.adapter, "SELECT id FROM kept"), [7]);
});

onEveryDatabase("a dry run fails where the migration would", async (db) => {
  const dry = (up: Migration["up"]) =>
    new MigrationRunner(db.adapter, [{ id: "1", up, down() {} }]).up({ dryRun: true });
  await assert.rejects(dry(() => JSON.parse("{")), /1 would fail going up/);
  await assert.rejects(
    dry(async ({ schema }) => {
      await schema.createTable("a", { columns: { id: { type: "integer" } } });
      await schema.dropColumn("a", "di");
    }),
    /1 would fail going up.*Did you mean "id"/,
  );
});

onEveryDatabase("rows that an unsent backfill would mend do not stop a dry run", async (db) => {
  await db.adapter.execute("CREATE TABLE a (n INTEGER); INSERT INTO a VALUES (NULL)");
  const up: Migration["up"] = async (adapter) => {
    await adapter.execute("UPDATE a SET n = 1");
    await adapter.schema.alterColumn("a", "n", { type: "integer" });
  };
  let printed = "";
  const runner = new MigrationRunner(db.adapter, {
    migrations: [{ id: "1", generated: true, up, down() {} }],
    log: (line) => printed += `${line}\n`,
  });
  await runner.up({ dryRun: true });
  assert.match(printed, /^(?!--).*NOT NULL/m);
  assert.deepEqual(await runner.up(), ["1"]);
});

onEveryDatabase("a dry run points a remade foreign key at the name that its table has by then", async (db) => {
  const id = { type: "integer", generated: true } as const;
  await db.adapter.schema.createTable("users", { columns: { id } });
  await db.adapter.schema.createTable("posts", {
    columns: { id, user_id: { type: "integer" } },
    foreignKeys: [{ columns: ["user_id"], references: "users", onDelete: "CASCADE" }],
  });
  const up: Migration["up"] = async ({ schema }) => {
    await schema.renameTable("users", "people");
    await schema.renameColumn("people", "id", "number");
    await schema.renameColumn("posts", "user_id", "person_id");
  };
  let printed = "";
  await new MigrationRunner(db.adapter, { migrations: [{ id: "1", up, down() {} }], log: (line) => printed += line })
    .up({ dryRun: true });
  assert.match(printed, /REFERENCES `people` \(`number`\) ON DELETE CASCADE/);
}, { only: "mysql" });

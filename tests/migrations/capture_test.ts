import assert from "node:assert/strict";
import { BaseModel, Column, type Migration, MigrationRunner, Model, PrimaryKey, RealTimeSync } from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { captureReports } from "../support/reports.ts";

onEveryDatabase("a migration can alter a watched table, and what it writes is sent", async (db) => {
  @Model({ tableName: "notes", access: "public" })
  class Note extends BaseModel {
    @PrimaryKey({ type: "integer" })
    id!: number;
    @Column({ type: "text" })
    body!: string;
  }
  using _reports = captureReports();
  await db.adapter.execute("CREATE TABLE notes (id INTEGER PRIMARY KEY, old TEXT)");
  await using sync = new RealTimeSync({ port: 0, adapter: db.adapter, models: [Note] });
  await sync.start();
  await using socket = await openSocket(`ws://127.0.0.1:${sync.port}`);
  const script =
    "ALTER TABLE notes DROP COLUMN old; ALTER TABLE notes ADD body TEXT; INSERT INTO notes VALUES (1, 'moved')";
  await new MigrationRunner(await db.connect(), [{ id: "1", up: (adapter) => adapter.execute(script), down() {} }])
    .up();
  assert.deepEqual(await socket.next(), { type: "NOTE_CREATED", payload: { id: 1, body: "moved" } });
});

onEveryDatabase("renaming and dropping watched tables leaves no trigger that fails or misleads", async (db) => {
  @Model({ tableName: db.kind === "sqlite" ? "Notes" : "notes", access: "public" })
  class Note extends BaseModel {
    @PrimaryKey({ type: "integer" })
    id!: number;
  }
  using _reports = captureReports();
  let step = 0;
  const migrate = (script: string) =>
    new MigrationRunner(db.adapter, [{ id: `${++step}`, up: (a) => a.execute(script), down() {} }]).up();
  const notes = (column: string) =>
    `CREATE TABLE notes (id INTEGER PRIMARY KEY, ${column} TEXT, owner INTEGER, FOREIGN KEY (owner) REFERENCES users (code) ON DELETE CASCADE)`;
  await migrate(
    `CREATE TABLE users (code INTEGER PRIMARY KEY); ${notes("title")}; INSERT INTO users VALUES (1), (2), (3)`,
  );
  const sync = new RealTimeSync({ port: 0, adapter: db.adapter, models: [Note] });
  await sync.start().then(() => sync.stop());
  await migrate("DROP TABLE notes");
  await migrate(`${notes("body")}; DELETE FROM users WHERE code = 1`);

  await using restarted = sync;
  await restarted.start();
  await using socket = await openSocket(`ws://127.0.0.1:${sync.port}`);
  await migrate(
    "ALTER TABLE users RENAME COLUMN code TO number; DELETE FROM users WHERE number = 2; INSERT INTO notes (id) VALUES (1)",
  );
  await migrate(
    `ALTER TABLE notes RENAME TO archive; ALTER TABLE archive DROP COLUMN body; INSERT INTO archive (id) VALUES (2);
    CREATE TABLE notes (id INTEGER PRIMARY KEY); INSERT INTO notes VALUES (3); DELETE FROM users`,
  );
  assert.deepEqual((await socket.take(2)).map(({ payload }) => payload.id), [1, 3]);
});

for (const by of ["the builder", "hand"]) {
  onEveryDatabase(`capture follows each change of a table that is made by ${by}`, async (db) => {
    @Model({ tableName: "notes", access: "public" })
    class Note extends BaseModel {
      @PrimaryKey({ type: "integer" })
      id!: number;
    }
    using _reports = captureReports();
    await db.adapter.execute("CREATE TABLE notes (id INTEGER PRIMARY KEY, stale TEXT)");
    await using sync = new RealTimeSync({ port: 0, adapter: db.adapter, models: [Note] });
    await sync.start();
    await using socket = await openSocket(`ws://127.0.0.1:${sync.port}`);
    const [migrator, writer] = [await db.connect(), await db.connect()];
    let id = 0;
    const change = async (built: Migration["up"], script: string, table = "notes") => {
      const up: Migration["up"] = by === "hand" ? (adapter) => adapter.execute(script) : built;
      await new MigrationRunner(migrator, [{ id: `${++id}`, up, down() {}, transaction: id % 2 === 0 }]).up();
      if (!table) return "";
      await writer.execute(`INSERT INTO ${table} (id) VALUES (${id})`);
      if (table === "notes") assert.deepEqual(await socket.next(), { type: "NOTE_CREATED", payload: { id } });
      const logged = await firsts(writer, `SELECT new_row FROM rex_changes WHERE table_name = '${table}' ORDER BY id`);
      assert.equal((await firsts(writer, "SELECT id FROM rex_changes WHERE op = 'insert'")).length, id);
      // Only the installation, and the table under its new name, tell readers to start afresh.
      const resets = await firsts(writer, "SELECT table_name FROM rex_changes WHERE op = 'reset' ORDER BY id");
      assert.deepEqual(resets, [...new Set(["notes", table])]);
      return String(logged.at(-1));
    };
    assert.match(
      await change(
        ({ schema }) => schema.addColumn("notes", "body", { type: "varchar", length: 9, nullable: true }),
        "ALTER TABLE notes ADD body VARCHAR(9)",
      ),
      /"body"/,
    );
    assert.doesNotMatch(
      await change(({ schema }) => schema.dropColumn("notes", "stale"), "ALTER TABLE notes DROP COLUMN stale"),
      /stale/,
    );
    assert.match(
      await change(
        ({ schema }) => schema.renameColumn("notes", "body", "words"),
        "ALTER TABLE notes RENAME COLUMN body TO words",
      ),
      /"words"/,
    );
    assert.match(
      await change(
        ({ schema }) =>
          schema.alterColumn("notes", "words", { type: "varchar", length: 20, nullable: true, defaultValue: "none" }),
        db.pick({
          postgres: "ALTER TABLE notes ALTER words TYPE VARCHAR(20), ALTER words SET DEFAULT 'none'",
          mysql: "ALTER TABLE notes MODIFY words VARCHAR(20) DEFAULT 'none'",
          sqlite: `CREATE TABLE fresh (id INTEGER PRIMARY KEY, words VARCHAR(20) DEFAULT 'none');
            INSERT INTO fresh SELECT * FROM notes; DROP TABLE notes; ALTER TABLE fresh RENAME TO notes`,
        }),
      ),
      /"none"/,
    );
    assert.match(
      await change(({ schema }) => schema.renameTable("notes", "memos"), "ALTER TABLE notes RENAME TO memos", "memos"),
      /"words"/,
    );
    await change(({ schema }) => schema.dropTable("memos"), "DROP TABLE memos", "");
    assert.equal(await writer.schema.hasTable("memos"), false);
  });
}

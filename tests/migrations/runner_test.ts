import assert from "node:assert/strict";
import { join } from "node:path";
import {
  BaseModel,
  Column,
  type Migration,
  MigrationError,
  MigrationRunner,
  Model,
  PrimaryKey,
  RealTimeSync,
} from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { captureReports } from "../support/reports.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { writeFiles } from "../support/commands.ts";

function creating(table: string): Migration {
  return {
    id: table,
    up: (adapter) => adapter.execute(`CREATE TABLE ${table} (id INTEGER); INSERT INTO ${table} VALUES (1)`),
    down: (adapter) => adapter.execute(`DROP TABLE ${table}`),
  };
}

const states = async (runner: MigrationRunner) => (await runner.status()).map(({ id, state }) => `${id} ${state}`);

onEveryDatabase("migrations apply once, late ones too, and are undone in the order in which they ran", async (db) => {
  const early = new MigrationRunner(db.adapter, [creating("a"), creating("c")]);
  assert.deepEqual(await states(early), ["a pending", "c pending"]);
  assert.equal(await db.adapter.schema.hasTable("rex_migrations"), false);
  assert.deepEqual([await early.up(), await early.up()], [["a", "c"], []]);

  const merged = new MigrationRunner(db.adapter, { migrations: ["a", "b", "c"].map(creating) });
  assert.deepEqual(await merged.up(), ["b"]);
  assert.deepEqual(await states(early), ["a applied", "c applied", "b missing"]);
  await assert.rejects(early.reset(), /Cannot undo b: its file is gone/);
  assert.deepEqual([await merged.down(), await merged.reset(), await merged.down()], [["b"], ["c", "a"], []]);
  assert.equal(await db.adapter.schema.hasTable("a"), false);
  await assert.rejects(
    new MigrationRunner(db.adapter, [creating("a"), creating("a")]).up(),
    /Two migrations have the id "a"/,
  );
}, { config: { poolSize: 1 } });

onEveryDatabase("a failed migration is not recorded, and stops the ones after it", async (db) => {
  const failing: Migration = {
    id: "bad",
    async up(adapter) {
      await adapter.execute("INSERT INTO a VALUES (2)");
      await adapter.execute("INSERT INTO nowhere VALUES (1)");
    },
    down() {},
  };
  const runner = new MigrationRunner(db.adapter, [creating("a"), failing, creating("z")]);
  const outcome = db.kind === "mysql" ? /stays/ : /rolled back/;
  await assert.rejects(runner.up(), (error) => error instanceof MigrationError && outcome.test(error.message));
  assert.deepEqual(await states(runner), ["a applied", "bad pending", "z pending"]);
  assert.equal((await db.adapter.execute("SELECT * FROM a")).rowCount, db.kind === "mysql" ? 2 : 1);
});

onEveryDatabase("runners that start together apply each migration once", async (db) => {
  const adapters = await Promise.all(Array.from({ length: 5 }, () => db.connect({ poolSize: 1 })));
  const applied = await Promise.all(
    adapters.map((adapter) => new MigrationRunner(adapter, ["a", "b", "c"].map(creating)).up()),
  );
  assert.deepEqual(applied.flat().sort(), ["a", "b", "c"]);
});

onEveryDatabase("an edited file is flagged, and new line endings are not an edit", async (db) => {
  const file = (table: string) =>
    `export default {\n id: "one",\n up: (a) => a.execute("CREATE TABLE ${table} (id INTEGER)") };\n`;
  const runner = new MigrationRunner(db.adapter, join(db.folder, "steps"));
  await writeFiles(db.folder, { "steps/1.ts": file("a"), "steps/_helper.ts": "export {};", "steps/README.md": "" });
  await runner.up();
  await writeFiles(db.folder, { "steps/1.ts": `\uFEFF${file("a").replaceAll("\n", "\r\n")}` });
  assert.deepEqual(await states(runner), ["one applied"]);
  await writeFiles(db.folder, { "steps/1.ts": file("b") });
  assert.deepEqual(await states(runner), ["one edited"]);
  await assert.rejects(runner.down(), /has no down/);
});

onEveryDatabase("the history has a format version, and a later one is refused", async (db) => {
  const runner = new MigrationRunner(db.adapter, [creating("a")]);
  await runner.up();
  assert.deepEqual((await db.adapter.execute("SELECT * FROM rex_meta")).rows, [{
    name: "migrations.format",
    value: "1",
  }]);
  await db.adapter.execute("UPDATE rex_meta SET value = '2'");
  await assert.rejects(runner.down(), /format 2.*Upgrade Rex/);
  assert.equal(await db.adapter.schema.hasTable("a"), true);
});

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

onEveryDatabase("rebuilding a parent table keeps its children, and orphaning them is refused", async (db) => {
  await db.adapter.execute(
    `CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p_id REFERENCES p ON DELETE CASCADE);
    INSERT INTO p VALUES (1); INSERT INTO c VALUES (1)`,
  );
  const run = (id: string, script: string) =>
    new MigrationRunner(db.adapter, [{ id, up: (a) => a.execute(script), down() {} }]).up();
  await run(
    "1",
    "CREATE TABLE n (id INTEGER PRIMARY KEY); INSERT INTO n SELECT * FROM p; DROP TABLE p; ALTER TABLE n RENAME TO p",
  );
  await assert.rejects(run("2", "DELETE FROM p"), /pointing at no row/);
  assert.equal((await db.adapter.execute("SELECT * FROM c JOIN p ON id = p_id")).rowCount, 1);
  await db.adapter.execute("DELETE FROM p");
  assert.equal((await db.adapter.execute("SELECT * FROM c")).rowCount, 0);
}, { only: "sqlite" });

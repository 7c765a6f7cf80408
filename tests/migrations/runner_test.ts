import assert from "node:assert/strict";
import { join } from "node:path";
import { ConfigError, type Migration, MigrationError, MigrationRunner } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { writeFiles } from "../support/commands.ts";
import { creating, firsts, scripted, states } from "../support/migrations.ts";
import { until } from "../support/until.ts";
import { refuses, untyped } from "../support/assertions.ts";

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

onEveryDatabase("a failed migration is not applied, and stops the ones after it", async (db) => {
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
  assert.deepEqual(await states(runner), [
    "a applied",
    db.kind === "mysql" ? "bad partial" : "bad pending",
    "z pending",
  ]);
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

onEveryDatabase(
  "a legacy database's broken keys neither stop a migration nor hide its orphans",
  async ({ adapter }) => {
    await adapter.execute(`PRAGMA foreign_keys = OFF; CREATE TABLE p (id INTEGER PRIMARY KEY, code TEXT);
    CREATE TABLE lost (p_id REFERENCES p); CREATE TABLE c (p_id REFERENCES p);
    INSERT INTO p (id) VALUES (1); INSERT INTO c VALUES (1); INSERT INTO lost VALUES (8), (9); PRAGMA foreign_keys = ON`);
    const run = (id: string, script: string) =>
      new MigrationRunner(adapter, [{ id, up: (a) => a.execute(script), down() {} }]).up();
    await assert.rejects(run("1", "DELETE FROM lost; DELETE FROM p"), /rows of c pointing at no row/);
    await run("2", "ALTER TABLE lost RENAME TO found");

    // SQLite cannot check a key whose target is not unique.
    await adapter.execute("CREATE TABLE loose (code REFERENCES p (code))");
    await run("3", "CREATE TABLE other (n)");
    await assert.rejects(run("4", "DELETE FROM p"), /rows of c pointing at no row/);
    await run("5", "CREATE UNIQUE INDEX by_code ON p (code)");
    await assert.rejects(run("6", "DROP INDEX by_code"), /foreign key mismatch/);
  },
  { only: "sqlite" },
);

onEveryDatabase(
  "a run stops at a migration, after a count, or with a batch, and says when a file is late",
  async (db) => {
    const all = ["users", "posts", "tags", "likes"].map((name, i) => ({ ...creating(name), id: `203${i}_${name}` }));
    const lines: string[] = [];
    const runner = new MigrationRunner(db.adapter, { migrations: all, log: (line) => lines.push(line) });
    await refuses(() => runner.up({ to: "psots" }), MigrationError, /Did you mean "posts"/);
    await refuses(() => runner.up({ to: "posts", step: 1 }), ConfigError, /only one/);
    await refuses(() => runner.up({ step: 0 }), ConfigError, /1 or more/);
    await refuses(() => runner.up(untyped({ dryrun: true })), ConfigError, /Did you mean "dryRun"/);
    await refuses(() => runner.down({ to: "tags" }), MigrationError, /has not been applied/);
    assert.deepEqual(await runner.up({ step: 1 }), ["2030_users"]);
    assert.deepEqual(await runner.up({ to: "tags" }), ["2031_posts", "2032_tags"]);
    assert.deepEqual(await runner.up({ to: "2031" }), []);
    assert.deepEqual((await runner.status()).map(({ batch }) => batch), [1, 2, 2, undefined]);
    assert.deepEqual(await runner.down({ batch: true }), ["2032_tags", "2031_posts"]);

    await new MigrationRunner(db.adapter, [all[3]]).up();
    await runner.up();
    assert.ok(lines.includes("Applied 2031_posts (late: 2033_likes had already run)"), lines.join("\n"));
    assert.deepEqual(await runner.down({ step: 2 }), ["2032_tags", "2031_posts"]);
    assert.deepEqual(await runner.down({ to: "2030_users" }), ["2033_likes"]);

    const twins = new MigrationRunner(db.adapter, [scripted("1_same", ""), scripted("2_same", "")]);
    await refuses(() => twins.up({ to: "same" }), MigrationError, /could be 1_same or 2_same/);
  },
);

onEveryDatabase("marking changes the history and runs nothing", async (db) => {
  const runner = new MigrationRunner(db.adapter, [creating("a"), creating("b")]);
  await runner.mark("a", "applied");
  assert.deepEqual([await runner.up(), await db.adapter.schema.hasTable("a")], [["b"], false]);
  await runner.mark("b", "pending");
  assert.deepEqual([await states(runner), await db.adapter.schema.hasTable("b")], [["a applied", "b pending"], true]);
  await refuses(() => runner.mark("c", "applied"), MigrationError, /no migration "c"/);
  await refuses(() => runner.mark("a", untyped("done")), ConfigError);
});

onEveryDatabase("a statement that was not awaited fails its migration by name", async (db) => {
  const forgetful: Migration["up"][] = [
    (adapter) => void adapter.execute("INSERT INTO nowhere VALUES (1)"),
    (adapter) => void adapter.schema.dropTable("nowhere"),
  ];
  for (const up of forgetful) {
    const runner = new MigrationRunner(db.adapter, [{ id: "forgetful", up, down() {} }]);
    await refuses(() => runner.up(), MigrationError, /^forgetful failed going up.*nowhere/);
    assert.deepEqual(await states(runner), ["forgetful pending"]);
  }
});

onEveryDatabase("a migration gives up on a lock, and leaves no setting behind", async (db) => {
  await db.adapter.execute("CREATE TABLE a (id INTEGER)");
  const setting = db.pick({
    sqlite: "PRAGMA foreign_keys",
    postgres: "SHOW lock_timeout",
    mysql: "SELECT CONCAT(@@lock_wait_timeout, ' ', @@innodb_lock_wait_timeout)",
  });
  const before = await firsts(db.adapter, setting);
  const runner = (transaction: boolean) =>
    new MigrationRunner(db.adapter, {
      migrations: [scripted("wider", "ALTER TABLE a ADD b INTEGER", "", { transaction })],
      lockTimeout: 50,
    });
  const rival = await (await db.connect()).begin();
  await rival.execute("INSERT INTO a VALUES (1)");
  for (const transaction of db.kind === "postgres" ? [true, false] : [true]) {
    await assert.rejects(
      runner(transaction).up(),
      db.kind === "sqlite" ? /locked for 50 ms/ : /^MigrationError: wider failed[^]*--lock-timeout/,
    );
  }
  await rival.commit();
  assert.deepEqual(await Promise.all([firsts(db.adapter, setting), firsts(db.adapter, setting)]), [before, before]);
  assert.deepEqual(await runner(true).up(), ["wider"]);
}, { config: { poolSize: 2 } });

onEveryDatabase("a new value of a native enum can be used by the next migration", async (db) => {
  await new MigrationRunner(db.adapter, [
    scripted("1", "CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE days (mood mood)"),
    scripted("2", "ALTER TYPE mood ADD VALUE 'glad'"),
    scripted("3", "INSERT INTO days VALUES ('glad')"),
  ]).up();
  assert.deepEqual(await firsts(db.adapter, "SELECT mood FROM days"), ["glad"]);
}, { only: "postgres" });

onEveryDatabase("VACUUM needs transaction: false, and says so", async (db) => {
  const runner = (transaction: boolean) =>
    new MigrationRunner(db.adapter, [scripted("1", "VACUUM", "", { transaction })]);
  await refuses(() => runner(true).up(), MigrationError, /"transaction: false"/);
  const sent = await db.statements(() => runner(false).up());
  assert.deepEqual([sent.includes("VACUUM"), await states(runner(false))], [true, ["1 applied"]]);
}, { skip: { mysql: "it has no VACUUM" } });

onEveryDatabase("a long migration, and a runner that waits for it, say that they are still there", async (db) => {
  const lines: string[] = [];
  const said = (start: string) => lines.some((line) => line.startsWith(start));
  const up = () => until("both have spoken", () => said("Running slow") && said("Waiting for another process"));
  const options = { migrations: [{ id: "slow", up, down() {} }], log: (line: string) => lines.push(line) };
  const adapters = [db.adapter, await db.connect()];
  assert.deepEqual((await Promise.all(adapters.map((adapter) => new MigrationRunner(adapter, options).up()))).flat(), [
    "slow",
  ]);
});

import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  ConfigError,
  type Migration,
  MigrationError,
  MigrationRunner,
  Model,
  PrimaryKey,
  sql,
} from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { creating, firsts, scripted, states } from "../support/migrations.ts";

const stepwise = { skip: { sqlite: "every migration is one transaction there" } };

function bare(up: Migration["up"], down: Migration["down"] = () => {}): Migration[] {
  return [{ id: "m", transaction: false, up, down }];
}

onEveryDatabase("a half-applied migration says what it did, and resumes there, up and down", async (db) => {
  const runner = (third: string, first = "CREATE TABLE a (id INTEGER)") =>
    new MigrationRunner(db.adapter, [
      scripted("m", `${first}; INSERT INTO a VALUES (1); ${third}`, "DROP TABLE a; DROP TABLE c; DROP TABLE b", {
        transaction: false,
      }),
      creating("z"),
    ]);
  const done =
    /done, and stays:\n {2}CREATE TABLE a \(id INTEGER\)\n {2}INSERT INTO a VALUES \(1\)\nThe rest.*up --resume[^]*migrate:mark m applied/;
  await refuses(() => runner("CREATE TABL b").up(), MigrationError, /failed: CREATE TABL b\n/);
  const fixed = runner("CREATE TABLE b (id INTEGER)");
  assert.deepEqual(await states(fixed), ["m partial", "z pending"]);
  for (const other of [() => fixed.up(), () => fixed.down(), () => fixed.reset({ resume: true })]) {
    await refuses(other, MigrationError, done);
  }
  await refuses(
    () => runner("SELECT 1", "CREATE TABLE e (id INTEGER)").up({ resume: true }),
    MigrationError,
    /edited before/,
  );
  assert.equal(await db.adapter.schema.hasTable("e"), false);
  assert.deepEqual(await fixed.up({ resume: true }), ["m", "z"]);
  assert.deepEqual(await firsts(db.adapter, "SELECT id FROM a"), [1]);

  await refuses(() => fixed.reset(), MigrationError, /stays:\n {2}DROP TABLE a\n.*migrate:down --resume/);
  await refuses(() => fixed.up({ resume: true }), MigrationError, /partway down/);
  await db.adapter.execute("CREATE TABLE c (id INTEGER)");
  assert.deepEqual(await fixed.down({ resume: true }), ["m"]);
  assert.deepEqual(await states(fixed), ["m pending", "z pending"]);
  assert.deepEqual(await firsts(db.adapter, "SELECT name FROM rex_meta"), ["migrations.format"]);
}, stepwise);

onEveryDatabase("a half-applied migration can be marked, and one that did nothing stays pending", async (db) => {
  const runner = new MigrationRunner(
    db.adapter,
    bare((adapter) => adapter.execute("CREATE TABLE a (id INTEGER); DROP TABLE b")),
  );
  await assert.rejects(runner.up(), /half done/);
  await runner.mark("m", "pending");
  await assert.rejects(runner.up(), /before any step was done/);
  assert.deepEqual(await states(runner), ["m pending"]);
  await db.adapter.execute("DROP TABLE a");
  await assert.rejects(runner.up(), /half done/);
  await runner.mark("m", "applied");
  assert.deepEqual([await runner.up(), await states(runner)], [[], ["m applied"]]);
}, stepwise);

onEveryDatabase("builder calls, model writes, guards and caught errors are all passed over on resume", async (db) => {
  @Model({ tableName: "teams" })
  class Team extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "timestamp" })
    founded!: Date;
  }
  let broken = true;
  const runner = new MigrationRunner(
    db.adapter,
    bare(async (adapter) => {
      if (!await adapter.schema.hasTable("teams")) {
        await adapter.schema.createTable("teams", {
          columns: { id: { type: "integer", generated: true }, founded: { type: "timestamp" } },
        });
      }
      await adapter.execute("DROP TABLE absent").catch(() => {});
      await adapter.schema.addColumn("teams", "parent", { type: "integer", nullable: true });
      const { id } = await Team.create({ founded: new Date() });
      await adapter.transaction(async (tx) => {
        await tx.execute(`UPDATE teams SET parent = COALESCE(parent, 0) + ${id}`);
        if (broken) throw new Error("Not yet");
      });
    }),
  );
  await assert.rejects(
    runner.up(),
    (error: Error) => /Not yet[^]*INSERT INTO/.test(error.message) && !/UPDATE/.test(error.message),
  );
  broken = false;
  await runner.up({ resume: true });
  assert.deepEqual((await db.adapter.execute("SELECT id, parent FROM teams")).rows, [{ id: 1, parent: 1 }]);
}, stepwise);

onEveryDatabase("a write for other rows is never taken for one that was done", async (db) => {
  await db.adapter.execute("CREATE TABLE a (id INTEGER, n INTEGER); INSERT INTO a VALUES (1, 0), (2, 0)");
  const runner = new MigrationRunner(
    db.adapter,
    bare(async (adapter) => {
      const [id] = await firsts(adapter, "SELECT id FROM a WHERE n = 0 ORDER BY id");
      await adapter.execute("UPDATE a SET n = 1 WHERE id = ?", [id]);
      throw new Error("Stop");
    }),
  );
  await assert.rejects(runner.up(), /Stop/);
  await assert.rejects(runner.up({ resume: true }), /values that it writes have changed/);
}, stepwise);

onEveryDatabase("a builder call of several statements resumes in its middle", async (db) => {
  const runner = new MigrationRunner(
    db.adapter,
    bare(({ schema }) =>
      schema.createTable("posts", {
        columns: { id: { type: "integer", generated: true }, author: { type: "integer" } },
        foreignKeys: [{ columns: ["author"], references: "users" }],
      })
    ),
  );
  await db.adapter.execute("CREATE TABLE users (id INTEGER PRIMARY KEY) ENGINE=MyISAM");
  await assert.rejects(runner.up(), /CREATE TABLE `posts`.*only a part of/);
  await db.adapter.execute("ALTER TABLE users ENGINE=InnoDB");
  await runner.up({ resume: true });
  await assert.rejects(db.adapter.execute("INSERT INTO posts (author) VALUES (9)"), /foreign key/i);
}, { only: "mysql" });

onEveryDatabase("a script's own transactions and table locks are recorded as they end", async (db) => {
  const runner = (last: string) =>
    new MigrationRunner(db.adapter, [scripted(
      "m",
      `CREATE TABLE a (id INTEGER);
      LOCK TABLES a WRITE; INSERT INTO a VALUES (1); UNLOCK TABLES; BEGIN; INSERT INTO a VALUES (2); ${last}`,
    )]);
  await assert.rejects(runner("INSERT INTO b VALUES (3)").up(), /VALUES \(1\)\nThe rest/);
  await runner("COMMIT").up({ resume: true });
  assert.deepEqual(await firsts(db.adapter, "SELECT id FROM a ORDER BY id"), [1, 2]);
}, { only: "mysql" });

onEveryDatabase("a generated migration is refused before its first step if a later one cannot hold", async (db) => {
  await db.adapter.execute("CREATE TABLE a (id INTEGER); INSERT INTO a VALUES (1)");
  const runner = new MigrationRunner(db.adapter, [{
    id: "m",
    generated: true,
    async up({ schema }) {
      await schema.createTable("b", { columns: { id: { type: "integer" } } });
      await schema.addColumn("a", "needed", { type: "integer" });
    },
    down() {},
  }]);
  await refuses(() => runner.up(), MigrationError, /needed/);
  assert.deepEqual([await states(runner), await db.adapter.schema.hasTable("b")], [["m pending"], false]);
});

onEveryDatabase("a concurrent index is built once, and a retry replaces the invalid one", async (db) => {
  await db.adapter.execute("CREATE TABLE a (id INTEGER); INSERT INTO a VALUES (1), (1)");
  const script = `CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS "A id" ON a (id)`;
  await refuses(
    () => new MigrationRunner(db.adapter, [scripted("m", script)]).up(),
    MigrationError,
    /"transaction: false"/,
  );
  const migrations = bare(async (adapter) => {
    await adapter.execute(script);
    await adapter.schema.createIndex("a", { columns: ["id"], name: "second" }, { online: true });
  });
  const validity = () => firsts(db.adapter, "SELECT indisvalid FROM pg_index WHERE indrelid = 'a'::regclass");
  await assert.rejects(new MigrationRunner(db.adapter, migrations).up(), /before any step/);
  assert.deepEqual(await validity(), [false]);
  await db.adapter.execute("DELETE FROM a");
  const adapters = await Promise.all([1, 2, 3].map(() => db.connect({ poolSize: 2 })));
  const applied = await Promise.all(adapters.map((adapter) => new MigrationRunner(adapter, migrations).up()));
  assert.deepEqual([applied.flat(), await validity()], [["m"], [true, true]]);
}, { only: "postgres" });

onEveryDatabase("a pool of one is refused for a migration that needs a second connection", async (db) => {
  const runner = new MigrationRunner(db.adapter, [creating("a"), ...bare(() => {})]);
  await refuses(() => runner.up(), ConfigError, /poolSize of 2/);
  assert.deepEqual(await states(runner), ["a applied", "m pending"]);
}, { only: "postgres", config: { poolSize: 1 } });

onEveryDatabase("an online constraint does not replace its namesake of another kind", async (db) => {
  await db.adapter.execute("CREATE TABLE a (id INTEGER CONSTRAINT pk PRIMARY KEY, n INTEGER CONSTRAINT once UNIQUE)");
  for (const name of ["pk", "once"]) {
    const calls: Migration["up"][] = [
      ({ schema }) => schema.addCheck("a", name, sql`id > 0`, { online: true }),
      ({ schema }) => schema.addForeignKey("a", { name, columns: ["n"], references: "a" }, { online: true }),
    ];
    for (const up of calls) {
      await refuses(
        () => new MigrationRunner(db.adapter, bare(up)).up({ resume: true }),
        MigrationError,
        /already exists/,
      );
    }
  }
  const kinds = "SELECT contype::text FROM pg_constraint WHERE conrelid = 'a'::regclass AND contype <> 'n' ORDER BY 1";
  assert.deepEqual(await firsts(db.adapter, kinds), ["p", "u"]);
}, { only: "postgres" });

onEveryDatabase("an online call that fails more than once is planned afresh each time", async (db) => {
  await db.adapter.execute("CREATE TABLE a (id INTEGER); INSERT INTO a VALUES (1), (1), (-1)");
  const runner = new MigrationRunner(
    db.adapter,
    bare(async ({ schema }) => {
      await schema.addCheck("a", "positive", sql`id > 0`, { online: true });
      await schema.createIndex("a", { columns: ["id"], unique: true }, { online: true });
    }),
  );
  for (const mend of ["DELETE FROM a WHERE id < 0", "DELETE FROM a"]) {
    for (let tries = 0; tries < 3; tries++) {
      await assert.rejects(runner.up({ resume: true }), /violated|unique index|positive/);
    }
    await db.adapter.execute(mend);
  }
  await runner.up({ resume: true });
  assert.deepEqual(await firsts(db.adapter, "SELECT indisvalid FROM pg_index WHERE indrelid = 'a'::regclass"), [true]);
  assert.deepEqual(await firsts(db.adapter, "SELECT convalidated FROM pg_constraint WHERE conname = 'positive'"), [
    true,
  ]);
}, { only: "postgres" });

onEveryDatabase(
  "a resumed script does not get a wrong last id, and a failed procedure is left in doubt",
  async (db) => {
    await db.adapter.execute(`CREATE TABLE a (id INTEGER PRIMARY KEY AUTO_INCREMENT);
    CREATE PROCEDURE half() BEGIN INSERT INTO a VALUES (9); DROP TABLE absent; END`);
    const runner = (script: string) => new MigrationRunner(db.adapter, [scripted("m", script)]);
    const linking = runner("INSERT INTO a VALUES (NULL); INSERT INTO b VALUES (LAST_INSERT_ID())");
    await assert.rejects(linking.up(), /half done/);
    await db.adapter.execute("CREATE TABLE b (id INTEGER)");
    await assert.rejects(linking.up({ resume: true }), /Look the id up/);
    await linking.mark("m", "pending");
    await assert.rejects(runner("CALL half()").up(), /may have taken effect:\n {2}CALL half/);
  },
  { only: "mysql" },
);

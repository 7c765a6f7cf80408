import assert from "node:assert/strict";
import { join } from "node:path";
import { sql } from "../../mod.ts";
import { AWKWARD } from "../support/awkward_schemas.ts";
import { data } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { compilesLater } from "../support/generated_code.ts";
import { initProject } from "../support/projects.ts";
import { CLI, cli, deno, startServer, succeeds, writeFiles } from "../support/commands.ts";

const id = { type: "integer", generated: true } as const;
const integer = { type: "integer" } as const;

onEveryDatabase("db:pull copes with awkward names and keys, and keeps edited files", async (db) => {
  const { schema } = db.adapter;
  await schema.createTable("people", { columns: { id, save: { type: "text", defaultValue: 'a"b${c}`\\' } } });
  await schema.createTable("classes", {
    columns: { id, "2nd name": { type: "text", nullable: true }, teacher_id: integer, tutor_id: integer },
    foreignKeys: [{ columns: ["teacher_id"], references: "people" }, { columns: ["tutor_id"], references: "people" }],
  });
  await schema.createTable("passports", {
    columns: { person_id: integer, number: { type: "bigint" } },
    primaryKey: ["person_id"],
    foreignKeys: [{ columns: ["person_id"], references: "people", onDelete: "CASCADE" }],
  });
  await schema.createTable("follows", {
    columns: { follower_id: integer, idol_id: integer },
    primaryKey: ["follower_id", "idol_id"],
    foreignKeys: [{ columns: ["follower_id"], references: "people" }, { columns: ["idol_id"], references: "people" }],
  });
  await schema.createTable("Order Details", {
    columns: { line: integer, region: integer },
    primaryKey: ["region", "line"],
  });
  await schema.createTable("returns", {
    columns: { id, region: integer, line: integer },
    foreignKeys: [{ columns: ["region", "line"], references: "Order Details", referencedColumns: ["region", "line"] }],
  });
  await schema.createTable("dates", { columns: { day: { type: "date" } } });
  await db.adapter.execute(sql`INSERT INTO people (id) VALUES (1), (2); INSERT INTO follows VALUES (1, 2);
    INSERT INTO classes (teacher_id, tutor_id) VALUES (1, 2); INSERT INTO passports VALUES (2, 9007199254740993);
    INSERT INTO ${sql.identifier("Order Details")} VALUES (7, 3); INSERT INTO returns (region, line) VALUES (3, 7);
    INSERT INTO dates VALUES ('2031-04-01')`);

  const pull = ["db:pull", "--url", db.url];
  await initProject(db.folder);
  await succeeds(cli(db.folder, pull));
  await compilesLater(db, "models");
  await succeeds(cli(db.folder, ["migrate:check", "--url", db.url]));
  {
    await using server = await startServer(db.folder, ["run", "-A", CLI, "serve", "--port", "0", "--url", db.url]);
    assert.deepEqual(
      await data(
        server.authority,
        `{
        getPerson(id: 2) { saveValue followers { id } idols { id } passport { number } classesAsTutor { column2ndName teacher { id } } }
        getOrderDetail(region: 3, line: 7) { returns { orderDetail { line } } }
        listDateRecords { day }
      }`,
      ),
      {
        getPerson: {
          saveValue: 'a"b${c}`\\',
          followers: [{ id: 1 }],
          idols: [],
          passport: { number: "9007199254740993" },
          classesAsTutor: [{ column2ndName: null, teacher: { id: 1 } }],
        },
        getOrderDetail: { returns: [{ orderDetail: { line: 7 } }] },
        listDateRecords: [{ day: "2031-04-01" }],
      },
    );
  }

  const [person, dates] = ["person.ts", "date_record.ts"].map((name) => join(db.folder, "models", name));
  await db.adapter.execute("ALTER TABLE dates ADD note TEXT");
  assert.doesNotMatch(await succeeds(cli(db.folder, pull)), /Wrote .*rex_/);
  assert.match(Deno.readTextFileSync(dates), /note!: string \| null/);
  Deno.writeTextFileSync(person, "// mine", { append: true });
  const refused = await cli(db.folder, pull);
  assert.deepEqual([refused.code, /person.ts.*--force/.test(refused.err)], [1, true]);
  assert.match(Deno.readTextFileSync(person), /mine/);
  await succeeds(cli(db.folder, [...pull, "--force"]));
  assert.doesNotMatch(Deno.readTextFileSync(person), /mine/);
});

const USE_MODELS = `
import assert from "node:assert/strict";
import { DatabaseFactory, ORM } from "@rex/orm";
import { MySQLPlugin } from "@rex/orm/mysql";
import { AbTest } from "./models/ab_test_model.ts";
import { Fan } from "./models/fan.ts";
import { Player } from "./models/player.ts";
import { Roster } from "./models/roster.ts";
import { Team } from "./models/team.ts";
import { Thing } from "./models/thing.ts";

await ORM.initialize([new MySQLPlugin()]);
await using adapter = DatabaseFactory.createAdapter({ url: Deno.args[0], default: true });
await adapter.connect();
const team = await Team.create({ name: "Reds" });
const player = await Player.create({ team, rival: team, order: 4, column2024: "1.50" });
assert.deepEqual([player.doubled, player.constructorValue], [8, "it's ?"]);
await team.assign({ captain: player }).save();
assert.equal((await Team.query().include({ captain: true }).first())?.captain?.column2024, "1.50");
assert.equal((await Fan.create({ player })).teamId, 1);
assert.deepEqual((await AbTest.query().all()).map((row) => row.note), ["a;b"]);
assert.deepEqual((await Roster.query().all()).map((row) => row.name), ["Reds"]);
const thing = await Thing.create({ mood: "so-so" });
await thing.assign({ mood: "ok" }).save();
// @ts-expect-error: an enum is a union of its values.
thing.mood = "unheard of";
`;

const USE_OWN = {
  sqlite: `await Thing.create({ odd: "POINT(1 2)" });
    assert.equal((await Thing.findById(2))?.odd, "POINT(1 2)");`,
  postgres: `const values = {
      odd: "(1,2)", span: "1 day", spans: ["02:00:00"], place: "(1,a)", bits: "101", email: "A@b.c", owner: "12",
      at: "10:00:00+02", during: "empty", size: 3, sizes: [1, 2], moods: ["ok" as const], rounded: "1200",
    };
    const stored = (await Thing.findById((await Thing.create(values)).id))!;
    assert.deepEqual({ ...stored }, { ...stored, ...values, ticket: 505, tags: ["a", "b c"] });`,
  mysql: `const values = { flags: "a,b", born: 2024, bits: 5n, body: "é" };
    assert.equal((await Thing.create(values)).odd, null);
    await adapter.execute("UPDATE things SET odd = POINT(1, 2)");
    const stored = (await Thing.findById(2n))!;
    assert.deepEqual({ ...stored }, { ...stored, ...values, half: 1012, odd: '{"x":1,"y":2}' });
    await stored.assign({ body: "moved" }).save();
    await assert.rejects(stored.assign({ odd: '{"x":3,"y":4}' }).save(), /geometry/i);
    const { rows } = await adapter.execute(
      "SELECT ST_AsText(odd) AS kept, LINESTRING(odd, POINT(3, 4)) AS line FROM things WHERE body = 'moved'",
    );
    assert.deepEqual(rows, [{ kept: "POINT(1 2)", line: '[{"x":1,"y":2},{"x":3,"y":4}]' }]);`,
};

const USE_PARTITIONED = `
const { Reading } = await import("./models/reading.ts");
assert.equal((await Reading.create({ day: "2031-04-01", level: 3 })).id, 1);
`;

onEveryDatabase("the models of an awkward schema compile, read, write and match the database", async (db) => {
  await db.adapter.execute(AWKWARD[db.kind].replace(/a;b \\ \$\{c\}/, "a;b"));
  await initProject(db.folder);
  const printed = await succeeds(cli(db.folder, ["db:pull", "--url", db.url]));
  assert.doesNotMatch(printed, /readings_old|reading_old|search_data/);
  if (db.kind === "sqlite") assert.match(printed, /Warning: The foreign key of things on lost_id is left out/);
  for (const tool of [["fmt", "--check"], ["lint"]]) await succeeds(deno(db.folder, [...tool, "models"]));
  await succeeds(cli(db.folder, ["migrate:check", "--url", db.url]));
  if (db.kind === "sqlite") await db.adapter.execute("CREATE TABLE nowhere (id INTEGER PRIMARY KEY)");
  await writeFiles(db.folder, {
    "use.ts": USE_MODELS + db.pick(USE_OWN) + (db.kind === "sqlite" ? "" : USE_PARTITIONED),
  });
  await compilesLater(db, "models", "use.ts");
  await succeeds(deno(db.folder, ["run", "-A", "use.ts", db.url]));

  await using server = await startServer(db.folder, ["run", "-A", CLI, "serve", "--port", "0", "--url", db.url]);
  const { listRosters, __type } = await data(
    server.authority,
    `{ listRosters { name } __type(name: "Mutation") { fields { name } } }`,
  );
  assert.deepEqual(listRosters, [{ name: "Reds" }]);
  assert.match(JSON.stringify(__type), /createTeam/);
  assert.doesNotMatch(JSON.stringify(__type), /Roster/);
  await server.stop();
  assert.doesNotMatch(server.text(), /Cannot watch|rosters/);
});

const text = { type: "varchar", length: 100 } as const;
const texts = (names: string) => Object.fromEntries(names.split(" ").map((name) => [name, text]));
const modelsIn = (folder: string) => [...Deno.readDirSync(join(folder, "models"))].map(({ name }) => name).sort();

onEveryDatabase("db:pull leaves out other tools' history unless it is named, and a baseline holds", async (db) => {
  const { schema } = db.adapter;
  const histories = {
    migrations: { id, timestamp: { type: "bigint" }, name: text },
    typeorm_metadata: texts("type database schema table name value"),
    _prisma_migrations: texts(
      "id checksum finished_at migration_name logs rolled_back_at started_at applied_steps_count",
    ),
    knex_migrations: { id, ...texts("name batch migration_time") },
    knex_migrations_lock: { index: integer, is_locked: integer },
    flyway_schema_history: texts(
      "installed_rank version description type script checksum installed_by installed_on execution_time success",
    ),
    SequelizeMeta: { name: text },
  } as const;
  for (const [name, columns] of Object.entries(histories)) await schema.createTable(name, { columns });
  const drizzle = { schema: db.kind === "postgres" ? "drizzle" : undefined, name: "__drizzle_migrations" };
  await schema.createTable(drizzle, { columns: { id, ...texts("hash created_at") } });
  await schema.createTable("notes", { columns: { id } });
  await initProject(db.folder);
  const rex = (...args: string[]) => succeeds(cli(db.folder, [...args, "--url", db.url]));

  const printed = await rex("db:pull");
  assert.deepEqual(modelsIn(db.folder), ["note.ts"]);
  assert.equal(printed.match(/^Left out /gm)?.length, 8);
  assert.match(printed, /Left out "migrations", .* TypeORM\. .* --include migrations$/m);
  const mistyped = await cli(db.folder, ["db:pull", "--include", "migration", "--url", db.url]);
  assert.deepEqual([mistyped.code, /no such table. Did you mean "migrations"/.test(mistyped.err)], [1, true]);

  await rex("db:pull", "--include", "knex_migrations,__drizzle_migrations");
  await rex("migration:init");
  await rex("db:pull");
  assert.deepEqual(modelsIn(db.folder), ["drizzle_migration.ts", "knex_migration.ts", "note.ts"]);
  assert.match(await rex("migrate:check"), /No difference[^]*Left alone[^]*the table migrations/);
  await rex("migrate:reset", "--yes");
  assert.equal(await schema.hasTable("migrations"), false);
  await rex("migrate:up");
  assert.match(await rex("migrate:check"), /No difference[^]*Left alone[^]*the table migrations/);
});

onEveryDatabase("db:pull takes a table that only has the name of another tool's history", async (db) => {
  const { schema } = db.adapter;
  await schema.createTable("migrations", { columns: { id, ...texts("timestamp name species") } });
  await schema.createTable("knex_migrations", { columns: { id, name: text } });
  await schema.createTable("pgmigrations", { columns: { id, ...texts("name run_on") } });
  await schema.createTable("notes", {
    columns: { id, run_id: integer },
    foreignKeys: [{ columns: ["run_id"], references: "pgmigrations" }],
  });
  assert.doesNotMatch(await succeeds(cli(db.folder, ["db:pull", "--url", db.url])), /Left out/);
  assert.deepEqual(modelsIn(db.folder), ["knex_migration.ts", "migration.ts", "note.ts", "pgmigration.ts"]);
});

onEveryDatabase("db:pull removes the file of a table that has gone, unless it was edited", async (db) => {
  for (const name of ["cats", "dogs", "owls"]) await db.adapter.schema.createTable(name, { columns: { id } });
  await succeeds(cli(db.folder, ["db:pull", "--url", db.url]));
  await succeeds(cli(db.folder, ["db:pull", "--url", db.url, "--models", "elsewhere"]));
  await writeFiles(db.folder, { "models/dog.ts": "// mine", "models/extra.ts": "// mine" });
  await db.adapter.execute("DROP TABLE cats; DROP TABLE dogs");
  assert.match(await succeeds(cli(db.folder, ["db:pull", "--url", db.url, "--force"])), /dog.ts no longer matches/);
  const files = (folder: string) => [...Deno.readDirSync(join(db.folder, folder))].map(({ name }) => name).sort();
  assert.deepEqual([files("models"), files("elsewhere")], [["dog.ts", "extra.ts", "owl.ts"], [
    "cat.ts",
    "dog.ts",
    "owl.ts",
  ]]);
});

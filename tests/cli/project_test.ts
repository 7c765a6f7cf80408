import assert from "node:assert/strict";
import { join } from "node:path";
import { onEveryDatabase } from "../support/databases.ts";
import { CLI, cli, deno, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";

const HAND_WRITTEN = `import { Migration } from "../types.ts";
const migration: Migration = {
  id: "001_notes",
  up: (adapter) => adapter.execute("CREATE TABLE notes (id INTEGER PRIMARY KEY)"),
  down: (adapter) => adapter.execute("DROP TABLE notes"),
};
export default migration;`;

Deno.test("init gives a project that runs and migrates with only read and write permission", async () => {
  await using folder = await temporaryFolder();
  const limited = (...args: string[]) =>
    succeeds(
      deno(folder.path, ["run", "--allow-read", "--allow-write", ...args], { DATABASE_URL: "postgres://unused" }),
    );
  await limited(CLI, "init");
  assert.match(await limited("main.ts"), /Pending migrations: 0/);

  await limited(CLI, "migration:create", "zebra");
  await limited(CLI, "migration:create", "add apples");
  const created = [...Deno.readDirSync(join(folder.path, "migrations"))].map(({ name }) => name).sort();
  assert.deepEqual(created.map((name) => name.replace(/^\d{14}/, "")), ["_zebra.ts", "_add_apples.ts"]);
  await writeFiles(folder.path, { "migrations/001_notes.ts": HAND_WRITTEN });
  assert.match(await limited(CLI, "init", "--serverless"), /Kept main.ts[^]*Wrote serverless.handler.ts/);
  await succeeds(deno(folder.path, ["check", "."]));

  assert.match(
    await limited(CLI, "migrate:up"),
    /^Database: sqlite:.*\nApplied 001_notes\nApplied \d+_zebra\nApplied \d+_add_apples\n.*DATABASE_URL was not read/,
  );
  assert.match(await limited(CLI, "migrate:down"), /Undid \d+_add_apples/);
  assert.match(
    await succeeds(deno(folder.path, ["task", "rex", "migrate:status"], { DATABASE_URL: "" })),
    /applied +\d+_zebra.*\npending +\d+_add_apples/,
  );
  assert.match(await limited(CLI, "migrate:reset"), /Undid \d+_zebra\nUndid 001_notes/);

  await writeFiles(folder.path, { "main.ts": "// mine" });
  assert.match(await limited(CLI, "init"), /Kept main.ts/);
  assert.equal(Deno.readTextFileSync(join(folder.path, "main.ts")), "// mine");
});

Deno.test("what init and migration:create write passes Deno's formatter and linter", async () => {
  await using folder = await temporaryFolder();
  await succeeds(cli(folder.path, ["init", "--serverless"]));
  await succeeds(cli(folder.path, ["migration:create", "first"]));
  for (const tool of [["fmt", "--check"], ["lint"]]) await succeeds(deno(folder.path, tool));
});

Deno.test("a newcomer's config and commands are understood, or answered with the way on", async () => {
  await using folder = await temporaryFolder();
  await succeeds(cli(folder.path, ["init"]));
  assert.match(Deno.readTextFileSync(join(folder.path, ".gitignore")), /^data\/$/m);
  const config = { database: "sqlite", databasePath: "./data/app.db", models: "tables", migrations: "steps" };
  await writeFiles(folder.path, { "config/default.json": JSON.stringify(config), "steps/001_notes.ts": HAND_WRITTEN });
  const started = deno(folder.path, ["run", "-A", "--check", "main.ts"], { DATABASE_URL: "" });
  assert.match(await succeeds(started), /Pending migrations: 1/);

  await writeFiles(folder.path, { "config/default.json": JSON.stringify({ ...config, url: "postgres://unused" }) });
  assert.match((await cli(folder.path, ["migrate:status"])).err, /"databasePath" win over "url"/);
  assert.match((await cli(folder.path, ["migration:run"])).err, /Did you mean "migrate:up"/);
});

onEveryDatabase("the CLI migrates the database that --url or DATABASE_URL names", async (db) => {
  await writeFiles(db.folder, {
    "steps/001_notes.ts": HAND_WRITTEN,
    "types.ts": `export type { Migration } from "@rex/orm";`,
    "config/default.json": `{ "url": "sqlite:unused.db" }`,
  });
  await succeeds(cli(db.folder, ["migrate:up", "--migrations", "steps"], { DATABASE_URL: db.url }));
  assert.equal(await db.adapter.schema.hasTable("notes"), true);

  const reset = ["migrate:reset", "--migrations=steps", "--url", db.url];
  if (db.kind !== "sqlite") {
    const refused = await cli(db.folder, reset);
    assert.deepEqual([refused.code, /--yes/.test(refused.err), await db.adapter.schema.hasTable("notes")], [
      1,
      true,
      true,
    ]);
  }
  await succeeds(cli(db.folder, [...reset, "--yes"], { DATABASE_URL: "sqlite:unused.db" }));
  assert.equal(await db.adapter.schema.hasTable("notes"), false);
  assert.throws(() => Deno.statSync(join(db.folder, "unused.db")));
});

Deno.test("a user's mistake gets a message and an exit code, and no stack trace", async () => {
  await using folder = await temporaryFolder();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const closed = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  closed.close();
  await writeFiles(folder.path, {
    "broken/1.ts": "export default {{",
    "odd/1.ts": "export const id = 1;",
    "failing/1.ts": `export default { id: "one", up: (a) => a.execute("CREATE TABL x"), down() {} };`,
    "good/note.ts": `import { BaseModel, Model, PrimaryKey } from "@rex/orm";
      @Model() export class Note extends BaseModel { @PrimaryKey() id!: number; }`,
  });
  const url = ["--url", "sqlite:a.db"];
  const cases: [string[], number, RegExp][] = [
    [[], 2, /Name a command[^]*migrate:up/],
    [["migrate:upp"], 2, /Did you mean "migrate:up"/],
    [["serve", "--prot", "1"], 2, /Did you mean "--port"/],
    [["serve", "--port", "x"], 2, /whole number/],
    [["migrate:up", "--url"], 2, /--url needs a value/],
    [["migration:create"], 2, /migration:create NAME/],
    [["migration:create", "../up"], 2, /letters, digits/],
    [["migrate:up"], 1, /No database is named/],
    [
      ["migrate:up", "--url", `postgres://me:hunter2@127.0.0.1:${closed.addr.port}/x?connectTimeout=500`],
      1,
      /connection to postgres:\/\/me@/,
    ],
    [["migrate:up", ...url], 1, /no migrations folder/],
    [["migrate:up", ...url, "--migrations", "broken"], 1, /Cannot load broken.1.ts/],
    [["migrate:up", ...url, "--migrations", "odd"], 1, /default export of odd.1.ts/],
    [["migrate:up", ...url, "--migrations", "failing"], 1, /one failed going up, and was rolled back.*syntax/],
    [["db:pull", ...url], 1, /has no tables/],
    [["db:pull", "--url", "sqlite:typo/a.db"], 1, /There is no file/],
    [["serve", ...url], 1, /no models in/],
    [["serve", ...url, "--models", "good", "--port", `${taken.addr.port}`], 1, /in use/],
  ];
  for (const [args, code, message] of cases) {
    const result = await cli(folder.path, args);
    assert.match(result.err, message);
    assert.doesNotMatch(result.text, /^\s+at .*\/src\/|hunter2/m);
    assert.equal(result.code, code, result.text);
  }
  assert.match((await deno(folder.path, ["run", "--allow-read", CLI, "init"])).err, /^Error: .*--allow-write/);
  assert.match(await succeeds(cli(folder.path, ["--help"])), /db:pull[^]*exit code/);
  assert.match(await succeeds(cli(folder.path, ["serve", "--help"])), /--port N/);
});

Deno.test("the config reads the same however an editor saved it", async () => {
  await using folder = await temporaryFolder();
  await Deno.mkdir(join(folder.path, "migrations"));
  const text =
    `\uFEFF{\r\n  // Where it is\r\n  "database": "sqlite", /* a file */\r\n  "databasePath": "dä//tä.db",\r\n}`;
  const utf16 = new Uint8Array(Uint16Array.from(text, (char) => char.charCodeAt(0)).buffer);
  const status = async (content: string | Uint8Array) => {
    await writeFiles(folder.path, { "config/default.json": content });
    return (await cli(folder.path, ["migrate:status"])).text;
  };
  for (const content of [text, utf16]) {
    assert.match(await status(content), /^Database: sqlite:dä\/\/tä.db\nThere are no migrations/);
  }
  assert.match(
    await status(`{ "database": "sqlite", "databasPath": "a" }`),
    /default.json.*Did you mean "databasePath"/,
  );
  assert.doesNotMatch(await status(`{ "password": hunter2 }`), /hunter2/);
  assert.match(await status(new Uint8Array([0x7b, 0x22, 0xe4, 0x22])), /Save it as UTF-8/);
});

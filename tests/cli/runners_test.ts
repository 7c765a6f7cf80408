/** Runners as processes: many at once, and killed. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CLI, cli, succeeds, writeFiles } from "../support/commands.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { until } from "../support/until.ts";

function file(id: string, body: string, more = "") {
  return { [`migrations/${id}.js`]: `export default { id: "${id}", ${more} async up(a) { ${body} }, down() {} };` };
}

function up(db: TestDatabase, ...args: string[]) {
  return cli(db.folder, ["migrate:up", "--url", db.url, ...args]);
}

function underWay(db: TestDatabase) {
  return firsts(
    db.adapter,
    db.kind === "postgres"
      ? "SELECT query FROM pg_stat_activity WHERE datname = current_database()"
      : "SELECT info FROM information_schema.processlist WHERE db = DATABASE()",
  );
}

async function killWhen(db: TestDatabase, what: string, holds: () => unknown) {
  const args = ["run", "-A", CLI, "migrate:up", "--url", db.url, "--lock-timeout", "0"];
  const child = new Deno.Command(Deno.execPath(), { args, cwd: db.folder, stdout: "null" }).spawn();
  try {
    await until(what, holds);
  } finally {
    child.kill("SIGKILL");
    await child.status;
  }
}

onEveryDatabase("eight runners that start at once apply each migration once", async (db) => {
  const index = `CREATE INDEX ${db.kind === "postgres" ? "CONCURRENTLY " : ""}by_n ON runs (n)`;
  await writeFiles(db.folder, {
    ...file("1", `await a.execute("CREATE TABLE runs (n INTEGER); INSERT INTO runs VALUES (1)")`),
    ...file("2", `await a.execute("INSERT INTO runs VALUES (2); ${index}")`, "transaction: false,"),
    ...file("3", `await a.execute("INSERT INTO runs VALUES (3)")`),
  });
  const texts = await Promise.all(Array.from({ length: 8 }, () => succeeds(up(db))));
  assert.deepEqual(texts.join("").match(/Applied \d/g)!.sort(), ["Applied 1", "Applied 2", "Applied 3"]);
  assert.deepEqual(await firsts(db.adapter, "SELECT n FROM runs ORDER BY n"), [1, 2, 3]);
});

onEveryDatabase("after a runner is killed, the next one finishes or says what was applied", async (db) => {
  await writeFiles(
    db.folder,
    file(
      "1",
      `
    await a.execute("CREATE TABLE runs (n INTEGER); INSERT INTO runs VALUES (1)");
    if (await Deno.mkdir("reached").then(() => true, () => false)) await new Promise((go) => setTimeout(go, 60000));
    await a.execute("INSERT INTO runs VALUES (2)");`,
    ),
  );
  await killWhen(db, "it is midway", () => existsSync(join(db.folder, "reached")));
  if (db.kind === "mysql") {
    const { code, err } = await up(db);
    assert.match(
      err,
      /stays:\n {2}CREATE TABLE runs \(n INTEGER\)\n {2}INSERT INTO runs VALUES \(1\)\nThe rest has not run/,
    );
    assert.equal(code, 1);
  }
  await succeeds(up(db, ...db.kind === "mysql" ? ["--resume"] : []));
  assert.deepEqual(await firsts(db.adapter, "SELECT n FROM runs ORDER BY n"), [1, 2]);
});

onEveryDatabase(
  "a statement that outlives its runner is reported as it turned out, and takes effect once",
  async (db) => {
    const onPostgres = db.kind === "postgres";
    await db.adapter.execute("CREATE TABLE runs (n INTEGER)");
    const statement = onPostgres
      ? "CREATE INDEX CONCURRENTLY by_n ON runs (n)"
      : "CREATE TABLE by_n AS SELECT SLEEP(1) AS n";
    await writeFiles(
      db.folder,
      file("1", `await a.execute("${statement}; INSERT INTO runs VALUES (1)")`, "transaction: false,"),
    );
    const rival = await (await db.connect()).begin();
    await rival.execute("DELETE FROM runs");
    await killWhen(
      db,
      "the server has the statement",
      async () => (await underWay(db)).includes(statement),
    );
    await rival.rollback();
    const { err } = await up(db);
    const exists = onPostgres
      ? (await firsts(db.adapter, "SELECT indisvalid FROM pg_index WHERE indrelid = 'runs'::regclass"))[0]
      : await db.adapter.schema.hasTable("by_n");
    assert.ok(err.includes(`${exists ? "stays" : "did not take effect"}:\n  ${statement}\n`), err);
    await succeeds(up(db, "--resume"));
    assert.deepEqual(await firsts(db.adapter, "SELECT n FROM runs"), [1]);
  },
  { skip: { sqlite: "it has no server" } },
);

onEveryDatabase("a builder call whose statement outlives its runner is resumed", async (db) => {
  const onPostgres = db.kind === "postgres";
  await db.adapter.execute("CREATE TABLE runs (n INTEGER)");
  await writeFiles(
    db.folder,
    file(
      "1",
      `await a.schema.createIndex("runs", { columns: ["n"], name: "by_n" }, { online: true })`,
      "transaction: false,",
    ),
  );
  const rival = await (await db.connect()).begin();
  await rival.execute("DELETE FROM runs");
  await killWhen(
    db,
    "the server has the statement",
    async () => (await underWay(db)).some((text) => /INDEX .*by_n/.test(`${text}`)),
  );
  await rival.rollback();
  await succeeds(up(db, "--resume"));
  const indexes = onPostgres
    ? "SELECT 1 FROM pg_index WHERE indrelid = 'runs'::regclass AND indisvalid"
    : "SHOW INDEX FROM runs";
  assert.equal((await firsts(db.adapter, indexes)).length, 1);
}, { skip: { sqlite: "it has no server" } });

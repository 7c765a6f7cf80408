import assert from "node:assert/strict";
import { DatabaseFactory } from "../../mod.ts";
import { isMariaDb, onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { Tag } from "./models.ts";
import { openFeed, openLog, tail } from "./support.ts";

const servers = { skip: { sqlite: "it has no roles" } };

/** A role of the test's own, with no rights yet. */
async function makeRole(db: TestDatabase) {
  const [name, password] = [`rex_test_${crypto.randomUUID().slice(0, 8)}`, crypto.randomUUID()];
  const isPostgres = db.kind === "postgres";
  const all = new AsyncDisposableStack();
  // MySQL would rather match a local connection with an anonymous account than with one for any host.
  const grantee = isPostgres ? name : `${name}@'%', ${name}@localhost`;
  const identified = grantee.split(", ").map((user) => `${user} IDENTIFIED BY '${password}'`);
  await db.adapter.execute(
    isPostgres ? `CREATE ROLE ${name} LOGIN PASSWORD '${password}'` : `CREATE USER ${identified}`,
  );
  all.defer(async () =>
    void await db.adapter.execute(`${isPostgres ? `DROP OWNED BY ${name};` : ""} DROP USER ${grantee}`)
  );
  const connect = async () => {
    // A pooler knows only its own list of users.
    const { host } = new URL(isPostgres ? Deno.env.get("REX_TEST_POSTGRES_URL")! : db.url);
    const url = Object.assign(new URL(db.url), { username: name, password, host, ...isPostgres && { search: "" } });
    const adapter = all.use(DatabaseFactory.createAdapter(url.href));
    await adapter.connect();
    return adapter;
  };
  return { grantee, connect, [Symbol.asyncDispose]: () => all.disposeAsync() };
}

onEveryDatabase("another role's writes are logged, and it cannot read the log", async (db) => {
  await db.sync(Tag);
  await using role = await makeRole(db);
  if (db.kind === "postgres") {
    await db.adapter.execute(`ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, ${role.grantee};
      ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO ${role.grantee}`);
  }
  const read = await tail(await openLog(db.adapter, "tags"));
  await db.adapter.execute(`GRANT INSERT ON tags TO ${role.grantee}`);
  const other = await role.connect();
  await other.execute("INSERT INTO tags VALUES (1)");
  assert.deepEqual(await read(), ["insert 1"]);
  await assert.rejects(other.execute("SELECT * FROM rex_changes"), /denied/);
  if (db.kind !== "postgres") return;

  assert.deepEqual(await firsts(other, "SELECT has_function_privilege('rex_capture()', 'EXECUTE')"), [false]);
  await other.execute("SET LOCAL search_path = pg_temp; INSERT INTO public.tags VALUES (2)");
  assert.deepEqual(await read(), ["insert 2"]);
  await db.adapter.execute(`GRANT pg_read_all_data TO ${role.grantee}`);
  assert.deepEqual(await firsts(other, "SELECT id FROM rex_changes"), []);
}, servers);

onEveryDatabase("a server whose role may not change the schema reads and prunes the log", async (db) => {
  using reports = captureReports();
  await db.sync(Tag);
  await db.adapter.schema.installCapture("tags");
  await using role = await makeRole(db);
  const everything = db.kind === "postgres" ? "ALL TABLES IN SCHEMA public" : "*";
  await db.adapter.execute(`GRANT SELECT, INSERT, UPDATE, DELETE ON ${everything} TO ${role.grantee}`);
  const options = { models: [Tag], adapter: await role.connect(), capture: { install: false, maxAge: 1 } };
  if (db.kind === "postgres") {
    await assert.rejects(openFeed(options), /Row-level security hides rex_changes from this role/);
    await db.adapter.execute(`CREATE POLICY server ON rex_changes TO ${role.grantee} USING (true)`);
  } else if (!await isMariaDb(db)) {
    await db.adapter.execute(`GRANT TRIGGER ON tags TO ${role.grantee}`);
  }
  reports.lines.length = 0;
  await using feed = await openFeed(options);
  const first = feed.brief(1);
  await options.adapter.execute("INSERT INTO tags VALUES (1)");
  assert.deepEqual(await first, ["insert 1"]);
  await until("the log is empty", async () => (await firsts(db.adapter, "SELECT id FROM rex_changes")).length === 0);
  assert.deepEqual(reports.lines, []);
}, servers);

onEveryDatabase("a role from which MySQL hides the triggers is told what to grant", async (db) => {
  await db.sync(Tag);
  await db.adapter.schema.installCapture("tags");
  await using role = await makeRole(db);
  await db.adapter.execute(`GRANT SELECT, INSERT, UPDATE, DELETE ON * TO ${role.grantee}`);
  const open = async () => openFeed({ models: [Tag], adapter: await role.connect(), capture: { install: false } });
  if (await isMariaDb(db)) await (await open())[Symbol.asyncDispose]();
  else await assert.rejects(open, /grant this role TRIGGER on the table/);
}, { only: "mysql" });

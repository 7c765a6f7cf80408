/** What reads the catalog in most depth, on the oldest PostgreSQL that Rex supports. */
import assert from "node:assert/strict";
import { DatabaseFactory } from "../../mod.ts";
import { ensureCapture } from "../../src/changes/capture.ts";
import { openLog, tail } from "../changes/support.ts";
import { cli, succeeds, temporaryFolder } from "../support/commands.ts";
import { firsts } from "../support/migrations.ts";
import { PostgresServer } from "../support/postgres_server.ts";
import { initProject } from "../support/projects.ts";

const BINARIES = Deno.env.get("REX_TEST_POSTGRES12_BIN");
const SKIPPED = BINARIES ? "" : " (skipped: REX_TEST_POSTGRES12_BIN is not set)";

const SCHEMA = `CREATE TABLE t (id int PRIMARY KEY, code text COLLATE "C") PARTITION BY RANGE (id);
  CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF t DEFAULT;
  CREATE FUNCTION idle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
  CREATE TRIGGER own AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION idle()`;

async function open(url: string) {
  const adapter = DatabaseFactory.createAdapter(url);
  await adapter.connect();
  return adapter;
}

Deno.test(`capture and baselines work on PostgreSQL 12${SKIPPED}`, { ignore: !BINARIES }, async () => {
  await using server = await PostgresServer.start(undefined, BINARIES);
  await using adapter = await open(server.url);
  assert.match(String((await firsts(adapter, "SHOW server_version"))[0]), /^12\./);
  await adapter.execute(SCHEMA);

  const log = await openLog(adapter, "t");
  const read = await tail(log);
  await adapter.execute("INSERT INTO low VALUES (1); UPDATE t SET id = 11");
  await ensureCapture(log.adapter, { name: "t" });
  assert.deepEqual(await read(), ["insert 1", "delete 1", "insert 11"]);
  for (const script of ["TRUNCATE high", "ALTER TABLE low DISABLE TRIGGER ALL"]) {
    await adapter.execute(script);
    await ensureCapture(log.adapter, { name: "t" });
    assert.deepEqual(await read(), ["reset t"], script);
  }

  await using folder = await temporaryFolder();
  await initProject(folder.path);
  await succeeds(cli(folder.path, ["migration:init", "--url", server.url]));
  await adapter.execute("CREATE DATABASE rebuilt");
  const url = new URL("rebuilt", server.url).href;
  await succeeds(cli(folder.path, ["migrate:up", "--url", url]));
  await using rebuilt = await open(url);
  const collations = "SELECT collation_name FROM information_schema.columns WHERE column_name = 'code'";
  assert.deepEqual(await firsts(rebuilt, collations), ["C", "C", "C"]);
  const triggered = "SELECT tgrelid::regclass::text FROM pg_trigger ORDER BY 1";
  assert.deepEqual(await firsts(rebuilt, triggered), ["high", "low", "t"]);
});

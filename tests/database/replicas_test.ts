import assert from "node:assert/strict";
import { DatabaseFactory, QueryBuilder, sql, syncSchema } from "../../mod.ts";
import { Account, names } from "../support/accounts.ts";
import { NO_STANDBY, PostgresServer } from "../support/postgres_server.ts";
import { reportsDuring } from "../support/reports.ts";
import { until } from "../support/until.ts";

const skipped = NO_STANDBY ? ` (skipped: ${NO_STANDBY})` : "";

Deno.test(`replicas, on a streaming standby${skipped}`, { ignore: !!NO_STANDBY }, async (t) => {
  await using primary = await PostgresServer.start();
  await using standby = await primary.standby("max_standby_streaming_delay = 0");
  await using adapter = DatabaseFactory.createAdapter({
    url: primary.url,
    replicas: [{ port: standby.port }],
    default: true,
  });
  await using direct = DatabaseFactory.createAdapter(standby.url);
  await Promise.all([adapter.connect(), direct.connect()]);
  await syncSchema(adapter, [Account]);
  await Account.create({ name: "old" });
  await until("the row is replayed", async () => await direct.schema.hasTable("accounts") && (await names(direct))[0]);
  const recovering = new QueryBuilder().select({ yes: sql`pg_is_in_recovery()` });
  const onStandby = async () => (await recovering.execute()).rows[0].yes;

  await t.step("reads go to the standby; writes, transactions, raw SQL and primary() do not", async () => {
    await direct.execute("select pg_wal_replay_pause()");
    const paused = "select 1 from pg_stat_activity where backend_type = 'startup' and wait_event = 'RecoveryPause'";
    await until("replay has paused", async () => (await direct.execute(paused)).rowCount);
    const fresh = await Account.create({ name: "new" });
    await fresh.reload();
    const table = new QueryBuilder().from("accounts");
    assert.deepEqual(await Account.query().pluck("name"), ["old"]);
    assert.equal(await Account.findById(fresh.id), null);
    assert.equal((await table.execute()).rowCount, 1);
    assert.equal((await table.primary().execute()).rowCount, 2);
    assert.equal(await Account.query().primary().count(), 2);
    assert.equal(await adapter.transaction(() => Account.query().count(), { readOnly: true }), 2);
    assert.deepEqual(await names(adapter), ["new", "old"]);
    assert.equal(await Account.where({ name: "new" }).update({ balance: 1 }), 1);
    await direct.execute("select pg_wal_replay_resume()");
    await until("the standby has caught up", async () => await Account.query().sum("balance") === 1);
  });

  await t.step("a read that replay cancels is answered by the primary", async () => {
    const slow = recovering.select(sql`pg_sleep(case when pg_is_in_recovery() then 600 else 0 end)`).from("accounts");
    const read = slow.execute();
    const sleeping = "select 1 from pg_stat_activity where wait_event = 'PgSleep'";
    await until("the read is under way", async () => (await direct.execute(sleeping)).rowCount);
    await adapter.execute("alter table accounts add note text");
    assert.equal((await read).rows[0].yes, false);
  });

  await t.step("a standby that is down is left out, and used again when it is back", async () => {
    await standby.stop();
    const reports = await reportsDuring(async () => {
      assert.deepEqual([await onStandby(), await onStandby()], [false, false]);
      await standby.resume();
      await until("the standby is used again", onStandby);
    });
    assert.match(reports[0], new RegExp(`replica is left out.*:${standby.port}`));
  });
});

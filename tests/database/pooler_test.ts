import assert from "node:assert/strict";
import { type DatabaseAdapter, DatabaseFactory } from "../../mod.ts";

// The whole suite runs through PgBouncer with `pooler: true`. This is what happens without it.
const url = Deno.env.get("REX_TEST_PGBOUNCER_URL");
const skipped = url ? "" : " (skipped: pgbouncer is not installed, or REX_TEST_PGBOUNCER_URL is empty)";

Deno.test(`without the pooler option, a clash behind PgBouncer names it${skipped}`, { ignore: !url }, async () => {
  /** Prepares a statement in one session, then has another client take that session away. */
  const changeSession = async (pooler: boolean) => {
    await using cleanUp = new AsyncDisposableStack();
    const [adapter, rival] = [1, 10].map((poolSize) =>
      cleanUp.use(DatabaseFactory.createAdapter({ url, pooler, poolSize }))
    );
    await Promise.all([adapter.connect(), rival.connect()]);
    const session = async (tx: DatabaseAdapter) => (await tx.execute("select pg_backend_pid() as pid")).rows[0].pid;
    const ask = (tx: DatabaseAdapter) => tx.execute("select ?::int as n", [1]);
    const first = await adapter.transaction((tx) => ask(tx).then(() => session(tx)));
    for (let taken; taken !== first;) {
      const tx = await rival.begin();
      if ((taken = await session(tx)) === first) cleanUp.use(tx);
      else await tx.rollback();
    }
    return (await adapter.transaction(ask)).rows;
  };
  await assert.rejects(changeSession(false), { nativeCode: "26000", message: /set the option "pooler: true"/ });
  assert.deepEqual(await changeSession(true), [{ n: 1 }]);

  const timed = DatabaseFactory.createAdapter({ url, pooler: false, statementTimeout: 1000 });
  await assert.rejects(timed.connect(), /set the option "pooler: true"/);
});

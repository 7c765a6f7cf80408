import assert from "node:assert/strict";
import { CommitUnknownError, ConnectionError, type DatabaseAdapter, sql } from "../../mod.ts";
import { Account, names, NO_SERVER, open, withEveryPool } from "../support/accounts.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { until } from "../support/until.ts";

function ignoreLoss(error: unknown) {
  if (!(error instanceof ConnectionError)) throw error;
}

/** A pool of one shows a leaked or a dead connection at once. */
function throughRelay(
  name: string,
  body: (adapter: DatabaseAdapter, relay: Awaited<ReturnType<typeof startRelay>>) => Promise<void>,
  idleTimeout?: number,
) {
  onEveryDatabase(name, async (db) => {
    await db.sync(Account);
    await using relay = await startRelay(db.url);
    await using adapter = await db.connect({ url: relay.url, poolSize: 1, idleTimeout });
    await body(adapter, relay);
  }, { skip: NO_SERVER });
}

throughRelay("a connection lost in a transaction keeps the first error, and is replaced", async (adapter, relay) => {
  relay.loseAnswerTo(/BEGIN|START TRANSACTION/);
  await assert.rejects(adapter.transaction((tx) => open(tx, "at begin")), { code: "CONNECTION_FAILED" });

  const midway = adapter.transaction(async (tx) => {
    await open(tx, "before");
    relay.cutAll();
    await assert.rejects(open(tx, "during"), ConnectionError);
    await open(tx, "after");
  }, { retries: 3 });
  await assert.rejects(midway, /failed earlier/);

  const mine = new Error("mine");
  const failedRollback = adapter.transaction(async (tx) => {
    await open(tx, "outer");
    await tx.transaction(() => {
      relay.cutAll();
      throw mine;
    });
  });
  await assert.rejects(failedRollback, (error) => error === mine);
  await adapter.transaction((tx) => open(tx, "recovered"));
  assert.deepEqual(await names(adapter), ["recovered"]);
});

throughRelay("a write whose answer is lost is reported, and never repeated", async (adapter, relay) => {
  await open(adapter, "a");
  const deposit = () => adapter.execute("update accounts set balance = balance + 1");
  let announced = false;
  relay.loseAnswerTo(/COMMIT/);
  const work = adapter.transaction((tx) => deposit().then(() => tx.afterCommit(() => announced = true)), {
    retries: 3,
  });
  await assert.rejects(work, CommitUnknownError);
  assert.deepEqual([announced, await Account.query().pluck("balance")], [false, [1]]);

  relay.loseAnswerTo(/update accounts/);
  await assert.rejects(deposit(), ConnectionError);
  assert.deepEqual(await Account.using(adapter).query().pluck("balance"), [2]);
});

throughRelay("after the process was frozen, a silently dead connection is not handed out", async (adapter, relay) => {
  const freeze = () => {
    relay.silenceAll();
    // No timer and no socket event runs meanwhile, as in a frozen Lambda.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 350);
  };
  await open(adapter, "a");
  freeze();
  await open(adapter, "b");
  freeze();
  await adapter.transaction((tx) => open(tx, "c"));
  freeze();
  // This time the idle timer runs first, and its goodbye gets no answer.
  await new Promise((resolve) => setTimeout(resolve));
  assert.deepEqual(await names(adapter), ["a", "b", "c"]);
}, 300);

/** Ends every other connection to the test's own database. */
async function killConnections({ kind }: TestDatabase, killer: DatabaseAdapter) {
  if (kind === "postgres") {
    return void await killer.execute(`select pg_terminate_backend(pid) from pg_stat_activity
      where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`);
  }
  const { rows } = await killer.execute(
    "select id as id from information_schema.processlist where db = database() and id <> connection_id()",
  );
  // A connection may have gone by itself in the meantime.
  for (const { id } of rows) await killer.execute(`kill ${id}`).catch((error) => assert.match(error.message, /thread/));
}

withEveryPool("transfers keep their total while connections are killed, and the pool recovers", async (db) => {
  await Account.createMany(["a", "b", "c", "d", "e"].map((name) => ({ name, balance: 1000 })));
  await db.adapter.execute("create table ledger (id int primary key, payer int, payee int)");
  const outcomes = { done: [] as number[], failed: [] as number[], unknown: [] as number[] };
  let [next, running] = [0, true];
  const transfer = async () => {
    const id = next++;
    const [payer, payee] = [1 + id % 5, 1 + (id + 1 + id % 4) % 5];
    await db.adapter.transaction(async (tx) => {
      const both = await Account.where(sql`id in (${payer}, ${payee})`).orderBy("id").forUpdate().all();
      for (const account of both) {
        account.balance += account.id === payer ? -1 : 1;
        await account.save();
      }
      await tx.execute("insert into ledger values (?, ?, ?)", [id, payer, payee]);
    }, { retries: 10 }).then(() => outcomes.done.push(id), (error) => {
      ignoreLoss(error);
      outcomes[error instanceof CommitUnknownError ? "unknown" : "failed"].push(id);
    });
  };
  const killer = await db.connect({ poolSize: 1 });
  const kill = async () => {
    for (let round = 0; round < 8 || outcomes.failed.length === 0; round++) {
      const target = outcomes.done.length + 5;
      await until("transfers go through again", () => outcomes.done.length >= target);
      await killConnections(db, killer).catch(ignoreLoss);
    }
    const target = outcomes.done.length + 30;
    await until("the pool has recovered", () => outcomes.done.length >= target);
  };
  const workers = Array.from({ length: 6 }, async () => {
    while (running) await transfer();
  });
  await Promise.all([...workers, kill()].map((work) => work.finally(() => running = false)));

  const { rows: ledger } = await db.adapter.execute("select * from ledger");
  const certain = ledger.map(({ id }) => id).filter((id) => !outcomes.unknown.includes(id));
  assert.deepEqual(new Set(certain), new Set(outcomes.done));
  for (const { id, balance } of await Account.query().all()) {
    assert.equal(balance, ledger.reduce((sum, row) => sum + Number(row.payee === id) - Number(row.payer === id), 1000));
  }
  assert.equal(await Account.query().sum("balance"), 5000);
}, { skip: NO_SERVER });

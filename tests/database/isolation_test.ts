import assert from "node:assert/strict";
import { type DatabaseAdapter, SerializationError, type TransactionOptions } from "../../mod.ts";
import { Account, meetingOf, names, ONE_WRITER, open, withEveryPool } from "../support/accounts.ts";

const balances = () => Account.query().orderBy("id").pluck("balance");
const add = (adapter: DatabaseAdapter, id: number) =>
  adapter.execute("update accounts set balance = balance + 1 where id = ?", [id]);

withEveryPool("the isolation level decides what a transaction sees of others", async ({ adapter, connect }) => {
  const other = await connect();
  const seesNewRow = (options: TransactionOptions) =>
    adapter.transaction(async (tx) => {
      const before = await names(tx);
      await open(other, crypto.randomUUID());
      return (await names(tx)).length > before.length;
    }, options);
  assert.equal(await seesNewRow({ isolation: "repeatable read" }), false);
  assert.equal(await seesNewRow({ isolation: "read committed" }), true);
  assert.equal(await seesNewRow({ isolation: "repeatable read", readOnly: true }), false);
  assert.equal(await seesNewRow({ isolation: "read uncommitted" }), true);
}, { skip: ONE_WRITER });

withEveryPool("serializable transactions from two programs lose no update", async ({ adapter, connect }) => {
  await Account.create({ name: "shared" });
  const count = async (adapter: DatabaseAdapter) => {
    for (let i = 0; i < 10; i++) {
      await adapter.transaction(async (tx) => {
        const account = await Account.using(tx).query().firstOrFail();
        account.balance++;
        await account.save();
      }, { isolation: "serializable", retries: 100 });
    }
  };
  await Promise.all([count(adapter), count(await connect())]);
  assert.deepEqual(await balances(), [20]);
});

withEveryPool("a serialization failure is thrown, or runs the whole callback again", async ({ adapter, connect }) => {
  const rivals = [adapter, await connect()];
  /** Each opens an account only if there is none, after both have looked. */
  const race = async (retries: number) => {
    await adapter.execute("delete from accounts");
    const meet = meetingOf(2);
    const tally = { attempts: 0, commits: 0, failures: 0 };
    await Promise.all(rivals.map((rival, i) =>
      rival.transaction(async (tx) => {
        tally.attempts++;
        await tx.afterCommit(() => tally.commits++);
        const found = await names(tx);
        await meet();
        if (found.length === 0) await open(tx, `rival ${i}`);
      }, { isolation: "serializable", retries }).catch((error) => {
        assert.ok(error instanceof SerializationError, error);
        assert.match(error.message, /retries/);
        tally.failures++;
      })
    ));
    assert.equal((await names(adapter)).length, 1);
    return tally;
  };
  assert.deepEqual(await race(0), { attempts: 2, commits: 1, failures: 1 });
  const { attempts, ...outcome } = await race(20);
  assert.deepEqual([attempts > 2, outcome], [true, { commits: 2, failures: 0 }]);

  let calls = 0;
  await assert.rejects(adapter.transaction((tx) => (calls++, tx.execute("select nothing_")), { retries: 3 }));
  assert.equal(calls, 1);
}, { skip: ONE_WRITER });

withEveryPool("a deadlock runs the whole callback again, even if a savepoint swallowed it", async (db) => {
  await Account.createMany([{ name: "a" }, { name: "b" }]);
  const meet = meetingOf(2);
  let attempts = 0;
  const cross = (adapter: DatabaseAdapter, first: number, second: number) =>
    adapter.transaction(async (tx) => {
      attempts++;
      await add(tx, first);
      await meet();
      await tx.transaction(() => add(tx, second)).catch(() => {});
      await add(tx, first);
    }, { retries: 20 });
  const other = await db.connect();
  await Promise.all([cross(db.adapter, 1, 2), cross(other, 2, 1)]);
  assert.deepEqual([attempts > 2, await balances()], [true, [3, 3]]);
}, { skip: ONE_WRITER });

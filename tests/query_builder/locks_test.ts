import assert from "node:assert/strict";
import { TimeoutError } from "../../mod.ts";
import { Account, ONE_WRITER, withEveryPool } from "../support/accounts.ts";
import { columnOf, q } from "../support/library.ts";

const ids = q.select("id").from("accounts");

withEveryPool("forUpdate makes read-then-write safe between two programs", async ({ adapter, connect }) => {
  await Account.create({ name: "shared" });
  await Promise.all(
    [adapter, await connect()].flatMap((program) =>
      Array.from({ length: 8 }, () =>
        program.transaction(async (tx) => {
          const { rows: [{ balance }] } = await q.from("accounts").where("id", "=", 1).forUpdate().execute(tx);
          await q.update("accounts", { balance: balance + 1 }).where("id", "=", 1).execute(tx);
        }))
    ),
  );
  assert.deepEqual(await Account.query().pluck("balance"), [16]);
});

withEveryPool("locked rows can be skipped, refused at once, or shared", async ({ adapter, connect }) => {
  await Account.createMany([{ name: "a" }, { name: "b" }, { name: "c" }]);
  await using holder = await (await connect()).begin();
  await ids.where("id", "=", 1).forUpdate().execute(holder);
  await ids.where("id", "=", 2).forShare().execute(holder);
  const locking = (query: typeof q) => adapter.transaction(() => columnOf(query));
  assert.deepEqual(await locking(ids.orderBy("id").forUpdate({ skipLocked: true })), [3]);
  assert.deepEqual(await locking(ids.where("id", "=", 2).forShare({ noWait: true })), [2]);
  await assert.rejects(locking(ids.where("id", "=", 2).forUpdate({ noWait: true })), TimeoutError);
}, { skip: ONE_WRITER });

import assert from "node:assert/strict";
import { DatabaseFactory, QueryBuilder, syncSchema, TransactionError, UniqueViolationError } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { Account, names, open, withEveryPool } from "../support/accounts.ts";
import { reportsDuring } from "../support/reports.ts";

const undo = new Error("undo");
const isUndo = (error: unknown) => error === undo;
const nextTurn = () => new Promise((resolve) => setTimeout(resolve));

withEveryPool("all work inside a transaction joins it, with or without tx", async ({ adapter, connect }) => {
  const outsider = await connect();
  const work = (fail: boolean) =>
    adapter.transaction(async (tx) => {
      await open(tx, "a");
      await nextTurn();
      await Promise.all([
        open(adapter, "b"),
        Account.create({ name: "c" }),
        new QueryBuilder().insert("accounts", { name: "d" }).execute(),
      ]);
      assert.deepEqual([await Account.query().count(), await names(outsider)], [4, []]);
      if (fail) throw undo;
      return "result";
    });
  await assert.rejects(work(true), isUndo);
  assert.deepEqual(await names(adapter), []);
  assert.equal(await work(false), "result");
  assert.deepEqual(await names(outsider), ["a", "b", "c", "d"]);
});

withEveryPool("overlapping transactions and outside statements keep apart", async ({ adapter }) => {
  const numbers = Array.from({ length: 24 }, (_, n) => n);
  await Promise.all(numbers.flatMap((n) => [
    adapter.transaction(async () => {
      await open(adapter, `in ${n}`);
      await nextTurn();
      if (n % 2) throw undo;
    }).catch((error) => assert.equal(error, undo)),
    open(adapter, `out ${n}`),
  ]));
  const expected = numbers.flatMap((n) => n % 2 ? [`out ${n}`] : [`in ${n}`, `out ${n}`]);
  assert.deepEqual(new Set(await names(adapter)), new Set(expected));
});

withEveryPool("a manual transaction takes only the work that is given it", async ({ adapter, connect }) => {
  const tx = await adapter.begin();
  await Account.using(tx).create({ name: "kept" });
  await assert.rejects(tx.transaction(() => open(adapter, "nested").then(() => Promise.reject(undo))), isUndo);
  assert.deepEqual(await names(await connect()), []);
  await tx.commit();
  await tx.rollback();
  await assert.rejects(tx.commit(), /already committed/);
  await assert.rejects(open(tx, "late"), /already committed/);

  let outside;
  {
    await using dropped = await adapter.begin();
    await open(dropped, "dropped");
    outside = open(adapter, "outside");
  }
  await outside;
  assert.deepEqual(await names(adapter), ["kept", "outside"]);
});

withEveryPool("a nested transaction is a savepoint, and siblings take turns", async ({ adapter }) => {
  await adapter.transaction(async (tx) => {
    const sibling = (name: string, fail: boolean) =>
      adapter.transaction(async () => {
        await open(tx, name);
        await nextTurn();
        await adapter.transaction(() => open(adapter, `${name} inner`));
        if (fail) throw undo;
      });
    const results = await Promise.allSettled([
      sibling("a", true),
      open(tx, "b"),
      sibling("c", false),
      sibling("d", true),
    ]);
    assert.deepEqual(results.map(({ status }) => status), ["rejected", "fulfilled", "fulfilled", "rejected"]);
    await assert.rejects(tx.transaction(() => open(tx, "b")), UniqueViolationError);
    await assert.rejects(tx.transaction(() => {}, { isolation: "serializable" }), /Set them on the outermost/);
    await using manual = await tx.begin();
    await open(manual, "never committed");
  });
  assert.deepEqual(await names(adapter), ["b", "c", "c inner"]);

  const outer = adapter.transaction(async () => {
    await adapter.transaction(() => open(adapter, "released"));
    throw undo;
  });
  await assert.rejects(outer, isUndo);
  assert.deepEqual(await names(adapter), ["b", "c", "c inner"]);
});

withEveryPool("a swallowed error fails the transaction, which throws the first one", async ({ adapter }) => {
  const swallowing = adapter.transaction(async (tx) => {
    await open(tx, "a");
    await open(tx, "a").catch(() => {});
    await assert.rejects(open(tx, "b"), /failed earlier/);
  });
  await assert.rejects(swallowing, (error) => {
    return error instanceof TransactionError && error.cause instanceof UniqueViolationError;
  });
  assert.deepEqual(await names(adapter), []);
});

withEveryPool("an error at commit time is thrown", async ({ adapter }) => {
  await adapter.execute("create table cards (owner int references accounts (id) deferrable initially deferred)");
  let announced = false;
  const orphan = adapter.transaction(async (tx) => {
    await open(tx, "a");
    await tx.execute("insert into cards values (99)");
    await tx.afterCommit(() => announced = true);
  });
  await assert.rejects(orphan, { name: "ForeignKeyViolationError" });
  assert.deepEqual([announced, await names(adapter)], [false, []]);
}, { skip: { mysql: "MySQL has no deferred constraints" } });

withEveryPool(
  "work that outlives a rollback is refused, and carries on outside after a commit",
  async ({ adapter }) => {
    const straggle = async (name: string, fail: boolean) => {
      const ended = Promise.withResolvers<void>();
      let straggler!: Promise<unknown>;
      await adapter.transaction(() => {
        straggler = ended.promise.then(() => open(adapter, name));
        if (fail) throw undo;
      }).catch(isUndo);
      ended.resolve();
      return await straggler;
    };
    await assert.rejects(straggle("refused", true), /already been rolled back/);
    await straggle("outside", false);
    await assert.rejects(open(await adapter.transaction((tx) => tx), "finished"), /already committed/);
    assert.deepEqual(await names(adapter), ["outside"]);
  },
);

withEveryPool("readOnly refuses writes, for that transaction only", async ({ adapter }) => {
  assert.deepEqual(await adapter.transaction(names, { readOnly: true }), []);
  await assert.rejects(adapter.transaction((tx) => open(tx, "a"), { readOnly: true }), /read.?only/i);
  await adapter.transaction((tx) => open(tx, "b"));
  assert.deepEqual(await names(adapter), ["b"]);

  const refusals: [unknown, RegExp][] = [
    [{ isolation: "serialisable" }, /Did you mean "serializable"/],
    [{ isolation: "serializable; drop table accounts" }, /no isolation level/],
    [{ retry: 1 }, /no option "retry"/],
    [{ retries: -1 }, /whole number/],
    [{ readOnly: "false" }, /true or false/],
    [{ signal: {} }, /AbortSignal/],
  ];
  for (const [options, message] of refusals) {
    await assert.rejects(adapter.transaction(names, options as never), message);
  }
  await assert.rejects(adapter.transaction(undefined as never), /use begin\(\)/);
});

withEveryPool("afterCommit runs after the outermost commit, and never after a rollback", async ({ adapter }) => {
  const calls: unknown[] = [];
  await adapter.afterCommit(() => calls.push("at once"));
  const reports = await reportsDuring(() =>
    adapter.transaction(async (tx) => {
      await open(tx, "a");
      await tx.afterCommit(() => assert.fail("a faulty callback"));
      await tx.transaction(() => adapter.afterCommit(async () => calls.push(await names(adapter))));
      await tx.transaction(() => adapter.afterCommit(() => calls.push("savepoint")).then(() => Promise.reject(undo)))
        .catch(isUndo);
      assert.deepEqual(calls, ["at once"]);
    })
  );
  await adapter.transaction((tx) => tx.afterCommit(() => calls.push("undone")).then(() => Promise.reject(undo)))
    .catch(isUndo);
  assert.deepEqual(calls, ["at once", ["a"]]);
  assert.match(reports.join(), /committed all the same.*a faulty callback/);

  // A migration holds its connection past the commit, and a callback must not wait for another.
  await asAdapter(adapter).onOneConnection((held) =>
    held.transaction(() => held.afterCommit(() => open(adapter, "b")))
  );
  assert.deepEqual(await names(adapter), ["a", "b"]);
});

withEveryPool("transactions on two databases are independent, and each keeps its own work", async ({ adapter }) => {
  await using other = DatabaseFactory.createAdapter("sqlite::memory:");
  await other.connect();
  await syncSchema(other, [Account]);
  const outer = adapter.transaction(async () => {
    await other.transaction(async () => {
      await Promise.all([open(adapter, "undone"), open(other, "kept")]);
      await other.afterCommit(() => open(adapter, "undone too"));
    });
    assert.deepEqual(await names(adapter), ["undone", "undone too"]);
    throw undo;
  });
  await assert.rejects(outer, isUndo);
  assert.deepEqual([await names(adapter), await names(other)], [[], ["kept"]]);
});

import assert from "node:assert/strict";
import { createHandler, DatabaseError, LimitExceededError, sql } from "../../mod.ts";
import type { Adapter } from "../../src/database/adapter.ts";
import { ReadMeter } from "../../src/database/read_meter.ts";
import { spell } from "../../src/sql/expressions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { Block, Quarry } from "./heavy_models.ts";
import { OK, startServer, times } from "./support.ts";

/** Rows of a million characters, which together are more than the server's heap. */
const ROWS = 300;

function withRoom(bytes: number) {
  return { meter: new ReadMeter(bytes) };
}

onEveryDatabase("a result that is larger than the heap is refused, and the server carries on", async (db) => {
  await db.sync(Quarry, Block);
  const quarry = await Quarry.create({});
  await Block.createMany(times(ROWS, () => ({ body: "", quarry })));
  const body = db.pick({
    sqlite: sql`printf('%.1000000c', 'x')`,
    postgres: sql`repeat('x', 1000000)`,
    mysql: sql`repeat('x', 1000000)`,
  });
  await db.adapter.execute(sql`UPDATE blocks SET body = ${body}`);
  await using server = await startServer("heavy_server.ts", db.url);
  const asks: Record<string, (limit: number) => Promise<string>> = {
    list: (limit) => server.graphql(`{ listBlocks(limit: ${limit}) { body } }`),
    nested: (limit) => server.graphql(`{ getQuarry(id: ${quarry.id}) { blocks(limit: ${limit}) { body } } }`),
    aliases: (count) =>
      server.graphql(`{ ${times(count / 10, (i) => `a${i}: listBlocks(limit: 10, offset: ${10 * i}) { body }`)} }`),
    rest: (limit) => server.request(`/api/blocks?limit=${limit}`),
    live: (limit) => server.sync({ type: "live", model: "Block", query: { limit } }),
    // The rows are taken from the end, so that the count below shows what was deleted.
    hooks: (count) => server.graphql(`mutation { deleteBlocks(where: { id: { gt: ${ROWS - count} } }) { count } }`),
  };
  for (const [name, ask] of Object.entries(asks)) {
    assert.match(`${name}: ${await ask(ROWS)}`, /^\w+: LIMIT_EXCEEDED/);
    assert.equal(await ask(10), OK, name);
  }
  assert.equal(await Block.query().count(), ROWS - 10);
});

onEveryDatabase("a small answer is given from large hidden columns, while the heap can spare them", async (db) => {
  const File = model("files", { data: { type: "text", hidden: true } }, { access: "public" });
  await db.sync(File);
  await File.createMany(times(70, () => ({ data: "x".repeat(1e6) })) as never);
  await using app = await createHandler({ models: [File] });
  assert.equal((await (await app.fetch(new Request("http://a/api/files"))).json()).length, 70);
}, { only: "sqlite" });

onEveryDatabase("a meter stops a statement at the first row that is too many, and spoils no other", async (db) => {
  const adapter = db.adapter as Adapter;
  const rows = spell`SELECT 'aa', NULL UNION ALL SELECT 'bb', NULL`;
  assert.deepEqual([...(await adapter.run(rows, withRoom(36))).rows], [["aa", null], ["bb", null]]);
  const outcomes = await Promise.allSettled(times(60, (i) => adapter.run(rows, withRoom(i % 2 ? 36 : 35))));
  outcomes.forEach((outcome, i) =>
    assert.ok(outcome.status === "fulfilled" ? i % 2 : outcome.reason instanceof LimitExceededError && i % 2 === 0)
  );
  await adapter.transaction(async (tx) => {
    await assert.rejects(tx.transaction((inner) => inner.run(rows, withRoom(0))), LimitExceededError);
    assert.equal((await tx.run(rows)).rowCount, 2);
  });
});

onEveryDatabase("a meter counts each row once, also before an integer that needs a bigint", async (db) => {
  const rows = spell`SELECT REPLACE('aaaaaaaaaa', 'a', 'bbbbbbbbbb'), 1 UNION ALL SELECT '', 9007199254740993`;
  const { rows: [, last] } = await (db.adapter as Adapter).run(rows, withRoom(150));
  assert.deepEqual(last, ["", 9007199254740993n]);
});

onEveryDatabase("a meter that cuts a long statement leaves its transaction's other work whole", async (db) => {
  const adapter = db.adapter as Adapter;
  await adapter.execute(`CREATE TABLE n (i integer); INSERT INTO n VALUES ${times(100, (i) => `(${i})`)}`);
  await adapter.transaction(async (tx) => {
    for (let round = 0; round < 5; round++) {
      const cut = tx.transaction((inner) => inner.run(spell`SELECT a.i FROM n a, n b, n c`, withRoom(round * 20_000)));
      await assert.rejects(cut, LimitExceededError);
      await tx.execute("INSERT INTO n VALUES (-1)");
    }
  });
  await assert.rejects(adapter.run(spell`SELECT absent FROM n`, withRoom(100)), DatabaseError);
  assert.equal((await adapter.run(spell`SELECT i FROM n WHERE i < 0`, withRoom(100))).rowCount, 5);
});

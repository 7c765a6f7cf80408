import assert from "node:assert/strict";
import { ConfigError, DatabaseError, DatabaseFactory, sql, StatelessPoolManager } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { reportsDuring } from "../support/reports.ts";

const FORGED = "x\n[rex] query 0.0 ms\r\x1b[2J\x9b\u2028\u202e%c";

onEveryDatabase("the query log has a line for each statement, without values", async (db) => {
  const adapter = await db.connect({ logQueries: true, logValues: false });
  const lines = await reportsDuring(async () => {
    await adapter.execute(sql`select ${"secret"} as a,\n  'secret' as b -- secret`);
    await asAdapter(adapter).inBackground().execute("select 1");
    await refuses(() => adapter.execute("select * from nowhere"), DatabaseError);
  });
  assert.equal(lines.length, 2);
  assert.match(lines[0], /^\[rex\] query \d+\.\d ms, 1 row: select (\$1|\?1?) as a, \? as b$/);
  assert.match(lines[1], /^\[rex\] query \d+\.\d ms, failed: select \* from nowhere -- .*nowhere/);
});

onEveryDatabase("values that are asked for can neither forge a line nor steer the terminal", async (db) => {
  const adapter = await db.connect({ logQueries: true, logValues: true });
  const lines = await reportsDuring(async () => {
    await adapter.execute(sql`select ${FORGED} as a, ${"y".repeat(5000)} as b`);
    await refuses(() => adapter.execute(`select 1 from '${FORGED}' '${FORGED}' ''`), DatabaseError);
  });
  assert.equal(lines.length, 2);
  assert.ok(lines[0].includes(String.raw`["x\n[rex] query 0.0 ms\r\u001b[2J\u009b\u2028\u202e%c", "yyy`), lines[0]);
  assert.ok(lines[0].length < 500);
  for (const line of lines) assert.match(line, /^[ -~…]+$/);
});

onEveryDatabase("a threshold alone logs just the statements that reach it", async (db) => {
  const [eager, patient] = [
    await db.connect({ slowQueryThreshold: 0 }),
    await db.connect({ slowQueryThreshold: 600_000 }),
  ];
  const lines = await reportsDuring(async () => {
    await patient.execute("select 1 as patient");
    await eager.execute("select 1 as eager");
    await asAdapter(eager).inBackground().execute("select 1 as polling");
  });
  assert.deepEqual(lines.map((line) => line.replace(/[\d.]+ ms/, "N")), [
    "[rex] SLOW query N, 1 row: select ? as eager",
    "[rex] SLOW background query N, 1 row: select ? as polling",
  ]);
});

onEveryDatabase("the log can be asked for in the URL of a stateless pool", async (db) => {
  const url = new URL(db.url);
  url.searchParams.set("logQueries", "true");
  StatelessPoolManager.initialize(url.href);
  const lines = await reportsDuring(async () => (await StatelessPoolManager.getConnection()).execute("select 1 as n"))
    .finally(() => StatelessPoolManager.shutdown());
  assert.match(lines.join("\n"), /1 row: select \? as n/);
}, { skip: { sqlite: "its URL is a path, which takes no parameters" } });

Deno.test("the log's options are checked", async () => {
  const make = (options: object) => () =>
    DatabaseFactory.createAdapter(untyped({ url: "sqlite::memory:", ...options }));
  await refuses(make({ slowQueryThreshold: "1s" }), ConfigError, /"slowQueryThreshold" must be a whole number/);
  await refuses(make({ logQueries: "yes" }), ConfigError, /true or false/);
});

onEveryDatabase("an object among the values is shown as JSON, even one without a prototype", async (db) => {
  const adapter = await db.connect({ logQueries: true, logValues: true });
  const bare = Object.assign(Object.create(null), { size: 1 });
  const [line] = await reportsDuring(() => adapter.execute(sql`select ${bare} as a`));
  assert.match(line, /size\\?":1/);
});

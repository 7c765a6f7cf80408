/** A process to freeze. Each line on stdin is a list of statements to run at once, and is answered on stdout. */
import { createInterface } from "node:readline";
import process from "node:process";
import { ORM, StatelessPoolManager } from "../../mod.ts";
import { MySQLPlugin } from "../../src/dialects/mysql/mod.ts";
import { poolFor } from "../../src/serverless/pool/manager.ts";

ORM.initialize([new MySQLPlugin()]);
const pool = poolFor(JSON.parse(Deno.args[0]));
for await (const line of createInterface({ input: process.stdin })) {
  const running = Promise.all(JSON.parse(line).map((sql: string) => pool.adapter.execute(sql)));
  const answer = await running.then((all) => ({ rows: all.flatMap(({ rows }) => rows) }), (e) => ({ error: `${e}` }));
  await pool.idle();
  console.log(JSON.stringify({ ...answer, stats: pool.stats }));
}
await StatelessPoolManager.shutdown();

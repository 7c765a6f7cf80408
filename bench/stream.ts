/**
 * Peak memory of streaming many rows against a tenth as many, each in a process of its own.
 *
 *     deno run -A bench/stream.ts [rows = 1000000]
 *
 * It runs on SQLite, and on the servers named by REX_TEST_POSTGRES_URL and REX_TEST_MYSQL_URL, in databases that it
 * makes and drops. It exits with 1 if the larger run takes more than 1.5 times the memory of the smaller.
 */
import assert from "node:assert/strict";
import { BaseModel, Column, DatabaseFactory, lte, Model, PrimaryKey } from "../mod.ts";
import { eachDatabase } from "./databases.ts";
import { peakMemory } from "./measures.ts";

const MAX_RATIO = 1.5;
const LOAD_BATCH = 10_000;

@Model({ tableName: "readings" })
class Reading extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "varchar" })
  label!: string;
  @Column({ type: "decimal", precision: 12, scale: 2 })
  amount!: string;
  @Column({ type: "timestamp" })
  takenAt!: Date;
}

function reading(id: number) {
  return { id, label: `reading ${id} `.padEnd(100, "x"), amount: `${id}.25`, takenAt: new Date(id * 1000) };
}

/** Streams the first `count` rows, checks each, and prints this process's peak resident memory in KiB. */
async function streamOnce(url: string, count: number) {
  await using adapter = DatabaseFactory.createAdapter(url);
  await adapter.connect();
  let seen = 0;
  for await (const row of Reading.where({ id: lte(count) }).stream()) {
    const { id, label, amount, takenAt } = reading(++seen);
    assert.ok(row.id === id && row.label === label && row.amount === amount && +row.takenAt === +takenAt);
  }
  assert.equal(seen, count);
  console.log(await peakMemory());
}

async function peakMebibytes(url: string, count: number): Promise<number> {
  const args = ["run", "-A", import.meta.filename!, "--stream", `${count}`];
  const env = { NO_COLOR: "1", REX_BENCH_URL: url };
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, env, stderr: "inherit" }).output();
  assert.ok(success, `Streaming ${count} rows failed.`);
  return Number(new TextDecoder().decode(stdout)) / 1024;
}

async function compare(many: number) {
  assert.ok(Number.isInteger(many) && many >= 10, "The argument is a number of rows, 10 or more.");
  const few = Math.floor(many / 10);
  for await (const db of eachDatabase()) {
    await db.sync(Reading);
    for (let done = 0; done < many; done += LOAD_BATCH) {
      await Reading.createMany(
        Array.from({ length: Math.min(LOAD_BATCH, many - done) }, (_, i) => reading(done + i + 1)),
      );
    }
    const [small, large] = [await peakMebibytes(db.url, few), await peakMebibytes(db.url, many)];
    console.log(
      `${db.kind}: ${few} rows ${small.toFixed(0)} MiB, ${many} rows ${large.toFixed(0)} MiB, ` +
        `ratio ${(large / small).toFixed(2)}`,
    );
    if (large / small > MAX_RATIO) Deno.exitCode = 1;
  }
}

if (Deno.args[0] === "--stream") await streamOnce(Deno.env.get("REX_BENCH_URL")!, Number(Deno.args[1]));
else await compare(Number(Deno.args[0] ?? 1_000_000));

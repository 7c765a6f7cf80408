import assert from "node:assert/strict";
import { DatabaseFactory, lte } from "@rex/orm";
import { rate } from "../core/timing.ts";
import { declareBlog } from "../graphql/models.ts";
import { memory } from "./memory.ts";
import type { ScaleJob } from "./run.ts";

export default async function run(job: ScaleJob): Promise<Record<string, number>> {
  const count = (job.quick ? 100 : 10_000) * job.options.times;
  const adapter = DatabaseFactory.createAdapter(job.url);
  await adapter.connect();
  const { Comment } = declareBlog();
  const read = async (rows: number) => {
    const comments = await Comment.where({ id: lte(rows) }).orderBy("id").all();
    assert.deepEqual([comments.length, comments.at(-1)!.body], [rows, `Comment ${rows}`]);
    return comments;
  };

  await read(100);
  const before = await memory();
  const held = await read(count);
  const figures: Record<string, number> = { "rows-memory": (await memory()).heap - before.heap };
  // Its use here keeps the list alive until it has been measured.
  assert.equal(held.splice(0).length, count);

  if (job.workloads.includes("rows-read")) figures["rows-read"] = 1000 / await rate(job, () => read(count));
  if (job.workloads.includes("rows-write")) {
    const createdAt = new Date();
    const values = Array.from({ length: count }, (_, n) => ({ postId: 1 + n % 20_000, body: `New ${n}`, createdAt }));
    let stored = await Comment.query().count();
    figures["rows-write"] = 1000 / await rate(job, () => (stored += count, Comment.createMany(values)));
    assert.equal(await Comment.query().count(), stored);
  }
  return figures;
}

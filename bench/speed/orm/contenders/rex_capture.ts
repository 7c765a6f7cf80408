import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { type ChangeFeed, changeFeed } from "@rex/orm";
import type { Job } from "../../core/suite.ts";
import { measure } from "../measure.ts";
import { open, Post } from "./rex.ts";

const PATIENCE_MS = 2000;

/** The option says whether a feed reads during the timing. If not, one reads afterwards, to check the log. */
export default async function run(job: Job<boolean>): Promise<Record<string, number>> {
  const blog = await open(job.url);
  let seen = 0;
  const count = async (feed: ChangeFeed): Promise<void> => {
    for await (const { op } of feed) {
      assert.notEqual(op, "reset");
      seen++;
    }
  };

  const first = changeFeed({ models: [Post] });
  await first.ready;
  const after = first.cursor;
  if (job.options) count(first);
  else await first[Symbol.asyncDispose]();

  return await measure(blog, job, async (written) => {
    if (!job.options) count(changeFeed({ models: [Post], after }));
    let last = { seen, at: Date.now() };
    while (seen < written && Date.now() - last.at < PATIENCE_MS) {
      await setTimeout(20);
      if (seen > last.seen) last = { seen, at: Date.now() };
    }
    assert.equal(seen, written, "The log must hold each write once.");
  });
}

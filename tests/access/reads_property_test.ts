/** Random queries by random users. REX_TEST_RUNS and REX_TEST_SEED look further. */
import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";
import { ask, holds, inOrder, withCursors, written } from "./property/client.ts";
import { anyUser, anyWorld, lookalike, store } from "./property/data.ts";
import { Dice, RUNS, SEED } from "./property/dice.ts";
import { judge } from "./property/judge.ts";
import { MODELS } from "./property/models.ts";
import { Queries } from "./property/queries.ts";
import type { World } from "./property/shape.ts";

const QUERIES_A_WORLD = 15;

onEveryDatabase("each answer equals that of the rules in plain code", async (db) => {
  await db.sync(...MODELS);
  const dice = new Dice(SEED);
  const answers = new Set<string>();
  let world!: World;
  for (let run = 0; run < RUNS; run++) {
    if (run % QUERIES_A_WORLD === 0) await store(db.adapter, world = anyWorld(dice));
    const author = anyUser(dice);
    const operation = new Queries(dice, author).operation();
    // The second user meets whatever was cached for the first.
    for (const user of [author, anyUser(dice)]) {
      await holds(operation, async (part) => {
        const filled = await withCursors(db.adapter, user, part);
        const request = written(filled);
        const actual = await ask(db.adapter, user, request);
        const { right, expected } = judge(actual, world, user, filled);
        answers.add(JSON.stringify(actual.data));
        return right
          ? undefined
          : [{ run, user }, request, actual, { expected }].map((item) => JSON.stringify(item)).join("\n");
      });
    }
  }
  assert.ok(answers.size > RUNS / 2, "The cases are too alike to show anything.");
});

onEveryDatabase("no answer changes with data that its user may not read", async (db) => {
  await db.sync(...MODELS);
  const dice = new Dice(SEED + 1);
  for (let run = 0; run < RUNS; run += QUERIES_A_WORLD) {
    const [world, user] = [anyWorld(dice), anyUser(dice)];
    await store(db.adapter, world);
    const asked = [];
    for (let i = 0; i < QUERIES_A_WORLD; i++) {
      const request = written(await withCursors(db.adapter, user, new Queries(dice, user, i % 2 === 0).operation()));
      asked.push({ request, answer: inOrder(await ask(db.adapter, user, request)) });
    }
    const other = lookalike(dice, world, user);
    assert.notDeepEqual(other, world);
    await store(db.adapter, other);
    for (const { request, answer } of asked) {
      const context = JSON.stringify({ run, user, request });
      assert.deepEqual({ context, answer: inOrder(await ask(db.adapter, user, request)) }, { context, answer });
    }
  }
});

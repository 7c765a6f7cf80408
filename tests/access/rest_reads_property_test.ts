/** The queries of `reads_property_test.ts`, through REST and against the same oracle. */
import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";
import { anyUser, anyWorld, lookalike, store } from "./property/data.ts";
import { Dice, RUNS, SEED } from "./property/dice.ts";
import { MODELS } from "./property/models.ts";
import { fieldsOf, Oracle, pries } from "./property/oracle.ts";
import { Queries } from "./property/queries.ts";
import { openRest, readOf } from "./property/rest.ts";
import type { World } from "./property/shape.ts";

const QUERIES_A_WORLD = 15;

onEveryDatabase("each answer of REST equals that of the rules in plain code", async (db) => {
  await db.sync(...MODELS);
  const ask = await openRest(db.adapter);
  const dice = new Dice(SEED);
  const [answers, statuses] = [new Set<string>(), new Set<number>()];
  let world!: World;
  for (let run = 0; run < RUNS; run++) {
    if (run % QUERIES_A_WORLD === 0) await store(db.adapter, world = anyWorld(dice));
    const author = anyUser(dice);
    const operation = new Queries(dice, author).operation();
    for (const user of [author, anyUser(dice)]) {
      for (const root of fieldsOf(operation)) {
        const { name, page, request, selection } = readOf(user, root);
        const { status, json } = await ask(user, request);
        const context = JSON.stringify({ run, user, target: decodeURIComponent(request.target) });
        const oracle = new Oracle(world, user);
        const rows = oracle.answer([selection])[selection.field];
        answers.add(JSON.stringify(json));
        statuses.add(status);
        // Where GraphQL refuses one field, REST refuses the request.
        if (oracle.withheld || (status === 403 && pries(user, name, selection))) {
          assert.deepEqual([status, json?.code], [403, "ACCESS_DENIED"], context);
        } else if (rows === null) assert.deepEqual([status, json?.code], [404, "NOT_FOUND"], context);
        else {
          const total = oracle.find(name, selection.args).length;
          const expected = page ? { rows, total, ...page, pageCount: Math.ceil(total / page.perPage) } : rows;
          assert.deepEqual({ context, status, json }, { context, status: 200, json: expected });
        }
      }
    }
  }
  assert.ok(answers.size > RUNS / 2 && statuses.has(403), "The cases are too alike to show anything.");
});

onEveryDatabase("no answer of REST changes with data that its user may not read", async (db) => {
  await db.sync(...MODELS);
  const ask = await openRest(db.adapter);
  const dice = new Dice(SEED + 1);
  for (let run = 0; run < RUNS; run += QUERIES_A_WORLD) {
    const [world, user] = [anyWorld(dice), anyUser(dice)];
    await store(db.adapter, world);
    const asked = [];
    for (let i = 0; i < QUERIES_A_WORLD; i++) {
      for (const root of fieldsOf(new Queries(dice, user, i % 2 === 0).operation())) {
        const { request } = readOf(user, root);
        asked.push({ request, answer: await ask(user, request) });
      }
    }
    const other = lookalike(dice, world, user);
    assert.notDeepEqual(other, world);
    await store(db.adapter, other);
    for (const { request, answer } of asked) {
      const context = JSON.stringify({ run, user, request });
      assert.deepEqual({ context, answer: await ask(user, request) }, { context, answer });
    }
  }
});

/** Random mutations by random users. REX_TEST_RUNS and REX_TEST_SEED look further. */
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { ask, written } from "./property/client.ts";
import { anyUser, anyWorld, store, stored } from "./property/data.ts";
import { Dice, RUNS, SEED } from "./property/dice.ts";
import { judge } from "./property/judge.ts";
import { MODELS } from "./property/models.ts";
import { type Mutation, Mutations, unreadableKey } from "./property/mutations.ts";
import { Queries, type Selection } from "./property/queries.ts";
import { keyOf, plural, type User, type World } from "./property/shape.ts";
import { trespasses } from "./property/trespasses.ts";

const MUTATIONS_A_WORLD = 20;
const REFUSALS = [
  "INVALID_QUERY",
  "ACCESS_DENIED",
  "NOT_FOUND",
  "UNIQUE_VIOLATION",
  "FOREIGN_KEY_VIOLATION",
  "VALIDATION_FAILED",
];

/** No keys, since those of new rows differ from one attempt to the next. */
function plainSelection({ name, field }: Mutation): Selection[] {
  const counted = field === `update${plural(name)}` || field === `delete${plural(name)}`;
  return [{ field: counted ? "count" : name === "Membership" ? "role" : "score" }];
}

/** Runs a mutation, checks what it did, and puts the world back. */
async function attempt(
  { adapter }: TestDatabase,
  world: World,
  user: User,
  mutation: Mutation,
  select = plainSelection(mutation),
) {
  const request = written([{ alias: "result", field: mutation.field, args: mutation.args, select }], "mutation");
  const answer = await ask(adapter, user, request);
  const after = await stored(adapter);
  const changed = !isDeepStrictEqual(after, world);
  const context = JSON.stringify({ user, request, answer });
  const found = trespasses(world, after, user);
  assert.ok(found.length === 0, `${context}\n${found.join("\n")}`);
  for (const { extensions, path } of answer.errors ?? []) {
    assert.ok(REFUSALS.includes(extensions?.code), context);
    assert.ok(!changed || path.length > 1, `A refused mutation changed something: ${context}`);
  }
  if (changed) await store(adapter, world);
  return { answer, after, changed, context };
}

onEveryDatabase("a mutation changes only what its user may write, and tells nothing of unreadable rows", async (db) => {
  await db.sync(...MODELS);
  const dice = new Dice(SEED + 2);
  const seen = { changes: 0, unreadable: 0 };
  let world!: World;
  for (let run = 0; run < RUNS; run++) {
    if (run % MUTATIONS_A_WORLD === 0) {
      await store(db.adapter, anyWorld(dice));
      world = await stored(db.adapter);
    }
    const user = anyUser(dice);
    const mutation = new Mutations(dice, world, user).any();
    const { name, field, args } = mutation;
    const key = unreadableKey(mutation, world, user);
    const select = !key && field === `update${name}` ? new Queries(dice, user).rowSelections(name, 2) : undefined;
    const { answer, after, changed, context } = await attempt(db, world, user, mutation, select);
    if (changed) seen.changes++;

    if (select && changed) {
      const { right, expected } = judge(answer, after, user, [{
        alias: "result",
        field: `get${name}`,
        args: keyOf(name, args),
        select,
      }]);
      assert.ok(right, `${context}\nExpected ${JSON.stringify(expected)}`);
    }
    if (key) {
      seen.unreadable++;
      const missing = String(Number(key) + 900_000);
      const swapped = <T>(value: T): T => JSON.parse(JSON.stringify(value).replaceAll(key, missing));
      const twin = await attempt(db, world, user, swapped(mutation));
      assert.deepEqual({ context, answer: twin.answer, changed: twin.changed }, {
        context,
        answer: swapped(answer),
        changed,
      });
    }
  }
  assert.ok(
    seen.changes > RUNS / 10 && seen.unreadable > RUNS / 50,
    `Too few cases show anything: ${JSON.stringify(seen)}`,
  );
});

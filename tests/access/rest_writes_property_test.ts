/** The mutations of `writes_property_test.ts` that REST has, held to the same rules and to what GraphQL does. */
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { onEveryDatabase } from "../support/databases.ts";
import { ask, written } from "./property/client.ts";
import { anyUser, anyWorld, store, stored } from "./property/data.ts";
import { Dice, RUNS, SEED } from "./property/dice.ts";
import { MODELS } from "./property/models.ts";
import { type Mutation, Mutations, unreadableKey } from "./property/mutations.ts";
import { Oracle } from "./property/oracle.ts";
import type { Wire } from "./property/queries.ts";
import { openRest, pathOf, type RestRequest, wholeRow } from "./property/rest.ts";
import { keyOf, perTable, plural, sameKey, SHAPES, type User, type World } from "./property/shape.ts";
import { trespasses } from "./property/trespasses.ts";

const MUTATIONS_A_WORLD = 20;
const STATUSES: Record<string, number> = {
  ACCESS_DENIED: 403,
  NOT_FOUND: 404,
  UNIQUE_VIOLATION: 409,
  FOREIGN_KEY_VIOLATION: 409,
  VALIDATION_FAILED: 422,
};

/** REST has no nested writes, no upsert and no write by filter. */
function anyMutation(mutations: Mutations): Mutation {
  const { name, field, args } = mutations.any();
  const isShared = [`create${name}`, `create${plural(name)}`, `update${name}`, `delete${name}`].includes(field);
  const isFlat = [args.input ?? args.inputs ?? []].flat().every((input) =>
    Object.keys(input).every((member) => !SHAPES[name].relations[member])
  );
  return isShared && isFlat ? { name, field, args } : anyMutation(mutations);
}

function requestOf({ name, field, args }: Mutation): RestRequest {
  if (field.startsWith("create")) return { method: "POST", target: pathOf(name), body: args.input ?? args.inputs };
  if (field.startsWith("delete")) return { method: "DELETE", target: pathOf(name, args) };
  const { increment, ...values } = args.input;
  const body = { ...values, ...increment && { score: { increment: increment.score } } };
  return { method: "PATCH", target: pathOf(name, args), body };
}

/** The keys of new rows differ from one attempt to the next. */
function withoutNewKeys(before: World, after: World): World {
  return perTable((name) =>
    after[name].map((row) => before[name].some((old) => sameKey(name, old, row)) ? row : { ...row, id: null })
  );
}

onEveryDatabase("a write through REST does what it does through GraphQL, and no more than its user may", async (db) => {
  await db.sync(...MODELS);
  const askRest = await openRest(db.adapter);
  const dice = new Dice(SEED + 2);
  const seen = { POST: 0, PUT: 0, PATCH: 0, DELETE: 0, unreadable: 0 } as Record<string, number>;
  let world!: World;

  /** What the work left behind, after which the world is put back. */
  async function undone<T>(work: Promise<T>) {
    const [answer, after] = [await work, await stored(db.adapter)];
    const changed = !isDeepStrictEqual(after, world);
    if (changed) await store(db.adapter, world);
    return { answer, after, changed };
  }

  async function attempt(user: User, { name }: Mutation, request: RestRequest) {
    const { answer, after, changed } = await undone(askRest(user, request));
    const { status, json } = answer;
    const context = JSON.stringify({ user, request, answer });
    assert.deepEqual(trespasses(world, after, user), [], context);
    if (status >= 400) assert.deepEqual([status, changed], [STATUSES[json!.code], false], context);
    for (const row of status < 400 ? [json ?? []].flat().filter((row) => row !== null) : []) {
      const get = { alias: "row", field: `get${name}`, args: keyOf(name, row), select: wholeRow(user, name) };
      assert.deepEqual({ context, row }, { context, ...new Oracle(after, user).answer([get]) });
    }
    if (changed) seen[request.method]++;
    return { answer, after, changed, context };
  }

  for (let run = 0; run < RUNS; run++) {
    if (run % MUTATIONS_A_WORLD === 0) {
      await store(db.adapter, anyWorld(dice));
      world = await stored(db.adapter);
    }
    const user = anyUser(dice);
    const mutation = anyMutation(new Mutations(dice, world, user));
    const { name, field, args } = mutation;
    const request = requestOf(mutation);
    const { answer, after, changed, context } = await attempt(user, mutation, request);

    const select = [{ field: SHAPES[name].key[0] }];
    const graphql = await undone(
      ask(db.adapter, user, written([{ alias: "result", field, args, select }], "mutation")),
    );
    const { errors, data } = graphql.answer;
    const shown = (rows: Wire | null) => request.method !== "DELETE" && [rows].flat().map((row) => row !== null);
    assert.deepEqual(
      { context, told: answer.json?.code ?? shown(answer.json), world: withoutNewKeys(world, after) },
      {
        context,
        told: errors?.[0].extensions.code ?? shown(data!.result),
        world: withoutNewKeys(world, graphql.after),
      },
    );

    if (request.method === "PATCH" && !args.input.increment) {
      const { teamId } = world[name].find((row) => sameKey(name, row, args))!;
      const required = name === "Membership" ? {} : { name: "a", teamId };
      await attempt(user, mutation, { ...request, method: "PUT", body: { ...required, ...args.input } });
    }
    const key = unreadableKey(mutation, world, user);
    if (key) {
      seen.unreadable++;
      const swapped = <T>(value: T): T => JSON.parse(JSON.stringify(value).replaceAll(key, `${Number(key) + 900_000}`));
      const twin = await attempt(user, mutation, swapped(request));
      assert.deepEqual([context, twin.answer, twin.changed], [context, swapped(answer), changed]);
    }
  }
  const writes = seen.POST + seen.PUT + seen.PATCH + seen.DELETE;
  assert.ok(writes > RUNS / 10 && seen.unreadable > RUNS / 50, `Too few cases show anything: ${JSON.stringify(seen)}`);
});

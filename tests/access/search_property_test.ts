/** Random searches by random users, through GraphQL and REST. One of the fields is not for everyone to read. */
import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";
import { ask, written } from "./property/client.ts";
import { anyUser, anyWorld, lookalike, store } from "./property/data.ts";
import { Dice, RUNS, SEED } from "./property/dice.ts";
import { MODELS } from "./property/models.ts";
import { Oracle } from "./property/oracle.ts";
import { Queries, type Wire } from "./property/queries.ts";
import { openRest, readOf } from "./property/rest.ts";
import { viewOf } from "./property/rules.ts";
import type { Row, User, Value, World } from "./property/shape.ts";

const SEARCHES_A_WORLD = 10;
const WORDS: Record<string, string> = { a: "apricot", b: "birch", c: "cedar" };

/** Each letter of a document's text becomes a word. */
function worded(world: World): World {
  const text = (letters: Value) => letters && [...String(letters)].map((letter) => WORDS[letter]).join(" ");
  return { ...world, Doc: world.Doc.map((doc) => ({ ...doc, name: text(doc.name), note: text(doc.note) })) };
}

function anySearch(dice: Dice): string {
  const word = () => dice.pick(Object.values(WORDS));
  return [...dice.several(1, 2, word), ...dice.chance(25) ? [`-${word()}`] : []].join(" ");
}

/** In the user's view, a note that they may not read is not there. */
function expectedIds(world: World, user: User, args: Wire): Value[] {
  const has = ({ name, note }: Row, word: string) => `${name} ${note}`.split(" ").includes(word);
  const matching = viewOf(world, user).Doc.filter((doc) =>
    args.search.split(" ").every((term: string) => term[0] === "-" ? !has(doc, term.slice(1)) : has(doc, term))
  );
  return new Oracle(world, user).find("Doc", args, matching).map(({ id }) => id);
}

onEveryDatabase("a search finds what its user may read, and neither finds nor ranks by anything else", async (db) => {
  await db.sync(...MODELS);
  const askRest = await openRest(db.adapter);
  const dice = new Dice(SEED + 3);
  let found = 0;

  async function answerOf(user: User, args: Wire) {
    const select = [{ field: "id" }];
    const { data, errors } = await ask(db.adapter, user, written([{ field: "listDocs", args, select }]));
    const { request } = readOf(user, { field: "listDocs", args: { ...args, page: 1 }, select });
    const { json } = await askRest(user, request);
    const ids: number[] = json!.rows?.map(({ id }: Row) => id);
    const context = JSON.stringify({ user, args, errors, json: json!.code && json });
    assert.deepEqual([ids, json!.total], [data?.listDocs.map(({ id }: Row) => id), ids?.length], context);
    return { ids, context };
  }

  for (let run = 0; run < RUNS; run += SEARCHES_A_WORLD) {
    // An anonymous user is the one who may not read notes.
    const [letters, user] = [anyWorld(dice), run % 30 === 0 ? null : anyUser(dice)];
    const world = worded(letters);
    await store(db.adapter, world);
    const asked = [];
    for (let i = 0; i < SEARCHES_A_WORLD; i++) {
      const queries = new Queries(dice, user, false);
      const args: Wire = {
        search: anySearch(dice),
        ...dice.maybe(40, () => ({ where: queries.where("Doc", 2) })),
        ...dice.maybe(30, () => ({ orderBy: [...queries.orderBy("Doc"), { id: "ASC" }] })),
      };
      const { ids, context } = await answerOf(user, args);
      // The oracle does not rank.
      assert.deepEqual(args.orderBy ? ids : ids.toSorted(), expectedIds(world, user, args), context);
      asked.push({ args, ids });
      found += ids.length;
    }
    await store(db.adapter, worded(lookalike(dice, letters, user)));
    for (const { args, ids } of asked) {
      const again = await answerOf(user, args);
      assert.deepEqual(again.ids, ids, again.context);
    }
  }
  assert.ok(found > RUNS, "Too few searches find anything.");
});

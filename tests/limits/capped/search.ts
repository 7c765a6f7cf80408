/** The limits of searches by text and by vector, whose work is the database's. */
import assert from "node:assert/strict";
import { ModelError } from "../../../mod.ts";
import { onEveryDatabase } from "../../support/databases.ts";
import { modelOf } from "../../support/evolving.ts";
import { until } from "../../support/until.ts";
import { onVectorEngines } from "../../vectors/engines.ts";
import { times } from "../support.ts";

const Note = modelOf<{ title: string; body: string }>("notes", { title: { type: "text" }, body: { type: "text" } }, {
  search: { fields: { title: 3, body: 1 } },
});

const found = async (text: string) => (await Note.query().search(text).pluck("id")).length;
const words = (count: number) => times(count, (i) => `w${i}`);

onEveryDatabase("a search is read up to its 1,000th character, whatever follows", async (db) => {
  await db.sync(Note);
  await Note.create({ title: "Tea", body: "x".repeat(1000) });
  assert.deepEqual([await found(`${"tea".padEnd(999)}q`), await found(`${"tea".padEnd(1000)}q`)], [0, 1]);
  assert.deepEqual([await found("x".repeat(999)), await found("x".repeat(4e6))], [0, 1]);
  for (const flood of ['"', "-", " or ", "\u0301", "😀", "茶", "a-"]) assert.equal(await found(flood.repeat(1e6)), 0);
});

onEveryDatabase("a search is read up to its 32nd word, in each of its forms", async (db) => {
  await db.sync(Note);
  await Note.create({ title: "Tea", body: words(32).join(" ") });
  const forms: [write: (words: string[]) => string, last: string, found: number][] = [
    [(all) => all.join(" "), "absent", 0],
    [(all) => `"${all.join(" ")}"`, "absent", 0],
    [(all) => all.map((word) => word.replace("w", "v")).join(" or "), "tea", 1],
    [(all) => all.map((word) => `-${word.replace("w", "v")}`).join(" "), "tea", 0],
  ];
  for (const [write, last, count] of forms) {
    assert.equal(await found(write([...words(31), last])), count);
    assert.equal(await found(write([...words(32), ...times(200_000, () => last)])), 1 - count);
  }
});

onEveryDatabase("a field is indexed as far as its database allows, and one far longer is written", async (db) => {
  await db.sync(Note);
  const indexed = db.pick({ postgres: 125_000, mysql: 250_000, sqlite: 250_000 });
  await Note.create({ title: "Tea", body: `${" last".padStart(indexed, "a b ")} beyond ${"more ".repeat(200_000)}` });
  assert.deepEqual([await found("last"), await found("beyond")], [1, db.pick({ postgres: 0, mysql: 0, sqlite: 1 })]);
});

onEveryDatabase("a phrase is found up to the 16,383rd word, and a word's 255th use", async (db) => {
  await db.sync(Note);
  await Note.create({ title: "", body: `${words(16_381).join(" ")} green tea ${"more ".repeat(50_000)}` });
  await Note.create({ title: "", body: `${"black ".repeat(255)}coffee ${"black ".repeat(50_000)}` });
  for (const phrase of ['"green tea"', '"black coffee"']) {
    // So many new words make InnoDB flush its cache of them, and a search at that moment can miss.
    if (db.kind === "mysql") await until(`${phrase} is found`, async () => await found(phrase) === 1);
    else assert.equal(await found(phrase), 1);
  }
});

onEveryDatabase("a field with a million hits is ranked", async (db) => {
  await db.sync(Note);
  await Note.create({ title: "", body: "tea ".repeat(1e6) });
  await Note.create({ title: "", body: `${"semiskimmed ".repeat(9000)}TEA` });
  await Note.create({ title: "", body: `${"semiskimmed ".repeat(9000)}TEA TEA` });
  assert.deepEqual(await Note.query().search("Tea").pluck("id"), [1, 3, 2]);
});

onVectorEngines("a vector may have 16,000 dimensions, and 2,000 under an index", async (db) => {
  for (const [most, indexes] of [[16_000, []], [2000, [{ fields: ["embedding"], nearest: "l2" }]]] as const) {
    const declare = async (dimensions: number) => {
      const members = { embedding: { type: "vector", dimensions } } as const;
      const Passage = modelOf<{ embedding: number[] }>(`passages_${dimensions}`, members, { indexes });
      await db.sync(Passage);
      return Passage;
    };
    const Passage = await declare(most);
    const [far, near] = [1, 2].map((item) => times(most, () => item));
    await Passage.createMany([{ embedding: far }, { embedding: near }]);
    assert.deepEqual(await Passage.query().nearest("embedding", near, { metric: "l2" }).limit(1).pluck("id"), [2]);
    for (const over of [most + 1, 1e9]) await assert.rejects(declare(over), ModelError);
  }
});

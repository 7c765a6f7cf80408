import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { parseSearch, type Phrase } from "../../src/sql/search.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { modelOf } from "../support/evolving.ts";

const RUNS = { numRuns: Number(Deno.env.get("REX_TEST_RUNS") ?? 80), seed: Number(Deno.env.get("REX_TEST_SEED") ?? 8) };

const Note = modelOf<{ title: string; body: string }>("notes", {
  title: { type: "text" },
  body: { type: "text", nullable: true },
}, {
  search: { fields: { title: 3, body: 1 } },
});

Deno.test("a search is read as words, phrases, alternatives and exclusions", () => {
  assert.deepEqual(parseSearch(`green "black  tea" OR AC/DC -milk -"ice cube`), {
    all: [[["green"]], [["black", "tea"], ["AC", "DC"]]],
    none: [["milk"], ["ice", "cube"]],
  });
  assert.deepEqual(parseSearch("or a or or - or"), { all: [[["a"]]], none: [] });
  assert.deepEqual(parseSearch("or").all, [[["or"]]]);
  assert.equal(parseSearch("a ".repeat(1e6)).all.length, 32);
});

onEveryDatabase("the same text finds the same rows on every database", async (db) => {
  await db.sync(Note);
  await Note.createMany([
    { title: "The Who", body: "U2 and AC/DC" },
    { title: "Motörhead", body: "don't STOP_me <b>now</b>" },
    { title: "東京 タワー", body: "Привет, МИР! 한국어 हिन्दी" },
    { title: "love🥰 ❤️you😀", body: "ada@example.com 3.14" },
    { title: "x".repeat(100), body: "who the" },
  ]);
  const expected: [string, number[]][] = [
    ["the who", [1, 5]],
    [`"the who"`, [1]],
    [`"who u2"`, []],
    ["u2 ac/dc", [1]],
    ["motorhead", [2]],
    ["MOTÖRHEAD", [2]],
    ["don’t stop me now b", [2]],
    ["東京", [3]],
    ["東", []],
    ["мир привет 한국어", [3]],
    ["हिन्दी", [3]],
    ["love you", [4]],
    ["example 14", [4]],
    ["x".repeat(100), [5]],
    ["motorhead or u2 -stop", [1]],
    ["-who", [2, 3, 4]],
    ["who\0the", [1, 5]],
    [`who* AND"`, [1]],
    ...["", " ", "😀", `"`, "-", "\0", "\ud800", "%_\\", "&|!():*", "y".repeat(1e5)].map((
      text,
    ): [string, number[]] => [text, []]),
  ];
  for (const [text, ids] of expected) {
    assert.deepEqual([text, await Note.query().search(text).orderBy("id").pluck("id")], [text, ids]);
  }
});

const WORDS = ["tea", "Tea", "the", "a", "or", "OR", "NOT", "NEAR", "é", "e", "42", "мир", "東京"];
const GAPS = [
  " ",
  " ",
  " ",
  " -",
  ` "`,
  `" `,
  "-",
  ", ",
  "'",
  "\\",
  "%",
  "_",
  "*",
  "(",
  ":",
  "^",
  "@",
  "😀",
  "\n",
  "<",
];

const writing = (most: number) =>
  fc.array(fc.tuple(fc.constantFrom(...GAPS), fc.constantFrom(...WORDS)), { maxLength: most })
    .map((parts) => parts.flat().join(""));

const folded = (word: string) => word.toLowerCase().replaceAll("é", "e");
const wordsOf = (text: string) => folded(text).match(/[\p{L}\p{N}]+/gu) ?? [];

onEveryDatabase("any text is a valid search, and matches as plain JavaScript says", async (db) => {
  await db.sync(Note);
  const rows = await fc.sample(fc.record({ title: writing(4), body: writing(9) }), { ...RUNS, numRuns: 40 });
  await Note.createMany(rows);
  let matched = 0;
  await fc.assert(
    fc.asyncProperty(writing(5), fc.string({ unit: "binary" }), async (text, noise) => {
      await Note.query().search(noise + text).all();
      const { all, none } = parseSearch(text);
      const expected = rows.flatMap((row, i) => {
        const has = (phrase: Phrase) =>
          [row.title, row.body].some((field) =>
            ` ${wordsOf(field).join(" ")} `.includes(` ${folded(phrase.join(" "))} `)
          );
        return all.length + none.length > 0 && all.every((group) => group.some(has)) && !none.some(has) ? [i + 1] : [];
      });
      matched += expected.length;
      const found = await Note.query().search(text).pluck("id");
      assert.deepEqual(found.toSorted((a, b) => a - b), expected);
    }),
    RUNS,
  );
  assert.ok(matched > RUNS.numRuns);
});

onEveryDatabase("long texts in which no word repeats are written, and their beginnings are found", async (db) => {
  await db.sync(Note);
  let seed = 1;
  const letter = (first: number) => String.fromCodePoint(first + (seed = seed * 48271 % 2147483647) % 11_000);
  const text = (first: number) => Array.from({ length: 260_000 }, (_, i) => i % 4 === 3 ? " " : letter(first)).join("");
  // A Hangul syllable decomposes into up to three letters, and the last script takes four bytes for each.
  for (const first of [0xAC00, 0x20000]) {
    const { title, body } = await Note.create({ title: text(first), body: text(first) });
    const [word, phrase] = [title.split(" ")[0], body.split(" ").slice(1000, 1002).join(" ")];
    assert.equal(await Note.query().search(`${word} "${phrase}"`).count(), 1);
  }
}, { only: "postgres" });

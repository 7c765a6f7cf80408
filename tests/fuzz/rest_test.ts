/** REST's parameters, and through them the wire query. Each input is also run by the database. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { openShop } from "../rest/shop.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { MARK, mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { Point, pointQueries, storeThings, tests, Thing, thingQueries } from "./queries.ts";
import { assertClear, fuzz } from "./support.ts";

function parametersOf(json: string) {
  const entries = Object.entries(JSON.parse(json) ?? {}).slice(0, 50);
  return new URLSearchParams(
    entries.map(([name, item]) => [name, typeof item === "string" ? item : JSON.stringify(item)]),
  ).toString();
}

const shortForms = fc.tuple(tests, oneOf("", "orderBy=-whole.name,id", "include=parts.whole,whole", "page=2&perPage=1"))
  .map(([[field, test, operand], rest]) => {
    const texts = [operand].flat().map((item) => typeof item === "string" ? item : JSON.stringify(item));
    return `?${new URLSearchParams(texts.map((text) => [`${field}.${test}`, text]))}&${rest}`;
  });

function getting(db: TestDatabase, api: Awaited<ReturnType<typeof openShop>>, path: string) {
  return async (rest: string) => {
    let answer!: Awaited<ReturnType<typeof api.call>>;
    const sent = await db.statements(async () => answer = await api.call(`GET ${path}${rest}`));
    assert.ok(!sent.join().toLowerCase().includes(MARK), "The sender's text is in the SQL.");
    assert.ok(answer.status < 500 && answer.status !== 422, api.reports.text().slice(-600));
    if (answer.status >= 400) assertClear(answer.json.detail);
    return answer.status < 400;
  };
}

onEveryDatabase("any query over REST gives rows or a clear refusal, and no text of it becomes SQL", async (db) => {
  await storeThings(db);
  await using api = await openShop(db, { models: [Thing] });
  await fuzz("wire query", mutatedJson(thingQueries).map(parametersOf), getting(db, api, "/things?"));
  const targets = mutatedText(fc.oneof({ weight: 5, arbitrary: shortForms }, oneOf("/1?include=parts")));
  await fuzz("REST parameters", targets, getting(db, api, "/things"));
});

onEveryDatabase("any nearest over REST gives rows or a clear refusal", async (db) => {
  await using api = await openShop(db, { models: [Point] });
  await Point.create({ place: [1, 1] });
  await fuzz("nearest", mutatedJson(pointQueries).map(parametersOf), getting(db, api, "/points?"));
}, { only: "sqlite" });

onEveryDatabase("a metric that is not text, and a decimal with a vast exponent, are the sender's fault", async (db) => {
  await using api = await openShop(db, { models: [Thing, Point] });
  const outcomes = [];
  for (
    const target of [
      '/points?nearest={"field":"place","to":[1,1],"metric":{"toString":1}}',
      "/things?price.gt=1e99",
      "/things?price.gt=1e100",
      '/things?where={"price":{"in":[1,1e-300]}}',
    ]
  ) outcomes.push((await api.call(`GET ${target}`)).outcome);
  assert.deepEqual(outcomes, ["400 INVALID_QUERY", "200", "400 INVALID_QUERY", "400 INVALID_QUERY"]);
}, { only: "sqlite" });

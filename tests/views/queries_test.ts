import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { contains, gt, Model, oneOf, PrimaryKey, refreshView, sql } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model, modelOf } from "../support/evolving.ts";
import { Buyer, Country, openShop, Sale, Spending, TopCountry } from "./sales.ts";

const KEY = PrimaryKey({ type: "integer" });

onEveryDatabase("a view of joins and aggregates is read like any model, without soft-deleted rows", async (db) => {
  await openShop(db);
  await Sale.where({ buyerId: 4 }).delete();
  assert.deepEqual((await Country.query().orderBy("total", "DESC").all()).map((row) => row.toJSON()), [
    { country: "Peru", total: "100.00" },
    { country: "Chile", total: "9.30" },
  ]);
  const buyers = await Buyer.where({ spending: { saleCount: gt(1) } }).include({ spending: true }).all();
  assert.deepEqual(buyers.map(({ spending }) => spending!.toJSON()), [{ buyerId: 1, saleCount: 2, spent: "0.30" }]);
  assert.deepEqual(await Country.as({ country: "Peru" }).query().pluck("country"), ["Peru"]);
  assert.equal(await Country.as(null).query().count(), 0);
});

onEveryDatabase("a view's computed decimals compare, sort and page as numbers", async (db) => {
  await openShop(db);
  const ids = (filter: object) => Spending.where(filter).orderBy("spent").pluck("buyerId");
  assert.deepEqual(await ids({ spent: "0.30" }), [1]);
  assert.deepEqual(await ids({ spent: gt("0.30") }), [4, 2, 3]);
  assert.deepEqual(await ids({ spent: oneOf(["0.3", "9"]) }), [1, 2]);
  const first = await Spending.query().orderBy("spent").page({ first: 1 });
  const rest = await Spending.query().orderBy("spent").page({ first: 9, after: first.endCursor! });
  assert.deepEqual(rest.rows.map(({ buyerId }) => buyerId), [4, 2, 3]);
});

onEveryDatabase("a view takes counts, having, lists, a page and text with quotes from a model's query", async (db) => {
  await openShop(db);
  const odd = `Côte d'Ivoire \\ $1 ? \${x} "`;
  await Buyer.create({ country: odd });
  const Counted = model("counted", { id: KEY, salesCount: { type: "integer" } }, {
    view: () => Buyer.where({ country: oneOf(["Chile", odd]) }).withCount("sales"),
  });
  const Large = model("large", { id: null, buyerId: KEY, most: { type: "decimal", precision: 10, scale: 2 } }, {
    view: () =>
      Sale.query().groupBy("buyerId").aggregate({ most: { max: "amount" } }).having({ most: gt("0.5") })
        .orderBy("most", "DESC").offset(1),
  });
  await db.sync(Counted, Large);
  assert.deepEqual(await Counted.query().orderBy("id" as never).pluck("salesCount" as never), [2, 1, 0]);
  assert.deepEqual(await Large.query().orderBy("most" as never).pluck("most" as never), ["0.70", "9.00"]);
});

onEveryDatabase("a view's averages, and its least and greatest values, are those of its query", async (db) => {
  const fields = {
    shelf: { type: "integer", defaultValue: 1 },
    n: { type: "integer" },
    isOn: { type: "boolean", nullable: true },
    tag: { type: "uuid" },
  } as const;
  const Thing = modelOf<{ shelf: number; n: number; isOn: boolean | null; tag: string }>("things", fields);
  const query = () =>
    Thing.query().groupBy("shelf").aggregate({
      id: { min: "n" },
      mean: { avg: "n" },
      all: { min: "isOn" },
      any: { max: "isOn" },
      tag: { max: "tag" },
    });
  const figures = { id: KEY, mean: { type: "float" }, all: fields.isOn, any: fields.isOn, tag: fields.tag } as const;
  const Figures = model("figures", figures, { view: query });
  await db.sync(Thing, Figures);
  const tags = ["9", "f", "a"].map((digit) => `${digit}0000000-0000-4000-8000-000000000000`);
  await Thing.createMany([1, 1, 2].map((n, i) => ({ n, isOn: [true, false, null][i], tag: tags[i] })));
  const expected = { id: 1, mean: 4 / 3, all: false, any: true, tag: tags[1] };
  assert.deepEqual(await query().all(), [{ shelf: 1, ...expected }]);
  assert.deepEqual((await Figures.where(expected).all()).map((row) => row.toJSON()), [expected]);
});

onEveryDatabase("a materialized view is current after a refresh", async (db) => {
  await openShop(db);
  const countries = () => TopCountry.query().orderBy("country").pluck("country");
  assert.deepEqual(await countries(), db.kind === "postgres" ? [] : ["Chile", "Peru"]);
  await refreshView(TopCountry);
  assert.deepEqual(await countries(), ["Chile", "Peru"]);
  await assert.rejects(refreshView(Country), /Country: it is not a view with materialized: true/);
});

onEveryDatabase("another program can read a view, and alter a table beside it", async (db) => {
  await openShop(db);
  using other = new DatabaseSync(db.url.replace("sqlite:", ""));
  other.exec("CREATE TABLE a (b); ALTER TABLE a RENAME TO c");
  assert.equal(other.prepare("SELECT count(*) AS n FROM top_countries").get()!.n, 2);
}, { only: "sqlite" });

onEveryDatabase("a view that is declared wrongly says how", async (db) => {
  await openShop(db);
  const refused = (view: () => never, message: RegExp) =>
    assert.rejects(db.sync(model("wrong", { id: KEY, land: { type: "text" } }, { view })), message);
  await refused(() => Buyer.query() as never, /wrong\.land .*no result of that name\. It has id, country/);
  await refused(() => Promise.resolve([]) as never, /must return a query that has not been run/);
  const Matching = model("matching", { id: KEY }, { view: () => Buyer.where({ country: contains("i") }) });
  await assert.rejects(db.sync(Matching), /cannot match text against a pattern.*sql tag/);
  const Page = modelOf<{ text: string; at: number[] }>("pages", {
    text: { type: "text" },
    at: { type: "vector", dimensions: 1 },
  }, { search: { fields: { text: 1 } } });
  const ofPages = (view: () => never) => db.sync(model("found", { id: KEY }, { view }));
  await assert.rejects(ofPages(() => Page.query().search("tea") as never), /cannot use search/);
  await assert.rejects(ofPages(() => Page.query().nearest("at", [1]) as never), /cannot use nearest/);
  assert.throws(() => Model({ materialized: true }), /need a view/);
  assert.throws(() => Model({ view: "SELECT 1" as never }), /a query in the sql tag/);
  assert.throws(() => Model({ view: sql`SELECT 1`, dependsOn: [] as never }), /dependsOn is a function/);
});

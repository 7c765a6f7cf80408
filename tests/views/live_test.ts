import assert from "node:assert/strict";
import { gt, oneOf, PrimaryKey, refreshView, sql } from "../../mod.ts";
import { serve, watch } from "../graphql/subscriptions_support.ts";
import { deploy } from "../lambda/socket_support.ts";
import { startSync } from "../realtime/engine_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { Buyer, Country, openShop, Sale, SHOP, Spending, TopCountry } from "./sales.ts";

const BY_COUNTRY = { orderBy: [{ country: "ASC" }] };
const totals = (rows: readonly Record<string, unknown>[] = []) => rows.map((row) => `${row.country} ${row.total}`);

onEveryDatabase("a live query on a view follows the tables behind it, through other views", async (db) => {
  await openShop(db);
  // The sales are not served, and are captured only for the view.
  await using sync = await startSync(db, [Country, Spending, Buyer]);
  const [admin, peruvian] = [await sync.open({ role: "admin" }), await sync.open({ country: "Peru" })];
  const [all, own] = [await admin.live("Country", BY_COUNTRY), await peruvian.live("Country", BY_COUNTRY)];
  const buyers = await admin.live("Buyer", {
    where: { spending: { spent: { gt: "5" } } },
    include: { spending: true },
  });

  await (await db.connect()).execute("INSERT INTO sales (buyer_id, amount) VALUES (4, 5)");
  await admin.settled();
  assert.deepEqual(totals(all.results.at(-1)), ["Chile 9.30", "Fiji 5.70", "Peru 100.00"]);
  assert.deepEqual(buyers.ids().toSorted(), [2, 3, 4]);
  assert.equal(own.results.length, 1);

  await Buyer.where({ id: 4 }).update({ country: "Peru" });
  await Sale.where({ buyerId: 2 }).delete();
  await admin.settled();
  await peruvian.settled();
  assert.deepEqual(totals(all.results.at(-1)), ["Chile 0.30", "Peru 105.70"]);
  assert.deepEqual(totals(own.results.at(-1)), ["Peru 105.70"]);
  await assert.rejects(admin.feed("Country"), /Country is a view.*Use a live query/);
});

onEveryDatabase("a live query on a materialized view follows its refreshes", async (db) => {
  await openShop(db);
  await refreshView(TopCountry);
  await using sync = await startSync(db, [TopCountry]);
  const reader = await sync.open(null);
  const top = await reader.live("TopCountry", BY_COUNTRY);
  await Sale.create({ buyerId: 4, amount: "7.00" });
  await refreshView(TopCountry);
  await reader.settled();
  assert.deepEqual(totals(top.results.at(-1)), ["Chile 9.30", "Fiji 7.70", "Peru 100.00"]);
});

onEveryDatabase("a live query follows a view that a rule reads in a subquery", async (db) => {
  await openShop(db);
  await refreshView(TopCountry);
  const ruledBy = (name: string, read: () => object) =>
    model("buyers", { country: { type: "text" } }, { name, access: { read } });
  const Big = ruledBy("Big", () => ({ id: oneOf(Spending.where({ spent: gt("5") }).select(["buyerId"])) }));
  const Top = ruledBy("Top", () => ({ country: oneOf(TopCountry.query().select(["country"])) }));
  await using sync = await startSync(db, [Big, Top]);
  const reader = await sync.open(null);
  const [big, top] = [await reader.live("Big", {}), await reader.live("Top", {})];
  await Sale.create({ buyerId: 4, amount: "7.00" });
  await reader.settled();
  assert.deepEqual(big.ids().toSorted(), [2, 3, 4]);
  await refreshView(TopCountry);
  await reader.settled();
  assert.deepEqual(top.ids().toSorted(), [1, 2, 3, 4]);
});

onEveryDatabase("a view whose tables are not all known is refused, rather than left stale", async (db) => {
  const id = PrimaryKey({ type: "integer" });
  const [Left, Right] = [model("lefts"), model("rights")];
  const Quiet = model("quiets", {}, { sync: false });
  await db.sync(Left, Right, Quiet);
  await db.adapter.execute(`CREATE TABLE strays (id integer);
    CREATE VIEW sides AS SELECT id FROM lefts UNION SELECT id FROM rights`);
  const view = (name: string, options: object) => model("sides", { id }, { name, access: "public", ...options });
  const stored = [
    view("Stray", { tableName: "stray_view", view: sql`SELECT id FROM strays` }),
    view("Hushed", { tableName: "hushed", view: sql`SELECT id FROM quiets` }),
  ];
  await db.sync(...stored);
  await using sync = await startSync(db, [
    ...stored,
    view("Unknown", { view: true }),
    view("Half", { view: true, dependsOn: () => [Left] }),
    view("Whole", { view: true, dependsOn: () => [Left, Right] }),
  ]);
  const reader = await sync.open(null);
  const whole = await reader.live("Whole");
  await Right.create({});
  await reader.settled();
  assert.deepEqual(whole.ids(), [1]);
  const reasons = {
    Stray: /reads strays, so declare a model for that/,
    Hushed: /quiets: it has sync: false/,
    Unknown: /made by hand, so list the models behind it/,
    Half: /reads rights, so list the models behind it/,
  };
  for (const [name, reason] of Object.entries(reasons)) {
    using reports = captureReports();
    await assert.rejects(reader.client.live(name, {}).ready);
    assert.match(reports.text(), reason);
  }
});

onEveryDatabase("GraphQL reads and follows a view, and has no mutation for it", async (db) => {
  await openShop(db);
  await using server = await serve(db.adapter, { models: SHOP.filter((Class) => Class !== Sale) });
  const client = server.connect();
  const live = watch(client, `subscription { liveSpendings(where: { spent: { gt: "50" } }) { spent buyer { id } } }`);
  await live.first(1);
  await Sale.create({ buyerId: 3, amount: "0.05" });
  assert.deepEqual((await live.first(2))[1], [{ spent: "100.05", buyer: { id: 3 } }]);
  const [{ mutationType, subscriptionType }] = await watch(
    client,
    "{ __schema { mutationType { fields { name } } subscriptionType { fields { name } } } }",
  ).first(1);
  const ofViews = [...mutationType.fields, ...subscriptionType.fields].filter(({ name }) => !/buyer/i.test(name));
  assert.deepEqual(ofViews.map(({ name }) => name), ["liveTopCountries", "liveCountries", "liveSpendings"]);
});

onEveryDatabase("on Lambda, a live query on a view follows its tables", async (db) => {
  await openShop(db);
  await using app = await deploy(db, { models: [Spending, Buyer] });
  const client = app.client("ada");
  const live = client.live("Spending", { where: { buyerId: { eq: 4 } } });
  live.subscribe(() => {});
  await until("it has rows", () => live.rows?.length);
  await Sale.create({ buyerId: 4, amount: "1.00" });
  await app.relay();
  await until("the sum changes", () => live.rows?.[0].spent === "1.70");
  await assert.rejects(client.changes("Spending", {}, () => {}).ready, /Spending is a view/);
});

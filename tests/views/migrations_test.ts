import assert from "node:assert/strict";
import { gt, PrimaryKey, QueryBuilder, refreshView, sql } from "../../mod.ts";
import { inEmptyDatabase } from "../support/baselines.ts";
import { cli, succeeds } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { assertAgree, migrate, model, planFor } from "../support/evolving.ts";
import { initProject } from "../support/projects.ts";
import { Country, fillShop, SHOP, TopCountry } from "./sales.ts";

const KEY = PrimaryKey({ type: "integer" });
const texts = new Set<string>();

onEveryDatabase("views are created after what they read, by the same migration on every database", async (db) => {
  const text = await migrate(db, SHOP);
  assert.deepEqual([...text.matchAll(/createView\(\s*"(\w+)"/g)].map((match) => match[1]), [
    "spendings",
    "countries",
    "top_countries",
  ]);
  assert.equal(texts.add(text).size, 1);
  await fillShop();
  await refreshView(TopCountry);
  assert.deepEqual([await Country.query().count(), await TopCountry.query().count()], [3, 2]);
});

onEveryDatabase("a changed view is replaced together with those that read it", async (db) => {
  const version = ({ least = 0, materialized = true, index = false, type = "integer" as "integer" | "bigint" }) => {
    const Item = model("items", { price: { type } });
    const Dear = model("dear", { id: KEY, price: { type, index } }, {
      materialized,
      view: () => Item.where({ price: gt(least) }),
    });
    const Tally = model("tally", { id: null, n: { type: "integer" } }, {
      view: new QueryBuilder().select("COUNT(*) AS n").from("dear"),
    });
    return [Tally, Dear, Item];
  };
  await migrate(db, version({}));
  await db.adapter.execute("INSERT INTO items (price) VALUES (1), (5), (9)");
  let options = {};
  for (const change of [{ least: 4 }, { index: true }, { type: "bigint" as const }, { materialized: false }]) {
    const models = version(options = { ...options, ...change });
    const { steps } = await planFor(db, models);
    assert.deepEqual(steps.map(({ text }) => text).filter((text) => text.includes("view")), [
      "drop the view tally",
      "drop the view dear",
      "create the view dear",
      "create the view tally",
    ]);
    await migrate(db, models);
    assert.deepEqual(await models[0].query().pluck("n" as never), [2]);
  }
});

onEveryDatabase("a view is ordered by the tables that it reads, and not by its columns' names", async (db) => {
  const Item = model("items");
  const Total = model("total", { id: KEY }, { view: sql`SELECT id FROM parts` });
  const Parts = model("parts", { id: KEY }, { view: sql`SELECT id, 1 AS total FROM items` });
  await migrate(db, [Parts, Total, Item]);
  assert.equal(await Total.query().count(), 0);
});

onEveryDatabase("the schema builder makes and drops a materialized view", async ({ adapter }) => {
  const indexes = [{ columns: ["n"], unique: true }];
  await assert.rejects(adapter.schema.createView("one", sql`SELECT 1 AS n`, { indexes }), /only a materialized view/);
  await adapter.schema.createView("one", sql`SELECT 1 AS n`, { materialized: true, indexes });
  assert.deepEqual((await adapter.execute("SELECT n FROM one")).rows, [{ n: 1 }]);
  await adapter.schema.dropView("one", { materialized: true });
  assert.equal(await adapter.schema.hasTable("one"), false);
});

onEveryDatabase("a baseline makes the models' views as theirs, and a view on top of them as it was", async (db) => {
  await initProject(db.folder);
  await Deno.remove(`${db.folder}/models`, { recursive: true });
  await db.sync(...SHOP);
  await db.adapter.execute("CREATE VIEW by_hand AS SELECT country FROM top_countries");
  await succeeds(cli(db.folder, ["migration:init", "--url", db.url]));
  await assertAgree(db, SHOP);
  await inEmptyDatabase(db, async (other) => {
    await succeeds(cli(db.folder, ["migrate:up", "--url", other.url]));
    await assertAgree(other, SHOP);
    assert.deepEqual((await other.adapter.execute("SELECT * FROM by_hand")).rows, []);
    await succeeds(cli(db.folder, ["migrate:down", "--url", other.url]));
    assert.equal(await other.adapter.schema.hasTable("countries"), false);
  });
});

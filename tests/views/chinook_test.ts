import assert from "node:assert/strict";
import { PrimaryKey, QueryBuilder, sql } from "../../mod.ts";
import { chinookName, loadChinook, WITHOUT_CHINOOK } from "../support/chinook.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";

onEveryDatabase("on Chinook, a view of sales by country matches plain SQL", async (db) => {
  await loadChinook(db);
  const [invoice, customer, id, country, total] = ["Invoice", "Customer", "CustomerId", "Country", "Total"]
    .map((name) => chinookName(db, name));
  const Sales = model("sales_by_country", {
    id: null,
    country: PrimaryKey({ type: "varchar", length: 40 }),
    invoices: { type: "integer" },
    total: { type: "decimal", precision: 12, scale: 2 },
  }, {
    materialized: true,
    view: new QueryBuilder().select([`c.${country} AS country`, "COUNT(*) AS invoices", `SUM(i.${total}) AS total`])
      .from(`${invoice} AS i`).join(`${customer} AS c`, `c.${id} = i.${id}`).groupBy(`c.${country}`),
  });
  await db.sync(Sales);

  const { rows } = await db.adapter.execute(sql.raw(`
    SELECT c.${country} AS country, COUNT(*) AS invoices, SUM(ROUND(i.${total} * 100)) AS cents
    FROM ${invoice} i JOIN ${customer} c ON c.${id} = i.${id} GROUP BY c.${country}`));
  const viewed = (await Sales.query().orderBy("total" as never, "DESC").all()).map((row) => row.toJSON());
  assert.deepEqual(
    new Set(viewed.map((row) => `${row.country} ${row.invoices} ${row.total}`)),
    new Set(rows.map((row) => `${row.country} ${row.invoices} ${(Number(row.cents) / 100).toFixed(2)}`)),
  );
  assert.deepEqual([viewed.length, viewed[0]], [24, { country: "USA", invoices: 91, total: "523.06" }]);
}, { skip: WITHOUT_CHINOOK });

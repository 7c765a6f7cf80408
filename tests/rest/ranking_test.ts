/** `search` and `nearest` on their way from the client, through a URL, to the query. */
import assert from "node:assert/strict";
import { BaseModel, Column, Model, PrimaryKey } from "../../mod.ts";
import { httpClient } from "../../src/client/mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { ONCE, openShop } from "./shop.ts";

@Model({ tableName: "passages", access: "public", search: { fields: { text: 1 } } })
class Passage extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  text!: string;
  @Column({ type: "vector", dimensions: 2 })
  at!: number[];
}

onEveryDatabase("a list is searched, and sorted by distance", async (db) => {
  await using shop = await openShop(db, { models: [Passage] });
  const api = httpClient<{ Passage: Passage }>("http://localhost/api", {
    validate: true,
    fetch: (url, init) => shop.app.fetch(new Request(url, init)),
  });
  await api.createMany("Passage", [
    { text: "green tea", at: [1, 0] },
    { text: "tea, tea & more tea", at: [0, 1] },
    { text: "coffee", at: [1, 1] },
  ]);
  const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);
  const { rows, total } = await api.page("Passage", { search: "tea", perPage: 1 });
  assert.deepEqual([ids(rows), total], [[2], 2]);
  assert.deepEqual(await api.list("Passage", { search: '{"&=%' }), []);

  const nearest = { field: "at", to: [0, 2], metric: "l2" } as const;
  assert.deepEqual(ids(await api.list("Passage", { nearest })), [2, 3, 1]);
  await api.update("Passage", 1, { at: [0, 2] });
  const page = await api.page("Passage", { nearest, where: { id: { ne: 2 } } });
  assert.deepEqual([ids(page.rows), page.total], [[1, 3], 2]);
  for (const wrong of ['{"field":"at","to":[1]}', '{"field":"text","to":[1,2]}', "7"]) {
    assert.equal((await shop.call(`GET /passages?nearest=${wrong}`)).outcome, "400 INVALID_QUERY", wrong);
  }
}, ONCE);

import assert from "node:assert/strict";
import { sql, UniqueViolationError } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { columnOf, createLibrary, q, rowsOf, valuesOf } from "../support/library.ts";

const users = q.select("name", "city").from("users").orderBy("id");

onEveryDatabase("QueryBuilder inserts any number of rows, all or none", async ({ adapter }) => {
  await createLibrary(adapter);
  const some = q.insert("posts", [{ title: "A", views: undefined }, { title: sql`lower(${"B"})`, views: 7 }]);
  assert.deepEqual(await some.returning("id", "title AS name", "views", "published").execute(), {
    rows: [{ id: 5, name: "A", views: 0, published: false }, { id: 6, name: "b", views: 7, published: false }],
    rowCount: 2,
  });
  assert.deepEqual(await q.insert("users", { name: "Di" }).execute(), { rows: [], rowCount: 1 });
  assert.deepEqual(await q.insert("users", []).returning().execute(), { rows: [], rowCount: 0 });

  const many = Array.from({ length: 2500 }, (_, i) => ({ name: `user ${i}` }));
  const count = () => columnOf(q.select("COUNT(*)").from("users"));
  await assert.rejects(q.insert("users", [...many, { name: "Ada" }]).execute(), UniqueViolationError);
  assert.deepEqual(await count(), [4]);
  assert.equal((await q.insert("users", many).execute()).rowCount, 2500);
  assert.deepEqual(await count(), [2504]);
});

onEveryDatabase("QueryBuilder updates and deletes, and returns the rows", async ({ adapter }) => {
  await createLibrary(adapter);
  const bump = q.update("posts", { views: sql`views + ${1}`, published: true, title: undefined });
  assert.deepEqual(await bump.where("views", "=", 15).returning("title", "views", "published").execute(), {
    rows: [{ title: "100% tea_time", views: 16, published: true }],
    rowCount: 1,
  });
  assert.deepEqual(await q.update("users", { city: null }).all().execute(), { rows: [], rowCount: 3 });
  assert.deepEqual(await bump.whereIn("id", []).returning().execute(), { rows: [], rowCount: 0 });

  const ada = q.select("id").from("users").where("name", "=", "Ada");
  await q.update("posts", { author_id: ada }).whereNull("author_id").execute();
  assert.equal((await q.delete("posts").whereIn("author_id", ada).execute()).rowCount, 3);
  assert.deepEqual(await rowsOf(q.delete("users").where("id", "=", 3).returning()), [{
    id: 3,
    name: "Cy",
    city: null,
  }]);
  assert.deepEqual(await columnOf(q.delete("posts").all().returning("title")), ["Coffee"]);
});

onEveryDatabase("a write returns a star that follows another column", async ({ adapter }) => {
  await createLibrary(adapter);
  const di = (city: string | null) => [{ who: "Di", id: 4, name: "Di", city }];
  const columns = ["name AS who", "*"];
  assert.deepEqual(await rowsOf(q.insert("users", { name: "Di" }).returning(columns)), di(null));
  assert.deepEqual(
    await rowsOf(q.update("users", { city: "Rome" }).where("id", "=", 4).returning(columns)),
    di("Rome"),
  );
  assert.deepEqual(await rowsOf(q.delete("users").where("id", "=", 4).returning(columns)), di("Rome"));
});

onEveryDatabase("QueryBuilder upserts", async ({ adapter }) => {
  await createLibrary(adapter);
  const rows = [{ name: "Di", city: "Rome" }, { name: "Ada", city: "Bern" }, { name: "Di", city: "Riga" }, {
    name: "Cy",
  }];
  assert.deepEqual(await valuesOf(q.upsert("users", rows, { on: ["name"] }).returning("name", "city")), [
    ["Di", "Rome"],
    ["Ada", "Bern"],
    ["Di", "Riga"],
    ["Cy", "Lima"],
  ]);
  await q.upsert("users", { id: 2, name: "Other", city: "Kyiv" }, { on: ["id"], update: ["city"] }).execute();
  const leaveAlone = { on: ["name"], update: [] };
  assert.deepEqual(await columnOf(q.upsert("users", { name: "Cy", city: "X" }, leaveAlone).returning("city")), [
    "Lima",
  ]);
  // MySQL takes a clash on any unique key for the one that was meant. Even so, the row stays as it is.
  await q.upsert("users", { id: 1, name: "Stranger" }, leaveAlone).execute()
    .catch((error) => assert.ok(error instanceof UniqueViolationError));
  assert.deepEqual(await valuesOf(users), [["Ada", "Bern"], ["Bo", "Kyiv"], ["Cy", "Lima"], ["Di", "Riga"]]);
});

onEveryDatabase("returning an empty list of columns gives them all, as selecting one does", async ({ adapter }) => {
  await createLibrary(adapter);
  const { rows } = await q.insert("users", { name: "Di" }).returning([]).execute();
  assert.deepEqual(rows, await rowsOf(q.select([]).from("users").where("name", "=", "Di")));
  assert.deepEqual((await q.delete("users").where("name", "=", "Di").returning([]).execute()).rows, rows);
});

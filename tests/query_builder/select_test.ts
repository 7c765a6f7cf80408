import assert from "node:assert/strict";
import { type QueryBuilder, sql } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { columnOf, createLibrary, q, rowsOf, valuesOf } from "../support/library.ts";

const posts = q.select("id").from("posts").orderBy("id");

onEveryDatabase("QueryBuilder joins, groups, sorts and pages", async ({ adapter }) => {
  await createLibrary(adapter);
  const report = q.select(["users.name AS writer", "COUNT(*) as n", "AVG(views) as mean"])
    .from("posts").join("users", "users.id = posts.author_id")
    .where("posts.title", "LIKE", "%ea%").andWhere("posts.createdAt", ">", new Date(0))
    .groupBy("users.name").having("COUNT(*)", ">", 1).orderBy("n", "DESC").limit(10).offset(0);
  assert.deepEqual(await report.execute(adapter), { rows: [{ writer: "Ada", n: 2, mean: 22.5 }], rowCount: 1 });
  assert.deepEqual(
    await rowsOf(q.select("count(distinct author_id), SUM(views), MIN(views) least, MAX(title)").from("posts")),
    [{ count: 2, sum: 65, least: 0, max: "Tea" }],
  );
  assert.deepEqual(await rowsOf(q.select("COUNT(*)", "SUM(views)").from("posts").where("id", "=", 0)), [
    { count: 0, sum: null },
  ]);
  assert.deepEqual(
    await columnOf(q.select("UPPER(name)").from("users").orderBy("LENGTH(name)").orderBy("id", "desc")),
    [
      "CY",
      "BO",
      "ADA",
    ],
  );
  const totals = q.select("author_id", { total: sql`sum(nullif(views, ${0}))` }).from("posts").groupBy("author_id");
  assert.deepEqual(await columnOf(totals.orderBy("total")), [2, 1, null]);
  const authors = q.select("author_id").distinct().from("posts");
  assert.deepEqual(await columnOf(authors.orderBy("author_id")), [1, 2, null]);
  assert.deepEqual(await columnOf(authors.orderBy("author_id", "DESC")), [null, 2, 1]);
  assert.deepEqual(await Promise.all([posts.offset(3), posts.limit(2).offset(1), posts.limit(0)].map(columnOf)), [
    [4],
    [2, 3],
    [],
  ]);

  const pairs = q.select("u.id", "p.id").from("users u").orderBy("u.id").orderBy("p.id");
  const [on, matched] = ["p.author_id = u.id", [[1, 1], [1, 2], [2, 3]]] as const;
  assert.deepEqual(await valuesOf(pairs.innerJoin("posts AS p", on)), matched);
  assert.deepEqual(await valuesOf(pairs.leftJoin("posts p", on)), [...matched, [3, null]]);
  assert.deepEqual(await valuesOf(pairs.rightJoin("posts p", on)), [...matched, [null, 4]]);
  assert.deepEqual(await valuesOf(pairs.join("posts p", `${on} AND p.id > u.id`)), matched.slice(1));
  assert.deepEqual(await valuesOf(pairs.join("posts p", sql`p.author_id = u.id and p.views > ${25}`)), [[1, 1]]);
  assert.equal((await pairs.crossJoin("posts p").execute()).rowCount, 12);
});

onEveryDatabase("a full join keeps both sides", async ({ adapter }) => {
  await createLibrary(adapter);
  const both = q.select("u.id", "p.id").from("users u").fullJoin("posts p", "p.author_id = u.id").orderBy("u.id");
  assert.deepEqual((await valuesOf(both)).slice(3), [[3, null], [null, 4]]);
}, { skip: { mysql: "MySQL has no FULL JOIN" } });

onEveryDatabase("QueryBuilder's conditions, each on the same unchanged builder", async ({ adapter }) => {
  await createLibrary(adapter);
  const first = new Date("2020-01-01T00:00:00Z");
  const cases: [QueryBuilder, number[]][] = [
    [posts.where("views", ">=", 20).where("views", "!=", 30), [3]],
    [posts.where("published", "=", true), [1, 3]],
    [posts.where("published", "is not", true), [2, 4]],
    [posts.where("author_id", "=", null), [4]],
    [posts.where("author_id", "<>", null), [1, 2, 3]],
    [posts.whereNull("author_id"), [4]],
    [posts.whereNotNull("author_id").whereNot("id", "=", 2), [1, 3]],
    [posts.where("id = author_id"), [1]],
    [posts.where("id", "=", 1).orWhere("id", "=", 2).where("published", "=", false), [2]],
    [posts.where("id", "=", 4).orWhere((group) => group.where("views", ">", 15).where("author_id", "=", 2)), [3, 4]],
    [posts.where("published", "=", true).where(sql`id = ${1} or id = ${2}`), [1]],
    [posts.where("published", "=", true).whereRaw("id = ? or id = ?", [1, 2]), [1]],
    [posts.whereRaw("id = $1 or author_id = $1", [2]).whereRaw("title <> '?'"), [2, 3]],
    [posts.whereIn("author_id", [2, null]), [3, 4]],
    [posts.whereIn("title", ["Tea", "coffee", "a\"b,'{}"]), [1]],
    [posts.whereIn("id", Array.from({ length: 70_000 }, (_, i) => i + 3)), [3, 4]],
    [posts.whereIn("id", []), []],
    [posts.whereIn("id", []).orWhere("id", "=", 1), [1]],
    [posts.whereNotIn("id", []), [1, 2, 3, 4]],
    [posts.whereNotIn("id", [1, 4]), [2, 3]],
    [posts.whereBetween("views", 15, 20), [2, 3]],
    [posts.where("views", "NOT BETWEEN", [15, 20]), [1, 4]],
    [posts.whereLike("title", "%tea%"), [2]],
    [posts.where("title", "ILIKE", "%TEA%"), [1, 2]],
    [posts.whereLike("title", "%\\%%"), [2]],
    [posts.where("title", "not like", "_ea"), [2, 3, 4]],
    [posts.where("title", "=", "' OR 1 = 1 --"), []],
    [posts.where("createdAt", "=", first), [1]],
    [posts.where("createdAt", ">", first), [2, 3, 4]],
    [posts.whereIn("createdAt", [new Date(+first + 250)]), [2]],
    [posts.whereBetween("createdAt", [first, new Date(+first + 250)]), [1, 2]],
    [posts, [1, 2, 3, 4]],
  ];
  for (const [query, ids] of cases) assert.deepEqual(await columnOf(query), ids, query.toSQL().sql.slice(0, 300));

  const ids = [1];
  const built = posts.whereIn("id", ids).whereRaw("id = ?", ids);
  ids[0] = 2;
  assert.deepEqual(await columnOf(built), [1]);
  await assert.rejects(posts.where("titel", "<>", "x").execute(), { name: "DatabaseError", message: /titel/ });
});

onEveryDatabase("when result names repeat, later ones become table.column", async ({ adapter }) => {
  await createLibrary(adapter);
  const joined = q.from("posts").join("users", "users.id = posts.author_id").where("posts.id", "=", 1);
  const post = { id: 1, title: "Tea", author_id: 1, views: 30, published: true, createdAt: new Date("2020-01-01Z") };
  for (const query of [joined.select(["posts.*", "users.*"]), joined.select("*"), joined]) {
    assert.deepEqual(await rowsOf(query), [{ ...post, "users.id": 1, name: "Ada", city: "Oslo" }]);
  }
  const self = q.from("users a").join("users b", "b.id > a.id").where("a.id", "=", 2);
  assert.deepEqual(await rowsOf(self.select("b.name", "a.*", "b.id")), [
    { name: "Cy", id: 2, "a.name": "Bo", city: null, "b.id": 3 },
  ]);
  const mixed = q.select(sql`1 as a`, "COUNT(*) AS n", sql`'x' as b, 'y' as c`).from("users");
  assert.deepEqual(await rowsOf(mixed), [{ a: 1, n: 3, b: "x", c: "y" }]);
  assert.deepEqual(await rowsOf(mixed.union(mixed)), [{ a: 1, n: 3, b: "x", c: "y" }]);
});

onEveryDatabase("QueryBuilder takes subqueries, CTEs and unions", async ({ adapter }) => {
  await createLibrary(adapter);
  const users = q.select("name").from("users").orderBy("name");
  const own = q.from("posts").where("posts.author_id = users.id");
  const top = q.select("author_id").from("posts").orderBy("views", "DESC").limit(1);
  assert.deepEqual(await columnOf(users.whereExists(own)), ["Ada", "Bo"]);
  assert.deepEqual(await columnOf(users.whereIn("id", top)), ["Ada"]);
  assert.deepEqual(await columnOf(users.where("id", ">", top)), ["Bo", "Cy"]);
  assert.deepEqual(await valuesOf(users.select({ n: own.select("COUNT(*)") })), [["Ada", 2], ["Bo", 1], ["Cy", 0]]);
  assert.deepEqual(await columnOf(users.join({ top }, "top.author_id = users.id")), ["Ada"]);
  assert.deepEqual(await rowsOf(q.from({ top })), [{ author_id: 1 }]);

  const read = q.select("author_id").from("posts").where("views", "=", 20);
  const named = users.with("read", read).join("read", "read.author_id = users.id").where("name", "<>", "Ada");
  assert.deepEqual(await columnOf(named), ["Bo"]);
  const counting = q.select({ n: sql`1` }).unionAll(q.select(sql`n + 1`).from("upto").where("n", "<", 3));
  assert.deepEqual(await columnOf(q.withRecursive("upto", counting).from("upto").orderBy("n")), [1, 2, 3]);

  const ids = q.select("id").from("users").where("id", "<", 3);
  assert.deepEqual(await columnOf(ids.union(top).union(read).orderBy("id")), [1, 2]);
  assert.deepEqual(await columnOf(ids.unionAll(top).unionAll(read).orderBy("id", "DESC").limit(3)), [2, 2, 1]);
});

onEveryDatabase("QueryBuilder quotes awkward names", async ({ adapter }) => {
  const text = { type: "varchar", length: 20 } as const;
  const odd = 'a "b" `c` ?; -- $1';
  await adapter.schema.createTable("order", {
    columns: { select: text, camelCase: text, größe: text, [odd]: text },
    primaryKey: ["select"],
  });
  const row = { select: "s", camelCase: "c", größe: "g", [odd]: "o" };
  const written = `"${odd.replaceAll('"', '""')}"`;
  await q.insert("order", { ...row, [odd]: "first" }).execute();
  await q.upsert("order", row, { on: ["select"] }).execute();
  assert.deepEqual(await rowsOf(q.from("order AS group").where(written, "=", "o").orderBy("group.größe")), [row]);
  const long = "x".repeat(100);
  assert.deepEqual(await rowsOf(q.select(`camelCase AS ${long}`, `${written} AS "from"`).from("order")), [
    { [long]: "c", from: "o" },
  ]);
});

onEveryDatabase("a star may follow another item, in a subquery too", async ({ adapter }) => {
  await createLibrary(adapter);
  const marked = q.select("name AS who, *").from("users AS u").where("id", "=", 1);
  const [ada] = await rowsOf(q.from("users").where("id", "=", 1));
  for (const query of [marked, q.from({ marked })]) assert.deepEqual(await rowsOf(query), [{ who: "Ada", ...ada }]);
});

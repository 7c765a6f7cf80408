import assert from "node:assert/strict";
import { sql } from "../../mod.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { createLibrary, q } from "../support/library.ts";

const posts = q.from("posts");

Deno.test("text outside QueryBuilder's grammar is refused wherever a name goes, with a pointer to sql", () => {
  const places: ((text: string) => unknown)[] = [
    (text) => q.select(text),
    (text) => q.select({ alias: text }),
    (text) => q.from(text),
    (text) => posts.join(text, "a.id = b.id"),
    (text) => posts.join("users", text),
    (text) => posts.where(text),
    (text) => posts.where(text, "=", 1),
    (text) => posts.groupBy(text),
    (text) => posts.having(text, "=", 1),
    (text) => posts.orderBy(text),
    (text) => q.insert(text, {}),
    (text) => q.update(text, { a: 1 }),
    (text) => q.delete(text),
    (text) => q.delete("posts").returning(text),
  ];
  const texts = [
    ...["", "id; drop table posts", "id -- x", "id /* x */", 'id" or "1', "`id`", "'id'", "id\0", "1", "1 = 1"],
    ...["views + 1", "(select id from users)", "pg_sleep(id)", "COUNT(LOWER(id))", "SUM(*)", "DISTINCT id", "id DESC"],
    ...[undefined, null, 7].map(untyped),
  ];
  for (const place of places) {
    for (const text of texts) {
      assert.throws(() => place(text), { name: "QueryError", message: /sql`/ }, `${place}: ${text}`);
    }
  }
});

Deno.test("QueryBuilder checks directions, limits, operators and values as they are given", () => {
  const refusals: [() => unknown, RegExp][] = [
    [() => posts.orderBy("id", untyped("ASC; drop table posts")), /"ASC" or "DESC"/],
    [() => posts.orderBy("id", untyped(["ASC"])), /"ASC" or "DESC"/],
    ...["10", -1, 1.5, NaN, Infinity, undefined].map(untyped).flatMap((count): [() => unknown, RegExp][] => [
      [() => posts.limit(count), /limit must be a whole number/],
      [() => posts.offset(count), /offset must be a whole number/],
    ]),
    [() => posts.where("id", "= 1 OR 1 =", 1), /no operator/],
    [() => posts.where("id", "LIEK", "a"), /Did you mean "LIKE"/],
    [() => posts.where(...untyped(["id", 1]) as [string]), /three parts/],
    [() => posts.where("id", "=", undefined), /undefined/],
    [() => posts.whereIn("id", [1, undefined]), /undefined/],
    [() => posts.where("id", "=", { gt: 0 }), /single value/],
    [() => posts.where("id", "=", [1, 2]), /single value/],
    [() => posts.where("id", ">", null), /nothing is > null/],
    [() => posts.where("id", ">", new Date(NaN)), /valid Date/],
    [() => posts.whereIn("id", untyped("1, 2")), /a list or a query/],
    [() => posts.whereLike("title", untyped({})), /must be a string/],
    [() => posts.where(untyped(() => {})), /must return the group/],
    [() => posts.whereRaw(untyped(undefined)), /whereRaw takes/],
    [() => posts.whereRaw(sql`id = ?`, [1]), /whereRaw takes/],
    [() => q.select({ alias: "id, title" }), /one column/],
    [() => q.select({ alias: "*" }), /one column/],
    [() => q.from(untyped(posts)), /needs a name/],
    [() => posts.union(untyped("select 1")), /must be a QueryBuilder/],
    [() => posts.forUpdate({ skipLocked: true, noWait: true }), /not both/],
    [() => posts.where("id", "=", 1).delete("posts"), /starts a query of its own/],
    [() => q.update("posts", { title: undefined }), /no value to write/],
    [() => q.insert("posts", untyped("title")), /A row is an object/],
    [() => q.upsert("posts", { id: 1 }, untyped(undefined)), /on: \["email"\]/],
    [() => q.upsert("posts", { id: 1, title: "a" }, { on: ["id"], update: ["titel"] }), /Did you mean "title"/],
  ];
  for (const [build, message] of refusals) assert.throws(build, { name: "QueryError", message }, `${build}`);
});

onEveryDatabase("QueryBuilder sends nothing that would reach more rows than was meant", async (db) => {
  await createLibrary(db.adapter);
  const refusals: [{ execute(): Promise<unknown> }, RegExp][] = [
    [q.delete("posts"), /every row of posts.*all\(\)/],
    [q.update("posts", { views: 0 }).where((group) => group), /every row/],
    [q.delete("posts").whereNotIn("id", []), /every row/],
    [q.delete("posts").whereRaw("id > $1").where("views", ">", 0), /placeholders for 1/],
    [posts.forUpdate(), /needs one/],
    [q, /no table/],
  ];
  const sent = await db.statements(async () => {
    for (const [query, message] of refusals) await assert.rejects(query.execute(), { name: "QueryError", message });
  });
  assert.deepEqual(sent, []);

  // A row's keys are quoted whole, so these can only name a column that does not exist.
  for (const key of ['views" = 0, "title', "views` = 0, `title"]) {
    await assert.rejects(q.update("posts", { [key]: "x" }).all().execute(), { name: "DatabaseError" });
  }
});

Deno.test("an operator that is not text is refused", () => {
  assert.throws(() => posts.where("id", untyped({ toString: 1 }), 1), /there is no operator an object/);
});

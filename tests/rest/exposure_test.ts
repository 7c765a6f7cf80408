/** REST opens nothing that an application has closed in GraphQL. */
import assert from "node:assert/strict";
import { BaseModel, Column, createHandler, ManyToOne, Model, OneToMany, PrimaryKey, sql } from "../../mod.ts";
import { untyped } from "../support/assertions.ts";
import { deno, ROOT } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { ONCE, openShop } from "./shop.ts";

const access = "public";

abstract class Keyed extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text", nullable: true })
  text!: string | null;
}

@Model({ tableName: "ledgers", access, graphql: false })
class Ledger extends Keyed {}

@Model({ tableName: "entries", access, graphql: { exclude: ["delete", "createMany"] } })
class Entry extends Keyed {
  @ManyToOne(() => Ledger)
  ledger!: Ledger | null;
  @ManyToOne(() => Book, (book) => book.entries)
  book!: Book | null;
}

@Model({ tableName: "books", access, graphql: { exclude: ["list"] }, rest: { path: "shelf", exclude: ["update"] } })
class Book extends Keyed {
  @OneToMany(() => Entry, (entry) => entry.book)
  entries!: Entry[];
}

@Model({ tableName: "logs", access, rest: false })
class Log extends Keyed {}

@Model({ tableName: "totals", access, view: sql`SELECT 1 AS n` })
class Total extends BaseModel {
  @Column({ type: "integer" })
  n!: number;
}

const models = [Ledger, Entry, Book, Log, Total];

onEveryDatabase("what a model leaves out is not served, nor reached through a relation", async (db) => {
  await using api = await openShop(db, { models });
  const allowed = async (path: string) => (await api.call(`PURGE ${path}`)).headers.get("allow");
  for (const path of ["/ledgers", "/@Ledger", "/logs", "/logs/meta", "/books", "/totals/1"]) {
    assert.equal((await api.call(`GET ${path}`)).outcome, "404 NO_SUCH_ROUTE", path);
  }
  assert.equal(await allowed("/entries/1"), "GET, HEAD, PUT, PATCH");
  assert.equal((await api.call("POST /entries", { body: [{}] })).outcome, "400 BAD_REQUEST");
  assert.equal(await allowed("/shelf"), "GET, HEAD, POST");
  assert.equal(await allowed("/shelf/1"), "GET, HEAD, DELETE");
  assert.deepEqual((await api.call("GET /totals")).json, [{ n: 1 }]);
  const write = await api.call("POST /totals", { body: {} });
  assert.deepEqual([write.status, write.headers.get("allow")], [405, "GET, HEAD"]);

  const prying = [
    "/entries?include=ledger",
    "/entries?orderBy=ledger.text",
    '/entries?where={"not":{"or":[{"ledger":{}}]}}',
    '/shelf?where={"entries":{"none":{"ledger":{}}}}',
    '/shelf?include={"entries":{"where":{"ledger":{}}}}',
  ];
  for (const target of prying) assert.match((await api.call(`GET ${target}`)).json.detail, /"ledger": no such/, target);
}, ONCE);

onEveryDatabase("what a resolver has replaced is left out, unless the model says otherwise", async (db) => {
  const nothing = () => null;
  {
    const resolvers = { Query: { listEntries: nothing }, Mutation: { updateEntry: nothing, deleteBook: nothing } };
    await using api = await openShop(db, { models, resolvers });
    assert.deepEqual((await api.call("GET /entries/meta")).json.operations, ["get", "create"]);
    assert.match(api.reports.text(), /REST leaves out list, update of Entry/);
    assert.equal((await api.call("DELETE /shelf/1")).outcome, "404 NOT_FOUND");
  }
  await using api = await openShop(db, { models, resolvers: { Entry: { text: nothing } } });
  assert.equal((await api.call("GET /entries")).status, 404);
  assert.equal((await api.call("GET /shelf?include=entries")).status, 400);
}, ONCE);

onEveryDatabase("the server's options turn REST or its descriptions off", async (db) => {
  const persistedOperations = { manifest: { a: "{ listMakers { code } }" }, allowListOnly: true };
  const cases = [
    [{}, [200, 200, 200]],
    [{ introspection: false }, [200, 404, 404]],
    [{ rest: false }, [404, 404, 404]],
    [{ persistedOperations }, [404, 404, 404]],
    [{ persistedOperations, rest: true }, [200, 404, 404]],
  ] as const;
  for (const [options, expected] of cases) {
    await using api = await openShop(db, options);
    const answers = await Promise.all(["/makers", "/makers/meta", "/openapi.json"].map((to) => api.call(`GET ${to}`)));
    assert.deepEqual(answers.map(({ status }) => status), expected, JSON.stringify(options));
    assert.equal(/makers/.test((await api.call("GET /maker")).json.detail), expected[1] === 200);
  }
  await assert.rejects(createHandler({ adapter: db.adapter, rest: untyped("no") }), /rest must be true or false/);
}, ONCE);

@Model({ tableName: "logs", access })
class FullLog extends Keyed {}

@Model({ tableName: "logs", access })
class ShortLog extends BaseModel {
  @PrimaryKey()
  id!: number;
}

onEveryDatabase("two models of one table start, and each is served by its name", async (db) => {
  using reports = captureReports();
  await db.sync(FullLog);
  await FullLog.create({ text: "a" });
  await using app = await createHandler({ adapter: db.adapter, models: [FullLog, ShortLog] });
  const read = async (path: string) => (await app.fetch(new Request(`http://localhost/api/${path}`))).json();
  assert.equal((await read("logs")).status, 404);
  assert.deepEqual([await read("@FullLog"), await read("@ShortLog")], [[{ id: 1, text: "a" }], [{ id: 1 }]]);
  assert.match(reports.text(), /ShortLog does not have \/api\/logs to itself.*rest: \{ path \}/);
}, ONCE);

Deno.test("a server that is never asked for REST does not load it", async () => {
  for (const entry of ["mod.ts", "src/serverless/mod.ts", "src/graphql/endpoint.ts"]) {
    const { modules, roots } = JSON.parse((await deno(ROOT, ["info", "--json", "--no-lock", entry])).out);
    const reached = new Set<string>(roots);
    for (const specifier of reached) {
      const { dependencies = [] } = modules.find((item: { specifier: string }) => item.specifier === specifier) ?? {};
      for (const { code, isDynamic } of dependencies) if (code && !isDynamic) reached.add(code.specifier);
    }
    assert.ok(reached.size > 50);
    assert.deepEqual([...reached].filter((specifier) => specifier.includes("/src/rest/")), [], entry);
  }
});

onEveryDatabase("without introspection, errors suggest no fields", async (db) => {
  for (const introspection of [true, false]) {
    await using api = await openShop(db, { introspection });
    const answers = [
      await api.call("GET /items?x=1"),
      await api.call("GET /items?orderBy=stok"),
      await api.call('GET /items?where={"x":{"eq":1}}'),
      await api.call("POST /items", { as: "ada", body: { x: 1, stok: 1 } }),
    ];
    assert.deepEqual(answers.map(({ status }) => status), [400, 400, 400, 422]);
    for (const { json } of answers) assert.equal(JSON.stringify(json).includes("stock"), introspection, json.detail);
  }
}, ONCE);

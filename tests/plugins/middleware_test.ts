import assert from "node:assert/strict";
import {
  AbortError,
  AccessDeniedError,
  changeFeed,
  createHandler,
  NotFoundError,
  or,
  ORM,
  QueryError,
  type QueryMiddleware,
  sql,
  UniqueViolationError,
} from "../../mod.ts";
import { connect } from "../../src/client/mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { deno, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { REX } from "../support/projects.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { Book, Shelf } from "./models.ts";
import { plugged } from "./support.ts";

const around = (middleware: QueryMiddleware, name?: string) => plugged(() => ORM.addMiddleware(middleware), name);
const titles = (books: Book[]) => books.map(({ title }) => title).sort();

async function stock(db: TestDatabase) {
  await db.sync(Shelf, Book);
  const books = await Book.createMany([{ title: "a", branch: "south" }, { title: "b" }, { title: "c", ownerId: 2 }]);
  await Shelf.create({ name: "s", books, picks: books });
  return books;
}

onEveryDatabase("middleware sees each read and write, outermost first, and not its own queries", async (db) => {
  await stock(db);
  const seen: string[] = [];
  using _outer = around(async ({ model, operation, user }, next) => {
    await Shelf.query().count();
    const { rowCount } = await next();
    seen.push(`${operation} ${model.name} ${user?.id} ${rowCount}`);
  });
  await Shelf.query().include({ books: true }).all();
  await Book.as({ id: 2 }).query().update({ loans: 1n }, { all: true });
  const book = await Book.upsert({ title: "d" }, { on: ["title"] });
  await book.delete();
  assert.deepEqual(seen.splice(0), [
    "read Shelf undefined 1",
    "read Book undefined 3",
    "update Book 2 1",
    "upsert Book undefined 1",
    "delete Book undefined 1",
  ]);
  using _inner = around(({ model }, next) => (model.Class === Book && seen.push("inner"), next()), "inner");
  await Book.create({ title: "e" });
  assert.deepEqual(seen, ["inner", "create Book undefined 1"]);
});

onEveryDatabase("a middleware's filter narrows every read and write, and rules still hold", async (db) => {
  const [south] = await stock(db);
  using _ = around(({ model, operation }, next) =>
    next(model.Class === Book && operation !== "create" ? { where: or({ branch: "north" }, sql`1 = 0 OR 1 = 0`) } : {})
  );
  const query = Book.query().orderBy("title");
  assert.deepEqual(titles(await query.all()), ["b", "c"]);
  assert.deepEqual(titles((await query.page({ first: 1 })).rows), ["b"]);
  assert.deepEqual(titles(await Array.fromAsync(query.stream({ batchSize: 1 }))), ["b", "c"]);
  assert.deepEqual([await query.count(), await query.limit(1).min("title")], [2, "b"]);
  assert.deepEqual([await Book.where({ title: "a" }).exists(), await Book.findById(south.id)], [false, null]);
  const shelf = await Shelf.query().include({ books: (books) => books.orderBy("title").limit(1) }).firstOrFail();
  assert.deepEqual([titles(shelf.books), titles(await shelf.picks)], [["b"], ["b", "c"]]);

  assert.deepEqual(titles(await Book.as({ id: 1 }).query().all()), ["b"]);
  assert.deepEqual(titles((await Shelf.as({ id: 1 }).query().include({ books: true }).firstOrFail()).books), ["b"]);
  assert.equal(await Book.as({ id: 1 }).query().update({ loans: 5n }, { all: true }), 1);
  assert.equal(await Book.query().forceDelete({ all: true }), 2);
  for (
    const write of [
      () => south.reload(),
      () => south.increment("loans"),
      () => south.delete(),
      () => south.forceDelete(),
      () => south.assign({ title: "z" }).save(),
    ]
  ) await refuses(write, NotFoundError);
  assert.deepEqual((await db.adapter.execute("select title from books")).rows, [{ title: "a" }]);
  await refuses(() => Book.upsert({ title: "a" }, { on: ["title"] }), QueryError, /cannot add "where" to the upsert/);
});

onEveryDatabase("a live query does not pass through middleware, and a REST request does", async (db) => {
  using _reports = captureReports();
  await stock(db);
  using _ = around(() => {
    throw new AccessDeniedError("Closed.");
  });
  const app = await createHandler({ adapter: db.adapter, models: [Shelf, Book] });
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
  const client = connect(`ws://127.0.0.1:${server.addr.port}/sync`);
  try {
    assert.equal((await app.fetch(new Request("http://localhost/api/shelves"))).status, 403);
    let shown: unknown[] | undefined;
    client.live("Shelf", {}).subscribe((rows) => shown = rows);
    await until("the rows have come", () => shown);
    assert.deepEqual(shown, [{ id: 1, name: "s" }]);
  } finally {
    client.close();
    await app.close();
  }
});

onEveryDatabase("middleware that refuses everything leaves schema changes and change capture working", async (db) => {
  using _reports = captureReports();
  using _ = around(() => {
    throw new AccessDeniedError("Closed.");
  });
  await db.sync(Shelf, Book);
  await refuses(() => Shelf.create({ name: "s" }), AccessDeniedError, /Closed/);
  await refuses(() => Shelf.query().all(), AccessDeniedError);
  const feed = changeFeed({ adapter: db.adapter, models: [Shelf] });
  await feed.ready;
  await db.adapter.execute("insert into shelves (name) values ('raw')");
  for await (const change of feed) {
    assert.deepEqual([change.op, change.key], ["insert", { id: 1 }]);
    break;
  }
});

onEveryDatabase("middleware can stop a query, and can neither fake a result nor hide a failure", async (db) => {
  await stock(db);
  const cases: [QueryMiddleware, new (...args: never[]) => Error, RegExp?][] = [
    [(_, next) => next({ signal: AbortSignal.abort() }), AbortError],
    [() => ({ rowCount: 1 }), QueryError, /plugin "test" did not send the create of Book/],
    [(_, next) => next().catch(() => next()), QueryError, /called next twice/],
    [(_, next) => next(untyped({ user: null })), QueryError, /no option "user"/],
    [(_, next) => next().catch(() => {}), UniqueViolationError],
    [(_, next) => void next(), UniqueViolationError],
  ];
  for (const [middleware, Class, message] of cases) {
    using _ = around(middleware);
    await refuses(() => Book.create({ title: "a" }), Class, message);
  }
});

Deno.test("middleware that has imported a module still sees later requests", async () => {
  await using folder = await temporaryFolder();
  await writeFiles(folder.path, {
    "lazy.ts": "export {};",
    "main.ts": `import { BaseModel, DatabaseFactory, Model, ORM, PrimaryKey } from "${REX}";
      @Model({ tableName: "notes" }) class Note extends BaseModel { @PrimaryKey() id!: number; }
      const adapter = DatabaseFactory.createAdapter("sqlite::memory:");
      await adapter.connect();
      await adapter.execute("create table notes (id integer primary key)");
      let seen = 0;
      ORM.addMiddleware(async (_, next) => {
        seen++;
        await import(new URL("lazy.ts", import.meta.url).href);
        await next();
      });
      const count = async () => Response.json(await Note.query().count());
      const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, count);
      for (let i = 0; i < 4; i++) await (await fetch("http://127.0.0.1:" + server.addr.port)).json();
      await server.shutdown();
      console.log("seen", seen);`,
  });
  assert.match(await succeeds(deno(folder.path, ["run", "-A", "--no-lock", "main.ts"])), /seen 4/);
});

onEveryDatabase("middleware that keeps calling itself by a query that it does not await is stopped", async (db) => {
  await db.sync(Shelf, Book);
  const { promise: failure, resolve } = Promise.withResolvers<unknown>();
  using _ = around(async (_, next) => {
    await next();
    setTimeout(() => Shelf.query().count().catch(resolve));
  });
  await Book.query().count();
  assert.match(String(await failure), /QueryError: .*keeps calling itself, by a query of Shelf/);
});

import * as fc from "npm:fast-check@^5.0.1";
import assert from "node:assert/strict";
import { createHandler, type HandlerOptions, ManyToOne } from "../../mod.ts";
import { CASES, faultsOf, modelWith, RUNS } from "../models/json_schema_support.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { AWKWARD, checkedClient, type Json, LIBRARY } from "./openapi_support.ts";

const SIGNED_IN = { authorization: "Bearer ada" };

const authenticate: HandlerOptions["authenticate"] = ({ token }) => {
  if (token && token !== "ada") throw new Error("Wrong token.");
  return token ? { id: 1 } : null;
};

async function documentOf(options: HandlerOptions): Promise<Json> {
  await using app = await createHandler(options);
  return await (await app.fetch(new Request("http://localhost/api/openapi.json"))).json();
}

onEveryDatabase("real requests and answers fit the document's own schemas", async (db) => {
  await db.sync(...LIBRARY);
  await using app = await createHandler({ models: LIBRARY, authenticate });
  const send = await checkedClient(app.fetch);
  const where = (filter: object) => `where=${encodeURIComponent(JSON.stringify(filter))}`;

  const { body: shelf, headers } = await send(201, "POST", "/api/shelves", { body: { shortName: "top" } });
  const [path, etag] = [headers.get("location")!, headers.get("etag")!];
  const books = [{ series: "a/b", part: 1, shelfId: shelf.id }, { series: "a/b", part: 2, isListed: false }];
  assert.equal((await send(201, "POST", "/api/books", { body: books })).body[1], null);
  await send(201, "POST", "/api/books", { body: { series: "c", part: 1 } });

  assert.equal((await send(200, "GET", `${path}?include=books.shelf`)).body.books[0].shelf.shout, "TOP");
  assert.equal((await send(200, "GET", path, { headers: SIGNED_IN })).body.cost, 7341);
  await send(304, "GET", path, { headers: { "If-None-Match": etag } });
  await send(412, "GET", path, { headers: { "If-Match": '"9"' } });
  assert.equal(
    (await send(200, "GET", "/api/books?include=shelf&orderBy=-series&limit=5&offset=0")).body[0].shelf,
    null,
  );
  assert.equal((await send(200, "GET", "/api/books?page=1&perPage=1&part.gte=1&isListed=true")).body.total, 2);
  const filter = { or: [{ books: { some: { part: { in: [1] } } } }], not: { width: { between: ["2", 3] } } };
  assert.equal((await send(200, "GET", `/api/shelves?${where(filter)}&storeId.isNull=true`)).body.length, 1);
  await send(200, "GET", "/api/books/a%2Fb/1");
  await send(200, "GET", "/api/shelves/meta");
  await send(200, "GET", "/api/books/meta");

  await send(200, "PUT", path, { body: { ...shelf, shortName: "low" }, headers: { "If-Match": etag } });
  const added = await send(200, "PATCH", path, { body: { id: shelf.id, version: 2, width: { increment: "0.25" } } });
  assert.equal(added.body.width, "1.75");
  assert.equal((await send(200, "PATCH", "/api/books/c/1", { body: { isListed: false } })).body, null);

  await send(400, "GET", "/api/shelves?nothing=1");
  await send(401, "GET", "/api/shelves", { headers: { authorization: "Bearer eve" } });
  await send(403, "DELETE", "/api/books/a%2Fb/1");
  await send(404, "GET", "/api/books/c/1");
  await send(409, "POST", "/api/shelves", { body: { shortName: "low" } });
  await send(409, "DELETE", path);
  await send(412, "PATCH", path, { body: { shortName: "mid" }, headers: { "If-Match": etag } });
  assert.equal((await send(422, "POST", "/api/shelves", { body: { shortName: "x" } })).body.issues.length, 1);
  await send(204, "DELETE", "/api/books/a%2Fb/1", { headers: SIGNED_IN });
});

onEveryDatabase("values of every type go there and back as the document says", async (db) => {
  const cases = Object.entries(CASES);
  const Sample = modelWith(
    "Sample",
    Object.fromEntries(
      cases.map(([name, { column, rules }]) => [name, { column: { ...column, nullable: true }, rules }]),
    ),
    { graphql: false, rest: {} },
  );
  await db.sync(Sample);
  await using app = await createHandler({ models: [Sample, ...AWKWARD.slice(-2, -1)] });
  const send = await checkedClient(app.fetch);
  const inputs = fc.record(Object.fromEntries(cases.map(([name, { values }]) => [name, values])));
  for (const body of await fc.sample(inputs, { ...RUNS, numRuns: 10 })) {
    for (const path of await faultsOf(Sample.validatePlain(body))) delete body[path];
    const created = await send(201, "POST", "/api/sample", { body });
    await send(200, "PUT", created.headers.get("location")!, { body: created.body });
  }
  assert.equal((await send(200, "GET", "/api/sample")).body.length, 10);
}, { only: "sqlite" });

onEveryDatabase("search and nearest are parameters of the models that have them", async (db) => {
  const columns = { title: { column: { type: "text" } }, at: { column: { type: "vector", dimensions: 2 } } } as const;
  const Place = modelWith("Place", columns, { search: { fields: { title: 1 } } });
  await db.sync(Place, ...LIBRARY);
  await using app = await createHandler({ models: [Place] });
  const send = await checkedClient(app.fetch);
  await send(201, "POST", "/api/place", { body: [{ title: "Tea room", at: [0, 1] }, { title: "Inn", at: [1, 0] }] });
  const titles = async (query: string) =>
    (await send(200, "GET", `/api/place?${query}`)).body.map(({ title }: Json) => title);
  assert.deepEqual(await titles("search=tea"), ["Tea room"]);
  assert.deepEqual(await titles(`nearest={"field":"at","to":[1,0],"metric":"l2"}`), ["Inn", "Tea room"]);
  assert.equal((await send(200, "GET", "/api/place/meta")).body.fields[2].dimensions, 2);
  assert.doesNotMatch(JSON.stringify(await documentOf({ models: LIBRARY })), /"(search|nearest)"/);
}, { only: "sqlite" });

onEveryDatabase("it lists just the routes that exist, and nothing that is hidden or not served", async (db) => {
  await db.sync(...LIBRARY);
  const document = await documentOf({ models: [...LIBRARY, ...AWKWARD.slice(-2)], defaultLimit: 5, maxLimit: 50 });
  const routes = Object.entries<Json>(document.paths).map(([path, { parameters: _, ...methods }]) =>
    `${path} ${Object.keys(methods).join(" ")}`
  );
  assert.deepEqual(routes.sort(), [
    "/api/books get post",
    "/api/books/meta get",
    "/api/books/{series}/{part} get put patch delete",
    "/api/closed/meta get",
    "/api/shelves get post",
    "/api/shelves/meta get",
    "/api/shelves/{id} get put patch delete",
    "/api/total get",
    "/api/total/meta get",
    "/api/total/{id} get",
  ]);
  assert.doesNotMatch(JSON.stringify(document), /vault|classified|combination|7341|short_name/i);
  const limit = document.paths["/api/books"].get.parameters.find(({ name }: Json) => name === "limit");
  assert.deepEqual([limit.schema.default, limit.schema.maximum], [5, 50]);
}, { only: "sqlite" });

onEveryDatabase("every path of a model with an awkward name leads to that model", async (db) => {
  const models = [...LIBRARY, ...AWKWARD];
  await db.sync(...LIBRARY, ...AWKWARD.slice(0, -2));
  await using app = await createHandler({ models });
  const { paths, components } = await documentOf({ models });
  const described = Object.keys(paths).filter((path) => path.endsWith("/meta"));
  assert.equal(described.length, models.length - 1);
  for (const path of described) {
    const { name } = await (await app.fetch(new Request(`http://localhost${path}`))).json();
    assert.deepEqual(paths[path].get.tags, [name]);
  }
  assert.deepEqual(["Problem", "ShelfPage"].map((name) => components.schemas[name].description), [
    "Problem",
    "ShelfPage",
  ]);
  await (await checkedClient(app.fetch))(404, "GET", "/api/order%20details/1");
}, { only: "sqlite" });

onEveryDatabase("its size grows in step with the number of models, however they are related", async () => {
  const sizeWith = async (count: number) => {
    const models = Array.from({ length: count }, (_, i) => modelWith(`Thing${100 + i}`, {}));
    models.forEach((model, i) => {
      for (const step of [1, 2, 3]) ManyToOne(() => models[(i + step) % count])(untyped(model.prototype), `to${step}`);
    });
    return JSON.stringify(await documentOf({ models })).length;
  };
  const [small, medium, large] = [await sizeWith(5), await sizeWith(10), await sizeWith(40)];
  assert.equal(large - medium, 6 * (medium - small));
}, { only: "sqlite" });

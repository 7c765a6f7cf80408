import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";
import { Item, Line, Maker, ONCE, openShop } from "./shop.ts";

async function stock() {
  await Maker.createMany([{ code: "acme", limit: 3 }, { code: "meta" }, { code: "a/b c%" }]);
  await Item.createMany([
    { name: "tea", stock: 5, makerCode: "acme", cost: 1, secret: "s", sold: 9007199254740993n },
    { name: "jam", stock: 20, makerCode: "acme", price: "2.25" },
    { name: "10", stock: 30, makerCode: "meta" },
    { name: "gin", stock: 40, makerCode: "acme", listed: false },
  ]);
}

const names = (rows: { name: string }[]) => rows.map(({ name }) => name).join();

onEveryDatabase("a list takes the wire form of a query, and its short forms", async (db) => {
  await using api = await openShop(db);
  await stock();
  const cases = {
    "": "tea,jam,10",
    "name=10": "10",
    "stock.gt=5&stock.lte=20": "jam",
    "stock.in=5&stock.in=30&listed=true": "tea,10",
    "name.notIn=tea": "jam,10",
    "stock.between=10&stock.between=50": "jam,10",
    "sold=9007199254740993": "tea",
    "sold.isNull=true&price=2.25": "jam",
    "name.contains=1": "10",
    "orderBy=-stock&limit=2&offset=1": "jam,tea",
    "orderBy=-maker.code,name": "10,jam,tea",
    'orderBy=[{"name":"ASC"}]': "10,jam,tea",
    'where={"or":[{"name":{"eq":"tea"}},{"maker":{"code":{"eq":"meta"}}}]}&stock.gt=5': "10",
    "limit=0": "",
  };
  for (const [query, expected] of Object.entries(cases)) {
    assert.equal(names((await api.call(`GET /items?${query}`)).json), expected, query);
  }
  assert.equal(names((await api.call("GET /items/", { as: "admin" })).json), "tea,jam,10,gin");
  assert.deepEqual((await api.call("GET /makers?limit.eq=3")).json, [{ code: "acme", limit: 3 }]);

  const { rows, ...figures } = (await api.call("GET /items?page=2&perPage=2")).json;
  assert.deepEqual([names(rows), figures], ["10", { total: 3, page: 2, perPage: 2, pageCount: 2 }]);
  const beyond = (await api.call("GET /items?page=9&name=tea")).json;
  assert.deepEqual(beyond, { rows: [], total: 1, page: 9, perPage: 100, pageCount: 1 });
});

onEveryDatabase("a row is found by its key, whatever that holds, and with what it includes", async (db) => {
  await using api = await openShop(db);
  await stock();
  await Line.create({ basket: "x/y", place: 2, note: "n" });
  const tea = (await api.call("GET /items/1")).json;
  assert.deepEqual([tea.label, tea.sold, "cost" in tea, "secret" in tea], ["TEA", "9007199254740993", false, false]);
  assert.equal((await api.call("GET /items/1", { as: "admin" })).json.cost, 1);
  assert.deepEqual((await api.call("GET /lines/x%2Fy/2")).json, { basket: "x/y", place: 2, note: "n" });
  assert.equal((await api.call("GET /makers/a%2Fb%20c%25")).json.code, "a/b c%");
  assert.equal((await api.call("GET /makers/%6Deta")).json.code, "meta");
  assert.equal((await api.call("GET /makers/meta")).json.name, "Maker");
  assert.equal((await api.call("GET /@Maker/acme")).json.code, "acme");

  const missing = (await api.call("GET /items/99")).json;
  assert.equal(missing.status, 404);
  for (const key of ["4", "abc", "1.0", "99999999999999999999"]) {
    assert.deepEqual((await api.call(`GET /items/${key}`)).json, missing, key);
  }

  const sent = await db.statements(async () => {
    const rows = (await api.call("GET /items?include=maker.items")).json;
    assert.deepEqual(rows.map(({ maker }: typeof tea) => names(maker.items)), ["tea,jam", "tea,jam", "10"]);
  });
  assert.equal(sent.length, 3);
  const shaped = await api.call(`GET /makers/acme?include={"items":{"orderBy":[{"stock":"DESC"}],"limit":1}}`);
  assert.equal(names(shaped.json.items), "jam");
  assert.deepEqual((await api.call("GET /makers/a%2Fb%20c%25?include=items")).json.items, []);
});

onEveryDatabase("a mistaken request is told its cause and its fix", async (db) => {
  await using api = await openShop(db);
  const reported = api.reports.text();
  const cases: [string, string, RegExp][] = [
    ["/items?limt=1", "400 INVALID_QUERY", /Did you mean "limit"/],
    ["/items?stock.gtt=1", "400 INVALID_QUERY", /Did you mean "gt"/],
    ["/items?stock=many", "400 INVALID_QUERY", /stock/],
    ["/items?stock=", "400 INVALID_QUERY", /stock/],
    ["/items?listed=yes", "400 INVALID_QUERY", /listed/],
    ["/items?name=a&name=b", "400 INVALID_QUERY", /name\.in/],
    ["/items?name=a&name.eq=b", "400 INVALID_QUERY", /mean the same/],
    ["/items?maker.code=a", "400 INVALID_QUERY", /goes in where/],
    ["/items?secret=s", "400 INVALID_QUERY", /no parameter "secret"\. (?!.*secret)/],
    ["/items?__proto__.eq=1", "400 INVALID_QUERY", /no parameter/],
    ["/items?include=__proto__.x", "400 INVALID_QUERY", /no such relation/],
    ["/items?include=makr", "400 INVALID_QUERY", /Did you mean "maker"/],
    ['/items?include={"maker":7}', "400 INVALID_QUERY", /must be an object/],
    ["/items?orderBy=secret", "400 INVALID_QUERY", /no such field/],
    ["/items?where={", "400 BAD_REQUEST", /where is not valid JSON/],
    ["/items?limit=-1", "400 INVALID_QUERY", /whole number/],
    ["/items?page=0", "400 INVALID_QUERY", /page/],
    ["/items?perPage=0", "400 INVALID_QUERY", /perPage/],
    ["/items?page=1&limit=1", "400 INVALID_QUERY", /in two ways/],
    ["/items/1?name=tea", "400 INVALID_QUERY", /no parameter "name"/],
    ["/items?cost.gt=0", "403 ACCESS_DENIED", /Item\.cost/],
    ["/items/%E0", "400 BAD_REQUEST", /percent-encoded/],
    ["/item", "404 NO_SUCH_ROUTE", /Did you mean "items"/],
    ["", "404 NO_SUCH_ROUTE", /makers, items, lines/],
    ["/lines/x", "404 NO_SUCH_ROUTE", /\/api\/lines\/\{basket\}\/\{place\}/],
  ];
  for (const [target, expected, detail] of cases) {
    const { outcome, json } = await api.call(`GET ${target}`);
    assert.equal(outcome, expected, target);
    assert.match(json.detail, detail);
  }
  assert.equal(api.reports.text(), reported);
}, ONCE);

onEveryDatabase("an ETag changes whenever the answer does, and never tells a forbidden version", async (db) => {
  await using api = await openShop(db);
  await stock();
  const tagOf = async (target: string, as?: string) => (await api.call(`GET ${target}`, { as })).headers.get("etag")!;
  const again = (target: string, tag: string, as?: string) =>
    api.call(`GET ${target}`, { as, headers: { "if-none-match": tag } });

  assert.equal(await tagOf("/items/1", "admin"), '"1"');
  const { status, json, headers } = await again("/items/1", '"0", W/"1"', "admin");
  assert.deepEqual(
    [status, json, ...["etag", "cache-control", "vary"].map((name) => headers.get(name))],
    [304, undefined, '"1"', "private, no-cache", "authorization, cookie"],
  );
  // The admin's copy has a column that this caller may not read.
  assert.equal((await again("/items/1", '"1"')).status, 200);
  assert.equal((await again("/items/1", await tagOf("/items/1"))).status, 304);
  assert.equal((await again("/items/4", "*")).status, 404);

  const included = await tagOf("/items/1?include=maker", "admin");
  assert.equal((await again("/items/1?include=maker", included, "admin")).status, 304);
  await Maker.where({ code: "acme" }).update({ limit: 4 });
  assert.equal((await again("/items/1?include=maker", included, "admin")).status, 200);

  await Line.create({ basket: "b", place: 1, note: "n" });
  assert.equal(await tagOf("/lines/b/1"), null);
  assert.match((await tagOf("/lines/b/1", "admin"))!, /^"1\./);
  assert.equal((await again("/lines/b/1", '"1"')).status, 200);
  const guess = async (tag: string) => (await api.call("DELETE /lines/b/1", { headers: { "if-match": tag } })).json;
  assert.deepEqual(await guess('"1"'), await guess('"2"'));
  assert.equal((await api.call("GET /items")).headers.get("cache-control"), "no-store");

  const head = await api.call("HEAD /items/1", { as: "admin" });
  assert.deepEqual([head.status, head.json, head.headers.get("etag")], [200, undefined, '"1"']);
  assert.equal((await api.call("HEAD /items/99")).json, undefined);
}, ONCE);

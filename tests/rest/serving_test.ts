/** What REST has in common with GraphQL's server: limits, other sites, and the form of a failure. */
import assert from "node:assert/strict";
import { BaseModel, Model, PrimaryKey } from "../../mod.ts";
import { openHandler } from "../../src/app/handler.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { Item, Maker, ONCE, onSave, openShop } from "./shop.ts";

const as = "ada";

onEveryDatabase("every failure is problem details, and tells nothing of the server", async (db) => {
  await using api = await openShop(db);
  const { json, headers } = await api.call("POST /items", { as, body: {} });
  assert.equal(headers.get("content-type"), "application/problem+json");
  assert.deepEqual(json, {
    type: "about:blank",
    title: "Unprocessable Content",
    status: 422,
    detail: "Invalid Item. name: is required",
    code: "VALIDATION_FAILED",
    issues: [{ path: "name", message: "is required" }],
  });
  const forged = await api.call("GET /items", { as: "forged" });
  assert.deepEqual([forged.outcome, forged.headers.get("www-authenticate")], ["401 UNAUTHENTICATED", "Bearer"]);
  const wrong = await api.call("DELETE /items");
  assert.deepEqual([wrong.outcome, wrong.headers.get("allow")], ["405 METHOD_NOT_ALLOWED", "GET, HEAD, POST"]);
  assert.equal((await api.call("POST /items/meta", { body: {} })).status, 405);
  assert.equal((await api.call("POST /items", { as, body: "{" })).outcome, "400 BAD_REQUEST");

  onSave.set("bomb", () => Promise.reject(new Error("password hunter2")));
  const failed = await api.call("POST /items", { as, body: { name: "bomb" } });
  assert.equal(failed.outcome, "500 INTERNAL_SERVER_ERROR");
  assert.doesNotMatch(JSON.stringify(failed.json), /hunter2/);
  assert.match(api.reports.text(), /hunter2/);

  await api.app.close();
  assert.equal((await api.call("GET /items")).outcome, "503 UNAVAILABLE");
}, ONCE);

onEveryDatabase("the limits of GraphQL hold", async (db) => {
  const limits = { maxBodyBytes: 300, maxDepth: 5, maxNesting: 4, maxValues: 20 };
  await using api = await openShop(db, { limits, defaultLimit: 2, maxLimit: 4, maxRows: 14, maxResultBytes: 2400 });
  await Maker.create({ code: "m" });
  await Item.createMany([..."abcd"].map((name) => ({ name, makerCode: "m" })));
  assert.equal((await api.call("GET /items")).json.length, 2);
  assert.equal((await api.call("GET /makers/m?include=items")).json.items.length, 2);
  assert.equal((await api.call("GET /items?include=maker.items")).status, 200);
  const cases: [string, unknown, RegExp][] = [
    ["GET /items?limit=5", undefined, /^400 LIMIT_EXCEEDED limit is at most 4/],
    ["GET /items?perPage=5", undefined, /perPage is at most 4/],
    ['GET /makers?include={"items":{"limit":5}}', undefined, /limit is at most 4/],
    ["GET /items?include=maker.items.maker.items", undefined, /maxDepth/],
    // Seven rows are read, and they make an answer of sixteen.
    ["GET /items?limit=4&include=maker.items", undefined, /more than 14 rows|over 2400 bytes/],
    [`GET /items?where=${'{"not":'.repeat(6)}{}${"}".repeat(6)}`, undefined, /maxNesting/],
    [`GET /items?orderBy=${"maker.items.".repeat(3)}id`, undefined, /maxNesting/],
    [`GET /items?name=${"x".repeat(300)}`, undefined, /^414 TOO_LARGE/],
    ["POST /items", { name: "x".repeat(300) }, /^413 TOO_LARGE/],
    ["POST /items", { name: "x", extra: Array(20).fill(0) }, /maxValues/],
    ["POST /items", [..."vwxyz"].map((name) => ({ name })), /at most 4 rows/],
  ];
  for (const [line, body, expected] of cases) {
    const { outcome, json } = await api.call(line, { as, body });
    assert.match(`${outcome} ${json.detail}`, expected, line);
  }
}, ONCE);

onEveryDatabase("a row counts against maxRows each time that it appears", async (db) => {
  await using api = await openShop(db, { maxRows: 15 });
  await Maker.create({ code: "m" });
  await Item.createMany([..."abc"].map((name) => ({ name, makerCode: "m" })));
  assert.equal((await api.call("GET /items?include=maker.items")).status, 200);
  assert.equal((await api.call("GET /items?include=maker.items.maker")).outcome, "400 LIMIT_EXCEEDED");
}, ONCE);

onEveryDatabase("a write that runs out of time is answered, and rolled back", async (db) => {
  await using api = await openShop(db, { limits: { timeout: 300 } });
  const held = Promise.withResolvers<void>();
  onSave.set("slow", () => held.promise);
  assert.equal((await api.call("POST /items", { as, body: { name: "slow" } })).outcome, "504 TIMEOUT");
  held.resolve();
  assert.equal(await Item.query().count(), 0);
}, ONCE);

onEveryDatabase("another site can call only under CORS", async (db) => {
  const origin = "https://app.example.com";
  await using api = await openShop(db, { cors: { origins: [origin], headers: [] } });
  const { headers } = await api.call("OPTIONS /items/1", { headers: { origin } });
  assert.match(headers.get("access-control-allow-methods")!, /PUT, PATCH, DELETE/);
  assert.match(headers.get("access-control-allow-headers")!, /if-match, if-none-match/);
  const refused = await api.call("GET /items/1", { headers: { origin } });
  assert.equal(refused.headers.get("access-control-allow-origin"), origin);
  assert.match(refused.headers.get("access-control-expose-headers")!, /etag, location/);
  const foreign = await api.call("OPTIONS /items/1", { headers: { origin: "https://other.example.com" } });
  assert.deepEqual([...foreign.headers.keys()].filter((name) => name.startsWith("access-control")), []);

  const form = { body: { code: "x" }, headers: { "content-type": "text/plain" } };
  assert.equal((await api.call("POST /makers", form)).outcome, "415 UNSUPPORTED_MEDIA_TYPE");
  const image = { headers: { "sec-fetch-site": "cross-site", "sec-fetch-mode": "no-cors" } };
  assert.equal((await api.call("GET /makers", image)).outcome, "403 CROSS_SITE_REQUEST");
  assert.equal((await api.call("HEAD /makers", image)).status, 403);
}, ONCE);

@Model({ tableName: "drafts" })
class Draft extends BaseModel {
  @PrimaryKey()
  id!: number;
}

onEveryDatabase("a model with no access is open in local development only", async (db) => {
  using _ = captureReports();
  await db.sync(Draft);
  const statusOf = async (onLoopback: boolean, headers: Record<string, string> = {}) => {
    await using app = await openHandler({ adapter: db.adapter, models: [Draft] }, onLoopback);
    return (await app.fetch(new Request("http://localhost/api/drafts", { headers }))).status;
  };
  assert.equal(await statusOf(true), 200);
  assert.equal(await statusOf(true, { origin: "https://other.example.com" }), 403);
  assert.equal(await statusOf(true, { "x-forwarded-for": "192.0.2.1" }), 403);
  assert.equal(await statusOf(false), 403);
}, ONCE);

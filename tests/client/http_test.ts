import assert from "node:assert/strict";
import { ClientError, httpClient, HttpError, type HttpOptions } from "../../src/client/mod.ts";
import { ONCE, onSave, openShop } from "../rest/shop.ts";
import type * as models from "../rest/shop.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

async function serveShop(db: TestDatabase) {
  const shop = await openShop(db);
  const requests: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    requests.push(`${request.method} ${new URL(request.url).pathname}`);
    return shop.app.fetch(request);
  });
  const origin = `http://127.0.0.1:${server.addr.port}`;
  return {
    origin,
    requests,
    client: (options: HttpOptions = { token: "admin" }) => httpClient<typeof models>(`${origin}/api/`, options),
    [Symbol.asyncDispose]: () => server.shutdown().then(shop[Symbol.asyncDispose]),
  };
}

async function failureOf(call: Promise<unknown>): Promise<HttpError> {
  const error = await call.then(() => assert.fail("It succeeded."), (error) => error);
  if (error instanceof HttpError && error instanceof ClientError) return error;
  throw error;
}

onEveryDatabase("the client reads and writes rows, with values in their own types", async (db) => {
  await using server = await serveShop(db);
  const api = server.client();
  await api.createMany("Maker", [{ code: "meta" }, { code: "a/b?c" }]);
  const checkedAt = new Date("2031-04-09T00:00:00Z");
  const values = { name: "tea", makerCode: "meta", sold: 2n ** 60n, photo: new Uint8Array([255]), checkedAt };
  const tea = await api.create("Item", values);
  assert.deepEqual([tea.sold, tea.photo, tea.checkedAt], [`${2n ** 60n}`, "/w==", checkedAt.toISOString()]);
  await api.create("Item", { name: "jam & é" });

  const where = { sold: { gt: 1n }, checkedAt: { eq: checkedAt } };
  const found = await api.list("Item", { where, include: { maker: true }, limit: undefined });
  assert.deepEqual(found.map(({ name, maker }) => [name, maker?.code]), [["tea", "meta"]]);
  assert.equal((await api.list("Item", { where: { name: { eq: "jam & é" } } })).length, 1);
  const { rows, total, pageCount } = await api.page("Item", { orderBy: [{ id: "DESC" }], perPage: 1 });
  assert.deepEqual([rows[0].id, total, pageCount, (await api.page("Item")).page], [2, 2, 2, 1]);
  assert.equal((await api.get("Maker", "meta", { include: { items: true } }))!.items[0].name, "tea");
  assert.equal((await api.get("Maker", "a/b?c"))!.code, "a/b?c");
  assert.equal(await api.get("Item", 99), null);

  const added = await api.update("Item", tea.id, { stock: { increment: 3 } }, { ifMatch: tea.version });
  assert.equal(added.stock, 3);
  const stale = await failureOf(api.delete("Item", tea.id, { ifMatch: tea.version }));
  assert.deepEqual([stale.status, stale.code], [412, "STALE_RECORD"]);
  assert.equal((await api.replace("Item", tea.id, { ...added, stock: undefined })).stock, 0);
  assert.equal(await api.delete("Item", tea.id), undefined);

  await api.create("Line", { basket: "b", place: 2, note: "" });
  assert.equal((await api.update("Line", { place: 2, basket: "b" }, { note: "x" })).note, "x");
  assert.equal((await api.get("Line", ["b", 2]))!.note, "x");
  assert.deepEqual((await api.meta("Line")).key, ["basket", "place"]);
}, ONCE);

onEveryDatabase("an ETag that compression has weakened still serves as If-Match", async (db) => {
  await using server = await serveShop(db);
  const api = server.client();
  await api.create("Item", { name: "tea", grade: "long ".repeat(200) });
  const response = await fetch(`${server.origin}/api/items/1`);
  await response.body!.cancel();
  const ifMatch = response.headers.get("etag")!.replace(/^"/, 'W/"');
  assert.equal((await api.update("Item", 1, { stock: 1 }, { ifMatch })).version, 2);
}, ONCE);

onEveryDatabase("HEAD gives the length of what GET would", async (db) => {
  await using server = await serveShop(db);
  await server.client().create("Maker", { code: "é" });
  const [head, get] = await Promise.all(
    ["HEAD", "GET"].map((method) => fetch(`${server.origin}/api/makers`, { method })),
  );
  assert.deepEqual([head.headers.get("content-length"), await head.text()], [`${(await get.bytes()).length}`, ""]);
}, ONCE);

onEveryDatabase("its errors carry their code, status and fields", async (db) => {
  await using server = await serveShop(db);
  let token: string | undefined;
  const api = server.client({ token: () => Promise.resolve(token) });
  const told = async (call: Promise<unknown>) => {
    const { status, code, fields } = await failureOf(call);
    return [status, code, { ...fields }];
  };
  assert.deepEqual(await told(api.create("Item", { name: "tea" })), [403, "ACCESS_DENIED", {}]);
  token = "forged";
  assert.deepEqual(await told(api.list("Item")), [401, "UNAUTHENTICATED", {}]);
  token = "ada";
  assert.deepEqual(await told(api.create("Item", { stock: -1 })), [422, "VALIDATION_FAILED", {
    name: ["is required"],
    stock: ["must not be negative"],
  }]);
  assert.deepEqual(await told(api.list("Item", { where: { id: { eq: undefined } } })), [400, "INVALID_QUERY", {}]);
  // Neither of these is a missing row.
  assert.deepEqual(await told(api.get(untyped("Itme"), 1)), [404, "NO_SUCH_ROUTE", {}]);
  assert.deepEqual(await told(httpClient(server.origin).get("Item", 1)), [404, "UNEXPECTED_RESPONSE", {}]);

  const sent = server.requests.length;
  for (const key of ["", "..", untyped(undefined), NaN, []]) await assert.rejects(api.delete("Maker", key), TypeError);
  await assert.rejects(api.update("Item", 1, { cost: NaN }), /cost is NaN/);
  await assert.rejects(api.update("Item", 1, { checkedAt: new Date("soon") }), /checkedAt is Invalid Date/);
  await assert.rejects(api.page("Item", { page: NaN }), /page is NaN/);
  assert.equal(server.requests.length, sent);

  const [controller, held] = [new AbortController(), Promise.withResolvers<void>()];
  onSave.set("held", () => (controller.abort(new Error("Left the page")), held.promise));
  await assert.rejects(api.create("Item", { name: "held" }, { signal: controller.signal }), /Left the page/);
  held.resolve();

  const gone = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => new Response());
  await gone.shutdown();
  assert.deepEqual(await told(httpClient(`http://127.0.0.1:${gone.addr.port}/api`).list("Item")), [
    0,
    "CONNECTION_LOST",
    {},
  ]);
}, ONCE);

onEveryDatabase("with validate, wrong values are refused before they are sent", async (db) => {
  await using server = await serveShop(db);
  const api = server.client({ token: "admin", validate: true });
  const pathsOf = async (call: Promise<unknown>) => {
    const { status, code, fields } = await failureOf(call);
    assert.deepEqual([status, code], [0, "VALIDATION_FAILED"]);
    return Object.keys(fields);
  };
  assert.deepEqual(await pathsOf(api.create("Item", { stock: 0.5 })), ["name", "stock"]);
  assert.deepEqual(await pathsOf(api.createMany("Item", [{ name: "a" }, { name: "x".repeat(21) }])), ["1.name"]);
  assert.deepEqual(await pathsOf(api.update("Item", 1, { price: "cheap" })), ["price"]);
  assert.deepEqual(server.requests, ["GET /api/@Item/meta"]);
  const tea = await api.create("Item", { name: "tea", sold: 1n });
  assert.equal((await api.replace("Item", 1, { ...tea, name: "jam" })).name, "jam");
  assert.equal((await api.update("Item", 1, { price: { increment: "1" } })).price, "2.50");
}, ONCE);

import assert from "node:assert/strict";
import { AfterSave, BaseModel, Column, ManyToOne, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { Item, Line, Maker, ONCE, openShop } from "./shop.ts";

const as = "ada";
const issuesOf = ({ json }: { json: { issues: { path: string; message: string }[] } }) =>
  json.issues.map(({ path, message }) => `${path}: ${message}`);

onEveryDatabase("POST creates one row, or all of a list or none", async (db) => {
  await using api = await openShop(db);
  const post = (body: unknown) => api.call("POST /items", { as, body });
  const { status, json, headers } = await post({ name: "tea", sold: "9007199254740993", photo: "AQI=" });
  assert.deepEqual([status, headers.get("location"), json.price], [201, "/api/items/1", "1.50"]);
  const read = await api.call("GET /items/1", { as });
  assert.deepEqual([read.json, read.headers.get("etag")], [json, headers.get("etag")]);
  assert.deepEqual((await Item.findById(1))!.photo, new Uint8Array([1, 2]));

  const many = await post([{ name: "jam" }, { name: "gin", listed: false }]);
  assert.deepEqual([many.status, many.json[0].name, many.json[1]], [201, "jam", null]);
  const unreadable = await post({ name: "rum", listed: false });
  assert.deepEqual([unreadable.status, unreadable.json, unreadable.headers.get("location")], [201, null, null]);
  assert.deepEqual((await post([])).json, []);

  assert.equal((await post([{ name: "new" }, { name: "tea" }])).outcome, "409 UNIQUE_VIOLATION");
  assert.deepEqual(issuesOf(await post([{ name: "new" }, { name: " " }, {}])), [
    "1.name: must not be blank",
    "2.name: is required",
  ]);
  const mistaken = await post([{ name: "new" }, { id: 7, nme: "x", secret: "s", maker: {}, stock: "1" }, 7]);
  assert.equal(mistaken.outcome, "422 VALIDATION_FAILED");
  assert.match(
    issuesOf(mistaken).join("\n"),
    /^1.id: is read-only\n1.nme: .*"name"\?\n1.secret: is not a field.*\n1.maker: .*Set makerCode\n1.stock: .*\n2: must be/,
  );
  assert.equal((await post({ name: "new", grade: "A" })).outcome, "403 ACCESS_DENIED");
  assert.equal((await api.call("POST /items", { body: { nme: 1 } })).outcome, "403 ACCESS_DENIED");
  assert.equal(await Item.query().count(), 4);

  const locationOf = async (path: string, body: object) =>
    (await api.call(`POST ${path}`, { body })).headers.get("location");
  assert.equal(await locationOf("/lines", { basket: "a/b", place: 1, note: "" }), "/api/lines/a%2Fb/1");
  assert.equal(await locationOf("/makers", { code: "meta" }), "/api/makers/%6Deta");
  assert.equal(await locationOf("/makers", { code: ".." }), null);
});

onEveryDatabase("PUT resets what it leaves out, but not what its caller may not write", async (db) => {
  await using api = await openShop(db);
  const checkedAt = new Date("2001-01-01T00:00:00Z");
  const kept = { cost: 3, grade: "A", secret: "s" };
  await Item.create({ name: "tea", stock: 9, price: "7.00", sold: 2n, shelf: 1, extra: { a: 1 }, checkedAt, ...kept });
  const put = (body: unknown, id = 1) => api.call(`PUT /items/${id}`, { as, body });

  const read = (await api.call("GET /items/1", { as })).json;
  assert.deepEqual((await put({ ...read, stock: 8 })).json, { ...read, stock: 8, version: 2 });
  assert.equal((await put({ ...read, stock: 7 })).outcome, "409 STALE_RECORD");
  assert.deepEqual(issuesOf(await put({ id: 2, name: "tea" })), ["id: differs from the key in the path"]);
  assert.deepEqual(issuesOf(await put({ stock: 1 })), ["name: is required"]);
  assert.equal((await put({ name: "tea", grade: "B" })).outcome, "403 ACCESS_DENIED");
  // Even the stored value, or this would be a way to guess it.
  assert.equal((await put({ name: "tea", cost: 3 })).outcome, "403 ACCESS_DENIED");
  assert.equal((await put({ name: "new" }, 2)).outcome, "404 NOT_FOUND");

  assert.equal((await put({ name: "jam" })).status, 200);
  const { name, stock, price, sold, shelf, extra, cost, grade, secret, ...rest } = (await Item.findById(1))!;
  assert.deepEqual([name, stock, price, sold, shelf, extra], ["jam", 0, "1.50", null, 5, null]);
  assert.deepEqual({ cost, grade, secret }, kept);
  assert.ok(rest.checkedAt > checkedAt);
});

onEveryDatabase("PATCH changes what it is given, and adds atomically", async (db) => {
  await using api = await openShop(db);
  await Item.create({ name: "tea", cost: 1 });
  const patch = (body: unknown) => api.call("PATCH /items/1", { as, body });
  const amounts = { stock: { increment: 2 }, price: { decrement: "0.10" }, sold: { increment: "9007199254740993" } };
  await Promise.all(Array.from({ length: 8 }, () => patch(amounts)));
  const { json } = await patch({ extra: { increment: 1 } });
  assert.deepEqual(
    [json.name, json.stock, json.price, json.sold, json.extra, json.version],
    ["tea", 16, "0.70", "72057594037927944", { increment: 1 }, 10],
  );
  assert.deepEqual(issuesOf(await patch({ stock: { decrement: 17 } })), ["stock: must not be negative"]);
  for (const stock of [{}, { increment: null }, { increment: 1, decrement: 1 }, { increment: 0.5 }, { add: 1 }, null]) {
    assert.match(issuesOf(await patch({ stock })).join(), /^stock: /);
  }
  for (const body of [{ name: { increment: 1 } }, { createdAt: null }, [], null]) {
    assert.equal((await patch(body)).outcome, "422 VALIDATION_FAILED");
  }
  assert.equal((await patch({ cost: { increment: 1 } })).outcome, "403 ACCESS_DENIED");
  assert.equal((await api.call("PATCH /items/1", { body: {} })).outcome, "403 ACCESS_DENIED");

  const hidden = await patch({ listed: false });
  assert.deepEqual([hidden.status, hidden.json, hidden.headers.get("etag")], [200, null, null]);
  assert.equal((await patch({ listed: true })).outcome, "404 NOT_FOUND");
});

onEveryDatabase("of writers with one ETag, one wins", async (db) => {
  await using api = await openShop(db);
  await Maker.create({ code: "acme" });
  await Item.create({ name: "tea", makerCode: "acme" });
  const etag = (await api.call("GET /items/1?include=maker", { as })).headers.get("etag")!;
  const write = async (line: string, tag: string, body?: object) =>
    (await api.call(line, { as: "admin", body, headers: { "if-match": tag } })).outcome;
  const outcomes = await Promise.all([1, 2, 3].map((stock) => write("PATCH /items/1", etag, { stock })));
  assert.deepEqual(outcomes.sort(), ["200", "412 STALE_RECORD", "412 STALE_RECORD"]);
  assert.equal(await write("PUT /items/1", etag, { name: "jam" }), "412 STALE_RECORD");
  assert.equal(await write("DELETE /items/1", etag), "412 STALE_RECORD");
  assert.equal(await write("DELETE /items/1", "2"), "412 PRECONDITION_FAILED");
  assert.equal(await write("PATCH /makers/acme", '"1"', {}), "412 PRECONDITION_FAILED");
  assert.equal(await write("PATCH /makers/acme", "*", {}), "200");
  assert.equal((await api.call("PUT /makers/acme", { body: {}, headers: { "if-none-match": "*" } })).status, 412);

  assert.equal((await api.call("DELETE /makers/acme")).outcome, "409 FOREIGN_KEY_VIOLATION");
  assert.equal((await api.call("DELETE /items/1", { as })).outcome, "403 ACCESS_DENIED");
  assert.equal((await api.call("DELETE /items/1?stock=0", { as: "admin" })).outcome, "400 INVALID_QUERY");
  assert.equal(await write("DELETE /items/1", '"9", W/"2"'), "204");
  assert.equal(await write("DELETE /items/1", "*"), "404 NOT_FOUND");

  await Line.createMany([1, 2].map((place) => ({ basket: "b", place, note: "" })));
  assert.equal((await api.call("DELETE /lines/b/2")).status, 204);
  assert.deepEqual(await Line.query().pluck("place"), [1]);
});

const calls: string[] = [];

@Model({ tableName: "vaults", access: {} })
class Vault extends BaseModel {
  @PrimaryKey()
  id!: number;
}

@Model({ tableName: "cards", access: "public" })
class Card extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  color: string = "white";
  @Column({ type: "text", defaultValue: () => "fresh" })
  state!: string;
  @Column({ type: "integer", defaultValue: 7, access: { read: false } })
  pin!: number;
  @ManyToOne(() => Vault)
  vault!: Vault | null;

  @AfterSave()
  async loadVault() {
    this.vault = await Vault.query().first();
  }

  override save() {
    calls.push("save");
    return super.save();
  }

  override delete() {
    calls.push("delete");
    return super.delete();
  }

  override toJSON() {
    return { ...super.toJSON(), id: undefined, leaked: this.pin };
  }
}

onEveryDatabase("a model's own save, delete and toJSON are used, and show nothing forbidden", async (db) => {
  await using api = await openShop(db, { models: [Card, Vault] });
  await Vault.create({});
  const shown = ({ color, state, ...rest }: Record<string, unknown>) => [color, state, Object.keys(rest).length];
  const { json } = await api.call("POST /cards", { body: [{ color: "red", state: "worn" }, {}] });
  // The one other property is the foreign key.
  assert.deepEqual(json.map(shown), [["red", "worn", 1], ["white", "fresh", 1]]);
  assert.deepEqual(shown((await api.call("PUT /cards/1", { body: {} })).json), ["white", "fresh", 1]);
  assert.deepEqual(shown((await api.call("GET /cards/1")).json), ["white", "fresh", 1]);
  await api.call("DELETE /cards/1");
  assert.deepEqual(calls, ["save", "save", "save", "delete"]);
}, ONCE);

@Model({ tableName: "payers", access: "public" })
class Payer extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text", nullable: true })
  name!: string | null;
  @Column({ type: "text", nullable: true })
  pin!: string | null;
  @Column({ type: "text" })
  card!: string;

  override toJSON() {
    return { ...super.toJSON(), pin: undefined, card: `…${this.card.slice(-2)}`, link: `/payers/${this.id}` };
  }
}

onEveryDatabase("a row that is PUT back keeps what its toJSON drops or masks", async (db) => {
  await using api = await openShop(db, { models: [Payer] });
  await Payer.create({ name: "Ada", pin: "1234", card: "4111" });
  const read = (await api.call("GET /payers/1")).json;
  const stored = async (body: object) => {
    assert.equal((await api.call("PUT /payers/1", { body })).status, 200);
    const { name, pin, card } = (await Payer.findById(1))!;
    return [name, pin, card];
  };
  assert.deepEqual(await stored({ ...read, name: "Bo" }), ["Bo", "1234", "4111"]);
  assert.deepEqual(await stored({ pin: "9", card: "5500" }), [null, "9", "5500"]);
}, ONCE);

onEveryDatabase("a row that takes a deleted one's key does not take its ETag", async (db) => {
  await using api = await openShop(db);
  const post = (note: string) => api.call("POST /lines", { as: "admin", body: { basket: "b", place: 1, note } });
  const get = async ({ headers }: { headers: Headers }) =>
    (await api.call("GET /lines/b/1", { as: "admin", headers: { "if-none-match": headers.get("etag")! } })).status;
  const first = await post("old");
  await api.call("DELETE /lines/b/1");
  const second = await post("new");
  assert.deepEqual([await get(first), await get(second)], [200, 304]);
}, ONCE);

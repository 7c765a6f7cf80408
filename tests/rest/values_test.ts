import assert from "node:assert/strict";
import { BaseModel, Column, DatabaseError, Model, PrimaryKey, Validate } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { ONCE, openShop } from "./shop.ts";

@Model({ tableName: "meters", access: "public" })
class Meter extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer", nullable: true })
  count!: number | null;
  @Column({ type: "integer", array: true, nullable: true })
  marks!: number[] | null;
  @Column({ type: "bigint", nullable: true })
  @Validate({ validator: (total: bigint) => total % 10n !== 0n, message: "must not be round" })
  total!: bigint | null;
  @Column({ type: "decimal", precision: 30, scale: 2, nullable: true })
  @Validate({ validator: (rate: string) => !rate.startsWith("-"), message: "must not be negative" })
  rate!: string | null;
  @Column({ type: "text", nullable: true, unique: true })
  serial!: string | null;
}

const pathsOf = ({ json }: { json: { issues: { path: string }[] } }) => json.issues.map(({ path }) => path);

onEveryDatabase("a bigint or a decimal that comes as a JSON number is exact, and has its own type", async (db) => {
  await using api = await openShop(db, { models: [Meter] });
  assert.deepEqual(pathsOf(await api.call("POST /meters", { body: { total: 10, rate: -1 } })), ["total", "rate"]);
  assert.deepEqual(await Meter.validatePlain({ total: 5, rate: 1.5 }), { total: 5n, rate: "1.5" });
  await Meter.createMany([{ total: 9007199254740993n, rate: "0.20" }, { rate: "12345678901234567.89" }]);
  const body = { total: { increment: 2 }, rate: { increment: 0.1 } };
  const sums = await Promise.all([1, 2].map((id) => api.call(`PATCH /meters/${id}`, { body })));
  assert.deepEqual(sums.map(({ json }) => [json.total, json.rate]), [
    ["9007199254740995", "0.30"],
    ["2", "12345678901234567.99"],
  ]);
});

onEveryDatabase("an integer that the database cannot hold is the client's mistake, and is named", async (db) => {
  await using api = await openShop(db, { models: [Meter] });
  await Meter.create({ count: 2 ** 31 - 1 });
  const answers = [
    await api.call("POST /meters", { body: { count: 2 ** 31 } }),
    await api.call("POST /meters", { body: [{ count: -(2 ** 31) }, { count: -(2 ** 40) }] }),
    await api.call("PATCH /meters/1", { body: { count: { increment: 1 } } }),
  ];
  assert.deepEqual(answers.map((answer) => [answer.outcome, ...pathsOf(answer)]), [
    ["422 VALIDATION_FAILED", "count"],
    ["422 VALIDATION_FAILED", "1.count"],
    ["422 VALIDATION_FAILED", "count"],
  ]);
  assert.deepEqual(await Meter.query().pluck("count"), [2 ** 31 - 1]);
  await assert.rejects(
    Meter.create({ count: 2 ** 31 }),
    (error) => error instanceof DatabaseError && error.code === "DATABASE_ERROR" && error.nativeCode !== undefined,
  );
}, { skip: { sqlite: "Its integers hold all that passes validation" } });

onEveryDatabase("so is a text that is too large for its index, and an array's item in a filter", async (db) => {
  await using api = await openShop(db, { models: [Meter] });
  const serial = "ab".repeat(500_000);
  assert.equal((await api.call("POST /meters", { body: { serial } })).outcome, "422 VALIDATION_FAILED");
  assert.equal((await api.call(`GET /meters?marks.has=${2 ** 40}`)).outcome, "422 VALIDATION_FAILED");
}, { only: "postgres" });

@Model({ tableName: "tallies", access: "public" })
class Tally extends BaseModel {
  @PrimaryKey({ type: "uuid" })
  id!: string;
  @Column({ type: "bigint", defaultValue: 0n })
  total!: bigint;
  @Column({ type: "decimal", precision: 3, scale: 1, defaultValue: "99.0" })
  rate!: string;
}

const id = "1B9D6BCD-BBFD-4B2D-9B5D-AB8DFBBD4BED";

onEveryDatabase("so is a sum that overflows in GraphQL's update of many rows", async (db) => {
  await using api = await openShop(db, { models: [Tally] });
  await Tally.create({ id, total: 2n ** 63n - 1n });
  for (const field of ["total", "rate"]) {
    const query = `mutation { updateTallies(all: true, input: { increment: { ${field}: 1 } }) { count } }`;
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ query }) };
    const { errors } = await (await api.app.fetch(new Request("http://localhost/graphql", init))).json();
    assert.equal(errors[0].extensions.code, "VALIDATION_FAILED", field);
  }
});

onEveryDatabase("a body may spell its key as the path does", async (db) => {
  await using api = await openShop(db, { models: [Tally] });
  await Tally.create({ id });
  assert.equal((await api.call(`PATCH /tallies/${id}`, { body: { id, total: "2" } })).json.total, "2");
}, ONCE);

import assert from "node:assert/strict";
import { BaseModel, Column, gt, lt, Model, NotFoundError, oneOf, PrimaryKey, QueryError } from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

@Model()
class Sale extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", nullable: true })
  region?: string | null;
  @Column({ type: "integer" })
  units!: number;
  @Column({ type: "decimal", precision: 24, scale: 2 })
  price!: string;
  @Column({ type: "bigint" })
  serial!: bigint;
  @Column({ type: "timestamp" })
  at!: Date;
  @Column({ type: "boolean" })
  paid!: boolean;
}

const BIG = 2n ** 62n + 1n;

async function seed(db: TestDatabase) {
  await db.sync(Sale);
  const rows = [["north", 1, "0.10"], ["north", 2, "0.20"], ["south", 2, "10000000000000000000.01"], [
    null,
    5,
    "9.00",
  ]] as const;
  await Sale.createMany(
    rows.map(([region, units, price], i) => ({
      region,
      units,
      price,
      serial: BIG,
      at: new Date(i * 1001),
      paid: i > 0,
    })),
  );
}

onEveryDatabase("aggregates are exact, keep their field's type and respect the page", async (db) => {
  await seed(db);
  const [all, empty] = [Sale.query(), Sale.where({ id: 0 })];
  assert.deepEqual([await all.count(), await all.sum("units"), await all.avg("units")], [4, 10, 2.5]);
  assert.deepEqual([await all.sum("price"), await all.min("price"), await all.max("price")], [
    "10000000000000000009.31",
    "0.10",
    "10000000000000000000.01",
  ]);
  assert.equal(await all.where({ region: "north" }).avg("price"), "0.15");
  assert.deepEqual([await all.sum("serial"), await all.max("at"), await all.min("paid")], [
    BIG * 4n,
    new Date(3003),
    false,
  ]);
  assert.deepEqual(
    await all.aggregate({
      rows: { count: "*" },
      named: { count: "region" },
      regions: { count: "region", distinct: true },
    }),
    { rows: 4, named: 3, regions: 2 },
  );
  assert.equal(await all.where({ id: oneOf([1, 2, 3]) }).avg("units"), 5 / 3);
  assert.deepEqual([await all.orderBy("units", "DESC").limit(2).sum("units"), await all.offset(3).count()], [7, 1]);
  assert.deepEqual([await empty.count(), await empty.sum("price"), await empty.avg("units"), await empty.max("at")], [
    0,
    "0.00",
    null,
    null,
  ]);
  assert.deepEqual(
    [await all.exists(), await all.offset(4).exists(), await all.limit(0).first(), await empty.first()],
    [true, false, null, null],
  );
  await refuses(() => empty.firstOrFail(), NotFoundError, /No Sale/);
  await refuses(() => all.sum("region"), QueryError, /not a number/);
});

onEveryDatabase("groups are filtered, sorted and paged, and distinct drops repeats", async (db) => {
  await seed(db);
  const groups = Sale.query().groupBy("region").aggregate({
    n: { count: "*" },
    total: { sum: "price" },
    last: { max: "at" },
  });
  assert.deepEqual(await groups.all(), [
    { region: "north", n: 2, total: "0.30", last: new Date(1001) },
    { region: "south", n: 1, total: "10000000000000000000.01", last: new Date(2002) },
    { region: null, n: 1, total: "9.00", last: new Date(3003) },
  ]);
  const regions = async (some: typeof groups) => (await some.all()).map((group) => group.region);
  assert.deepEqual(await regions(groups.having({ n: gt(1) })), ["north"]);
  assert.deepEqual(await regions(groups.having({ total: gt("8.5"), last: lt(new Date(3003)) })), ["south"]);
  assert.deepEqual(await regions(groups.having({ region: oneOf(["south"]) })), ["south"]);
  assert.deepEqual(await regions(groups.orderBy("total", "DESC").limit(2).offset(1)), [null, "north"]);
  assert.deepEqual(await Sale.where({ units: lt(5) }).groupBy("paid", "units").all(), [{ paid: false, units: 1 }, {
    paid: true,
    units: 2,
  }]);

  const distinct = Sale.query().distinct();
  assert.deepEqual(await distinct.orderBy("region", "DESC").pluck("region"), [null, "south", "north"]);
  assert.deepEqual(await distinct.orderBy("price").limit(2).pluck("price"), ["0.10", "0.20"]);
  assert.deepEqual([await distinct.select(["units"]).count(), await distinct.select(["units"]).sum("units")], [3, 8]);
  assert.deepEqual(
    (await Array.fromAsync(distinct.select(["units"]).stream({ batchSize: 2 }))).map((row) => row.units),
    [1, 2, 5],
  );
  await refuses(() => distinct.orderBy("id").pluck("region"), QueryError, /fields that it selects/);
});

import assert from "node:assert/strict";
import { BaseModel, Column, DatabaseError, field, increment, Model, PrimaryKey, QueryBuilder, sql } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "items" })
class Item extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer", defaultValue: 5 })
  units!: number;
  @Column({ type: "decimal", precision: 5, scale: 2 })
  price!: string;
  @Column({ type: "float", defaultValue: 2.25 })
  weight!: number;
  @Column({ type: "text", defaultValue: "Éé" })
  label!: string;
}

onEveryDatabase("an expression's result is rounded to its column, and refused when it does not fit", async (db) => {
  await db.sync(Item);
  const item = await Item.create({ price: "1.01" });
  await Item.where({ id: item.id }).update({
    units: sql`${field("units")} * 1.15`,
    price: sql`${field("price")} * 1.075`,
  });
  await assert.rejects(item.increment("price", "999"), DatabaseError);
  await item.reload();
  assert.deepEqual([item.units, item.price], [6, "1.09"]);
});

onEveryDatabase("QueryBuilder's functions count characters, know accents and round alike", async (db) => {
  await db.sync(Item);
  await Item.create({ price: "1" });
  const { rows } = await new QueryBuilder().from("items")
    .select("LOWER(label), UPPER(label), LENGTH(label), FLOOR(weight), CEIL(weight)").execute();
  assert.deepEqual(rows, [{ lower: "éé", upper: "ÉÉ", length: 2, floor: 2, ceil: 3 }]);
});

onEveryDatabase(
  "a stored value that cannot be compared or added up is an error, and a failed write leaves nothing",
  async (db) => {
    await db.sync(Item);
    await Item.createMany([{ price: "1" }, { price: "999" }]);
    await assert.rejects(Item.query().update({ price: increment("1") }, { all: true }), /overflow/);
    assert.deepEqual(await Item.query().orderBy("id").pluck("price"), ["1.00", "999.00"]);
    await db.adapter.execute("UPDATE items SET price = 'free' WHERE id = 2");
    await assert.rejects(Item.query().sum("price"), /not a number/);
  },
  { only: "sqlite" },
);

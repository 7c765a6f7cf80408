import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  field,
  incoming,
  increment,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  some,
  sql,
  Version,
} from "../../mod.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";

const LONG = "a_name_that_is_nearly_as_long_as_postgresql_allows_it_to_be";

@Model({ tableName: "Select", indexes: [{ fields: ["order", "quotes"] }, { fields: ["long", "order"] }] })
class Awkward extends BaseModel {
  @PrimaryKey({ name: "Index" })
  id!: number;
  @Column({ type: "varchar", length: 20, unique: true })
  group!: string;
  @Column({ type: "integer", defaultValue: 0 })
  order!: number;
  @Column({ type: "integer", name: "a\"b`c'd ?$1.e", defaultValue: 0 })
  quotes!: number;
  @Column({ type: "integer", name: LONG, nullable: true, index: true })
  long?: number;
  @Version({ name: "Limit" })
  version!: number;
  @ManyToOne(() => Awkward, (row) => row.references, { foreignKey: "From" })
  theRowThatThisOneWasOriginallyCopiedFrom!: Awkward;
  @OneToMany(() => Awkward, (row) => row.theRowThatThisOneWasOriginallyCopiedFrom)
  references!: Awkward[];
  @ManyToMany(() => Awkward, { through: { table: "Join", from: "Left", to: "Right" } })
  union!: Awkward[];
}

onEveryDatabase("keywords, capitals and quotes in names work in every kind of statement", async (db) => {
  await db.sync(Awkward);
  const row = await Awkward.create({ group: "a", references: [{ group: "b" }], union: [{ group: "c" }] });
  await row.assign({ long: 1 }).save();
  await row.increment("quotes");
  await Awkward.upsert({ group: "a", quotes: 2 }, {
    on: ["group"],
    update: { quotes: sql`${field("quotes")} + ${incoming("quotes")}` },
  });
  await Awkward.where({ union: some({ group: "c" }) }).update({ order: increment() });
  const { rows: [found] } = await Awkward.where({ quotes: 3, order: 1, long: 1 }).include({
    union: (q) => q.orderBy("order").limit(1),
  }).withCount("references").orderBy("quotes").page({ first: 1 });
  assert.deepEqual([found.union[0].group, found.referencesCount, found.version], ["c", 1, 5]);
  assert.deepEqual(await Awkward.query().groupBy("order").aggregate({ 'a"b': { sum: "quotes" } }).all(), [{
    order: 0,
    'a"b': 0,
  }, { order: 1, 'a"b': 3 }]);
  assert.equal(await Awkward.where({ group: "c" }).delete(), 1);
});

onEveryDatabase("relations with long names nest to any depth", async (db) => {
  await db.sync(Awkward);
  const link = "theRowThatThisOneWasOriginallyCopiedFrom";
  const nest = (depth: number, leaf: unknown): never => untyped(depth ? { [link]: nest(depth - 1, leaf) } : leaf);
  let previous: Awkward | null = null;
  for (const group of "abcdef") previous = await Awkward.create({ group, [link]: previous });
  const row = await Awkward.where(nest(5, { group: "a" })).orderBy(untyped(`${link}.${link}.${link}.group`)).include(
    nest(5, true),
  ).firstOrFail();
  assert.deepEqual([row.group, row[link][link][link][link][link].group], ["f", "a"]);
});

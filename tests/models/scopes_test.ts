import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  DeletedAt,
  every,
  field,
  gt,
  ManyToMany,
  ManyToOne,
  Model,
  ne,
  oneOf,
  OneToMany,
  or,
  PrimaryKey,
  type Query,
  QueryError,
  some,
  sql,
  UniqueViolationError,
} from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model()
class Club extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", unique: "live" })
  name!: string;
  @DeletedAt()
  deletedAt?: Date | null;
  @OneToMany(() => Player, (player) => player.club)
  players!: Player[];
  @ManyToMany(() => Player, { through: () => Loan })
  guests!: Player[];
}

@Model()
class Player extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", unique: true })
  name!: string;
  @DeletedAt()
  deletedAt?: Date | null;
  @ManyToOne(() => Club, (club) => club.players)
  club!: Club;
}

@Model()
class Loan extends BaseModel {
  @PrimaryKey()
  clubId!: number;
  @PrimaryKey()
  playerId!: number;
  @DeletedAt()
  deletedAt?: Date | null;
  @ManyToOne(() => Club)
  club!: Club;
  @ManyToOne(() => Player)
  player!: Player;
}

onEveryDatabase("soft deletes hide, restore and purge rows", async (db) => {
  await db.sync(Club, Player, Loan);
  const [a, b] = await Club.createMany([{ name: "a" }, { name: "b" }, { name: "c" }]);
  const names = (query: Query<Club>) => query.orderBy("id").pluck("name");
  await a.delete();
  assert.ok(a.deletedAt instanceof Date);
  assert.equal(await Club.where({ name: oneOf(["a", "b"]) }).delete(), 1);
  assert.equal(await Club.findById(b.id), null);
  assert.deepEqual(await names(Club.where(or({ name: "a" }, sql`1 = 1 or 2 = 2`))), ["c"]);
  assert.deepEqual(await names(Club.query().withTrashed()), ["a", "b", "c"]);
  assert.deepEqual(await names(Club.query().onlyTrashed()), ["a", "b"]);
  assert.equal(await Club.where({ id: a.id }).update({ name: "z" }), 0);

  const heir = await Club.upsert({ name: "a" }, { on: ["name"] });
  assert.notEqual(heir.id, a.id);
  await refuses(() => Club.create({ name: "a" }), UniqueViolationError);
  await refuses(() => a.restore(), UniqueViolationError);
  assert.ok(a.deletedAt);
  await heir.forceDelete();
  await a.restore();
  assert.equal(await Club.where({ name: "b" }).restore(), 1);
  assert.deepEqual(await names(Club.query()), ["a", "b", "c"]);
  await a.delete();
  assert.equal(await Club.query().onlyTrashed().forceDelete(), 1);
  assert.deepEqual(await names(Club.query().withTrashed()), ["b", "c"]);

  const player = await Player.create({ name: "p" });
  await player.delete();
  const revived = await Player.upsert({ name: "p" }, { on: ["name"] });
  assert.deepEqual([revived.id, revived.deletedAt], [player.id, null]);
});

onEveryDatabase("a soft-deleted child, parent or join row shows through no relation", async (db) => {
  await db.sync(Club, Player, Loan);
  const [gone, unlinked, kept] = await Player.createMany([{ name: "gone" }, { name: "unlinked" }, { name: "kept" }]);
  const club = await Club.create({ name: "a", players: [gone, kept], guests: [gone, unlinked, kept] });
  await gone.delete();
  await club.related("guests").remove(unlinked);
  assert.equal(await Loan.query().onlyTrashed().count(), 1);
  for (const relation of ["players", "guests"] as const) {
    const included = await Club.query().include({ players: true, guests: (q) => q.limit(1) }).withCount(relation)
      .firstOrFail();
    assert.deepEqual([included[relation].map(({ name }) => name), included[`${relation}Count`]], [["kept"], 1]);
    assert.deepEqual((await (await Club.findById(club.id))![relation]).map(({ name }) => name), ["kept"]);
    assert.deepEqual(await club.related(relation).query().pluck("name"), ["kept"]);
    assert.equal(await Club.where({ [relation]: some({ name: ne("kept") }) }).count(), 0);
    assert.equal(await Club.where({ [relation]: every({ name: "kept" }) }).count(), 1);
  }
  assert.equal((await Club.query().include({ players: (q) => q.withTrashed() }).firstOrFail()).players.length, 2);

  // The join row that was taken away still holds its key.
  await club.related("guests").add(unlinked);
  assert.deepEqual(await club.related("guests").query().orderBy("name").pluck("name"), ["kept", "unlinked"]);

  await club.delete();
  const orphan = await Player.where({ name: "kept" }).include({ club: true }).firstOrFail();
  assert.equal(orphan.club, null);
  assert.equal(await Player.where({ club: { name: "a" } }).count(), 0);
  await orphan.assign({ name: "renamed" }).save();
  await club.restore();
  assert.deepEqual(await club.related("players").query().pluck("name"), ["renamed"]);
});

onEveryDatabase("a default scope wraps every filter, and named scopes compose", async (db) => {
  let tenant = 1;
  @Model({ defaultScope: () => ({ tenant }) })
  class Task extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer" })
    tenant!: number;
    @Column({ type: "integer" })
    rank!: number;
    @ManyToOne(() => Task)
    after!: Task;
    static above = (query: Query<Task>, rank: number) => query.where({ rank: gt(rank) });
    static bestFirst = (query: Query<Task>) => query.orderBy("rank", "DESC");
  }
  await db.sync(Task);
  const foreign = await Task.create({ tenant: 2, rank: 9 });
  await Task.createMany([1, 2, 3].map((rank) => ({ tenant: 1, rank, after: foreign })));
  assert.deepEqual(await Task.query().scope(Task.above, 1).scope(Task.bestFirst).pluck("rank"), [3, 2]);
  assert.deepEqual(await Task.where(sql`${field("rank")} = 1 or ${field("rank")} = 9`).pluck("rank"), [1]);
  assert.equal(await Task.findById(foreign.id), null);
  assert.equal(await (await Task.query().firstOrFail()).after, null);
  assert.equal(await Task.query().update({ rank: 0 }, { all: true }), 3);
  assert.equal(await Task.query().unscoped().sum("rank"), 9);
  await refuses(() => Task.query().delete(), QueryError, /all: true/);
  tenant = 2;
  assert.deepEqual(await Task.query().pluck("rank"), [9]);
  tenant = untyped(undefined);
  await refuses(() => Task.query().all(), QueryError, /undefined/);
});

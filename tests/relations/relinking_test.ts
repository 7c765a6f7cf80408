import assert from "node:assert/strict";
import {
  AccessDeniedError,
  AfterCommit,
  AfterCreate,
  AfterDelete,
  BaseModel,
  BeforeDelete,
  BeforeSave,
  Column,
  DeletedAt,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  OneToOne,
  PrimaryKey,
  QueryError,
  UniqueViolationError,
  Version,
} from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "teams" })
class Team extends BaseModel {
  @PrimaryKey()
  id!: number;
  @OneToMany(() => Player, (player) => player.team)
  players!: Player[];
  @ManyToMany(() => Badge)
  badges!: Badge[];
  @OneToOne(() => Badge, (badge) => badge.crestOf)
  crest!: Badge | null;
}

@Model({ tableName: "players" })
class Player extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Version()
  version!: number;
  @Column({ type: "integer", nullable: true })
  teamId!: number | null;
  @ManyToOne(() => Team, (team) => team.players)
  team!: Team | null;
}

@Model({ tableName: "badges" })
class Badge extends BaseModel {
  @PrimaryKey()
  id!: number;
  @DeletedAt()
  deletedAt!: Date | null;
  @Column({ type: "text", nullable: true })
  deletedBy!: string | null;
  @OneToOne(() => Team, (team) => team.crest)
  crestOf!: Team | null;

  @BeforeDelete()
  sign() {
    this.deletedBy = "hook";
  }
}

const teamsOfPlayers = () => Player.query().orderBy("id").pluck("teamId");

onEveryDatabase("add and remove go by the stored link, not by what an instance remembers", async (db) => {
  @Model({ tableName: "shelves" })
  class Shelf extends BaseModel {
    @PrimaryKey()
    id!: number;
    @OneToMany(() => Book, (book) => book.shelf)
    books!: Book[];
  }
  @Model({ tableName: "books" })
  class Book extends BaseModel {
    @PrimaryKey()
    id!: number;
    @ManyToOne(() => Shelf, (shelf) => shelf.books)
    shelf!: Shelf | null;
  }
  await db.sync(Shelf, Book);
  const [first, second] = await Shelf.createMany([{}, {}]);
  const book = await Book.create({ shelf: first });
  const shelfOfBook = async () => (await (await Book.findById(book.id))!.shelf)?.id;
  await first.related("books").set([]);
  await first.related("books").add(book);
  assert.equal(await shelfOfBook(), first.id);
  await second.related("books").add((await Book.findById(book.id))!);
  await first.related("books").remove(book);
  assert.equal(await shelfOfBook(), second.id);
});

onEveryDatabase("an upsert clears the relations that it is given empty, and refuses a version", async (db) => {
  await db.sync(Team, Player, Badge);
  const { id } = await Team.create({ players: [{}, {}], badges: [{}] });
  await Team.upsert({ id });
  await Player.upsert({ id: 1, team: null });
  assert.deepEqual(await teamsOfPlayers(), [null, id]);
  await Team.upsert({ id, players: [], badges: [] });
  assert.deepEqual([await teamsOfPlayers(), await (await Team.findById(id))!.badges], [[null, null], []]);
  await assert.rejects(Player.upsert({ id: 1, version: 1 }), /cannot check Player.version/);
});

onEveryDatabase("replacing a relation also unlinks its soft-deleted rows", async (db) => {
  await db.sync(Team, Player, Badge);
  const badge = await Badge.create({});
  const { id } = await Team.create({ badges: [badge], crest: badge });
  await badge.delete();
  assert.deepEqual(await Badge.query().onlyTrashed().pluck("deletedBy"), ["hook"]);
  await (await Team.findById(id))!.assign({ badges: [], crest: {} }).save();
  await badge.restore();
  const team = await Team.where({ id }).include({ badges: true, crest: true }).firstOrFail();
  assert.deepEqual([team.badges, team.crest!.id], [[], 2]);
});

onEveryDatabase("a row's own hooks can link and unlink it", async (db) => {
  @Model({ tableName: "crews" })
  class Crew extends BaseModel {
    @PrimaryKey()
    id!: number;
    @OneToMany(() => Sailor)
    sailors!: Sailor[];
  }
  @Model({ tableName: "sailors" })
  class Sailor extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    joins!: string;
    @Column({ type: "integer", nullable: true })
    crewId!: number | null;
    @Version()
    version!: number;
    @DeletedAt()
    deletedAt!: Date | null;

    @BeforeSave({ if: (row) => row.joins === "before" })
    @AfterCreate({ if: (row) => row.joins === "after" })
    @AfterCommit({ if: (row) => row.joins === "at commit" })
    async join() {
      await crew.related("sailors").add(this);
    }

    @AfterDelete()
    async leave() {
      await crew.related("sailors").remove(this);
    }
  }
  await db.sync(Crew, Sailor);
  const crew: Crew = await Crew.create({});
  const stored = () => Sailor.query().withTrashed().orderBy("id").select(["crewId", "version"]).all();
  const sailors = [];
  for (const joins of ["before", "after", "at commit"]) sailors.push(await Sailor.create({ joins }));
  assert.deepEqual(await stored(), [1, 2, 2].map((version) => ({ crewId: crew.id, version })));
  assert.deepEqual(sailors.map((sailor) => sailor.isDirty()), [false, false, false]);
  await sailors[1].delete();
  assert.equal((await stored())[1].crewId, null);
});

onEveryDatabase("rows that are each other's children are both linked, under the user's rules", async (db) => {
  @Model({ tableName: "mentors", access: { read: true, update: true } })
  class Mentor extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", nullable: true, access: { write: (user) => user?.isAdmin === true } })
    mentorId!: number | null;
    @OneToMany(() => Mentor)
    pupils!: Mentor[];
  }
  await db.sync(Mentor);
  const mentors = () => Mentor.query().orderBy("id").pluck("mentorId");
  await Mentor.createMany([{}, {}, {}]);
  const [first, second] = await Mentor.as({ isAdmin: true }).query().orderBy("id").all();
  [first.pupils, second.pupils] = [[second], [first]];
  await first.save();
  const third = (await Mentor.as({}).findById(3))!;
  await refuses(() => third.assign({ pupils: [third] }).save(), AccessDeniedError, /write Mentor.mentorId/);
  assert.deepEqual(await mentors(), [2, 1, null]);
});

onEveryDatabase("transactions that add the same many-to-many link at once all succeed", async (db) => {
  await db.sync(Team, Player, Badge);
  const { id } = await Team.create({});
  const copies = await Promise.all(Array.from({ length: 4 }, async () => (await Team.findById(id))!));
  for (let round = 1; round <= 10; round++) {
    const { id: badgeId } = await Badge.create({});
    await Promise.all(copies.map(async (team) => team.related("badges").add((await Badge.findById(badgeId))!)));
    assert.equal(await copies[0].related("badges").query().count(), round);
  }
});

onEveryDatabase("a link that another unique index of the join table refuses is still an error", async (db) => {
  await db.sync(Team, Player, Badge);
  await db.adapter.execute("CREATE UNIQUE INDEX one_holder ON teams_badges (badge_id)");
  const [first, second] = await Team.createMany([{ badges: [{}] }, {}]);
  await refuses(() => second.related("badges").add(first.badges), UniqueViolationError);
});

onEveryDatabase("a row whose referenced field is null cannot take children away from another", async (db) => {
  @Model({ tableName: "depots" })
  class Depot extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", length: 10, nullable: true, unique: true })
    code!: string | null;
    @OneToMany(() => Van, (van) => van.depot)
    vans!: Van[];
  }
  @Model({ tableName: "vans" })
  class Van extends BaseModel {
    @PrimaryKey()
    id!: number;
    @ManyToOne(() => Depot, (depot) => depot.vans, { references: "code" })
    depot!: Depot | null;
  }
  await db.sync(Depot, Van);
  const [north, unnamed] = await Depot.createMany([{ code: "N", vans: [{}] }, {}]);
  await refuses(() => unnamed.related("vans").add(north.vans), QueryError, /"code" has no value/);
  await refuses(() => Depot.create({ vans: [{}] }), QueryError, /"code" has no value/);
  await refuses(() => Van.create({ depot: unnamed }), QueryError, /"code" has no value/);
  await refuses(() => Van.query().update({ depot: unnamed }, { all: true }), QueryError, /"code" has no value/);
  const [key] = Object.keys(north.vans[0].toJSON()).filter((name) => /^depot./.test(name));
  const setBoth = (code: string) => Van.query().update({ depot: north, [key]: code }, { all: true });
  await refuses(() => setBoth("S"), QueryError, /both set, to different rows/);
  assert.equal(await setBoth("N"), 1);
  await unnamed.related("vans").set([]);
  assert.deepEqual([await north.related("vans").query().count(), await Van.query().count()], [1, 1]);
});

const CODE = { type: "varchar", length: 10, nullable: true, unique: true } as const;

onEveryDatabase("a join model's row is not written for a row whose referenced field is null", async (db) => {
  @Model({ tableName: "ports" })
  class Port extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column(CODE)
    code!: string | null;
    @ManyToMany(() => Port, { through: () => Route })
    destinations!: Port[];
  }
  @Model({ tableName: "routes" })
  class Route extends BaseModel {
    @PrimaryKey()
    id!: number;
    @ManyToOne(() => Port, { references: "code" })
    start!: Port;
    @ManyToOne(() => Port, { references: "code" })
    end!: Port;
  }
  await db.sync(Port, Route);
  const [oslo, unnamed] = await Port.createMany([{ code: "OSL" }, {}]);
  await refuses(() => oslo.related("destinations").add(unnamed), QueryError, /"code" has no value/);
  await refuses(() => unnamed.related("destinations").add(oslo), QueryError, /"code" has no value/);
  await refuses(() => oslo.related("destinations").create({}), QueryError, /"code" has no value/);
  await oslo.related("destinations").create({ code: "BGO" });
  assert.deepEqual([await Route.query().count(), await Port.query().count()], [1, 3]);
});

onEveryDatabase("a row whose referenced field is concealed from its user cannot be a parent", async (db) => {
  @Model({ tableName: "depots", access: "public" })
  class Depot extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ ...CODE, access: { read: (user) => user !== null } })
    code!: string | null;
  }
  @Model({ tableName: "vans", access: "public" })
  class Van extends BaseModel {
    @PrimaryKey()
    id!: number;
    @ManyToOne(() => Depot, { references: "code" })
    depot!: Depot | null;
  }
  await db.sync(Depot, Van);
  await Depot.create({ code: "N" });
  const createAs = async (user: object | null) =>
    await Van.as(user).create({ depot: await Depot.as(user).query().first() });
  await refuses(() => createAs(null), QueryError, /"code" has no value.*a user who may read/);
  await createAs({});
  assert.deepEqual([await Van.where({ depot: { code: "N" } }).count(), await Van.query().count()], [1, 1]);
});

onEveryDatabase("a bulk update is refused if one part of a composite key names another row", async (db) => {
  @Model({ tableName: "projects" })
  class Project extends BaseModel {
    @PrimaryKey({ type: "integer" })
    tenant!: number;
    @PrimaryKey({ type: "integer" })
    number!: number;
  }
  @Model({ tableName: "tasks" })
  class Task extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer" })
    tenant!: number;
    @ManyToOne(() => Project, { foreignKey: ["tenant", "projectNumber"] })
    project!: Project | null;
  }
  await db.sync(Project, Task);
  const [project] = await Project.createMany([{ tenant: 1, number: 7 }, { tenant: 2, number: 7 }]);
  const task = Task.where({ id: (await Task.create({ tenant: 1 })).id });
  await refuses(() => task.update({ project, tenant: 2 }), QueryError, /both set, to different rows/);
  await task.update({ project, tenant: 1 });
  assert.equal(await task.where({ project }).count(), 1);
  for (const cleared of [{ project: null, tenant: 1 }, { tenant: 1, project: null }, { project: null }]) {
    await task.update({ project });
    await task.update(cleared);
    assert.equal(await task.where({ project: null, tenant: 1 }).count(), 1);
  }
  await refuses(() => task.update({ project: null, projectNumber: 7 } as never), QueryError, /both set/);
});

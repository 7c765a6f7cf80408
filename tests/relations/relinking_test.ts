import assert from "node:assert/strict";
import {
  BaseModel,
  BeforeDelete,
  Column,
  DeletedAt,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Version,
} from "../../mod.ts";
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
